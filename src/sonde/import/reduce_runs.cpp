// Reduces the rows of each run to one row.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "sonde/base/error.h"
#include "sonde/base/named.h"
#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/import/run_rows.h"

namespace sonde {
namespace {

enum class RowReduction { last, mean, sum, min, max };
constexpr auto kRowReductions = std::to_array<Named<RowReduction>>({
    {"last", RowReduction::last},
    {"mean", RowReduction::mean},
    {"sum", RowReduction::sum},
    {"min", RowReduction::min},
    {"max", RowReduction::max},
});

/// By column.
std::map<std::size_t, RowReduction> parse_reductions(const Table& table,
                                                     const RequiredColumns& required_columns,
                                                     const RowOptions& options) {
  const std::set<std::size_t> results = find_columns(table, required_columns.list_results());
  std::map<std::size_t, RowReduction> reductions;
  for (const std::string& text : options.reductions) {
    const std::size_t separator = text.rfind('=');
    const std::optional<RowReduction> reduction =
        parse_enum(kRowReductions, text.substr(separator + 1));
    const auto named_column = separator == std::string::npos
                                  ? std::nullopt
                                  : table.find_column(text.substr(0, separator));
    if (!reduction ||
        (separator != std::string::npos && !(named_column && results.contains(*named_column)))) {
      throw InputError(
          fmt::format("--reduce cannot be '{}'; give last, mean, sum, min or max, or OUTPUT=mean "
                      "for one of: {}",
                      make_printable(text), make_printable(join(required_columns.outputs), 400)));
    }
    if (named_column) reductions[*named_column] = *reduction;
    for (const std::size_t column : results) {
      if (!named_column) reductions.emplace(column, *reduction);
    }
  }
  return reductions;
}

class RunReducer {
 public:
  RunReducer(const Table& build_table, const RunRows& run_rows, bool is_sparse)
      : table_(build_table),
        run_rows_(run_rows),
        runs_(run_rows.runs.list_members()),
        is_sparse_(is_sparse) {
    for (std::vector<std::size_t>& rows : runs_) {
      std::ranges::stable_sort(rows, {}, [&](std::size_t row) { return get_step(row); });
      last_rows_.push_back(rows.back());
    }
  }

  /// Returns a description of the reduction.
  std::string reduce(std::size_t column, std::optional<RowReduction> reduction) {
    const std::string name = make_printable(table_.columns()[column]);
    std::vector<std::string>& cells = reduced_[column];
    if (reduction.value_or(RowReduction::last) == RowReduction::last) {
      for (const auto& rows : runs_)
        cells.emplace_back(get_last_cell(rows, column, reduction.has_value()));
      if (run_rows_.runs.is_constant_within(column))
        return name + " is the same in all rows of a run";
      return name + " is that of its last " + (run_rows_.step ? "step" : "row");
    }
    computed_.insert(column);
    std::size_t missing_count = 0;
    for (const auto& rows : runs_)
      cells.push_back(format_number(aggregate(rows, column, *reduction, missing_count)));
    return fmt::format(
        "{} is the {} of its rows{}", name, get_enum_name(kRowReductions, *reduction),
        missing_count > 0 ? ", skipping " + pluralize(missing_count, "empty cell") : "");
  }

  /// Reports the range of final steps, since a truncated run looks like one that terminated early.
  std::string describe_final_steps() const {
    if (!run_rows_.step) return "";
    const auto [first, last] =
        std::ranges::minmax(last_rows_, {}, [&](std::size_t row) { return get_step(row); });
    const std::string_view earliest = table_.cell(first, *run_rows_.step);
    const std::string_view latest = table_.cell(last, *run_rows_.step);
    return fmt::format(" They end at {} {}{}.", make_printable(table_.columns()[*run_rows_.step]),
                       make_printable(earliest),
                       earliest == latest ? "" : " to " + make_printable(latest));
  }

  Table build_table() const {
    std::vector<Table::DerivedColumn> columns;
    for (const std::string& name : table_.columns()) {
      columns.push_back({name, columns.size(), computed_.contains(columns.size())});
    }
    Table merged =
        table_.derive_table(columns, last_rows_, [&](std::size_t run, std::size_t column) {
          const auto cells = reduced_.find(column);
          return cells == reduced_.end() ? table_.cell(last_rows_[run], column)
                                         : cells->second[run];
        });
    for (const std::size_t column : computed_) {
      for (const std::string& message : table_.describe_assumptions(column))
        merged.add_note(message);
    }
    return merged;
  }

 private:
  double get_step(std::size_t row) const {
    const double step = run_rows_.step ? table_.read_number_or_nan(row, *run_rows_.step) : 0;
    return std::isnan(step) ? -kInfinity : step;
  }

  std::string_view get_last_cell(std::vector<std::size_t> rows, std::size_t column,
                                 bool is_explicit) const {
    if (is_sparse_)
      std::erase_if(rows, [&](std::size_t r) { return table_.cell(r, column).empty(); });
    if (rows.empty()) return "";
    const std::string_view last = table_.cell(rows.back(), column);
    for (const std::size_t row : rows) {
      if (is_explicit || get_step(row) != get_step(rows.back()) || table_.cell(row, column) == last)
        continue;
      table_.fail(row, column,
                  fmt::format("the run has another value on line {}; say how its rows make one "
                              "with --reduce mean, sum, min, max or last, or name more columns "
                              "with --run-column if they are different runs",
                              table_.line(rows.back())));
    }
    return last;
  }

  double aggregate(const std::vector<std::size_t>& rows, std::size_t column, RowReduction reduction,
                   std::size_t& missing_count) const {
    std::vector<double> values;
    for (const std::size_t row : rows) {
      const double value = read_result(table_, row, column);
      std::isnan(value) ? void(++missing_count) : values.push_back(value);
    }
    if (values.empty()) return kNaN;
    if (reduction == RowReduction::min) return std::ranges::min(values);
    if (reduction == RowReduction::max) return std::ranges::max(values);
    const double sum = std::accumulate(values.begin(), values.end(), 0.0);
    return reduction == RowReduction::sum ? sum : sum / static_cast<double>(values.size());
  }

  const Table& table_;
  const RunRows& run_rows_;
  std::vector<std::vector<std::size_t>> runs_;
  bool is_sparse_;
  std::vector<std::size_t> last_rows_;
  std::map<std::size_t, std::vector<std::string>> reduced_;
  std::set<std::size_t> computed_;
};

}  // namespace

std::set<std::size_t> reduce_rows_of_runs(Table& table, const RequiredColumns& required_columns,
                                          const RowOptions& options, bool is_sparse) {
  const std::map<std::size_t, RowReduction> reductions =
      parse_reductions(table, required_columns, options);
  const std::optional<RunRows> run_rows = find_run_rows(table, required_columns, options);
  if (!run_rows) {
    if (!reductions.empty()) table.add_note("each run has one row, so --reduce changed nothing.");
    return {};
  }
  RunReducer reducer(table, *run_rows, is_sparse);
  std::vector<std::string> descriptions;
  for (const std::size_t column : find_columns(table, required_columns.list_results())) {
    const auto reduction = reductions.find(column);
    descriptions.push_back(reducer.reduce(
        column, reduction == reductions.end() ? std::nullopt : std::optional(reduction->second)));
  }
  std::set<std::size_t> varying_columns;
  for (std::size_t column = 0; column < table.columns().size(); ++column) {
    if (!run_rows->runs.is_constant_within(column)) varying_columns.insert(column);
  }
  const std::string note = fmt::format(
      "{} make {}{}.{} For each, {}; --run-column and --reduce override this.",
      pluralize(table.row_count(), "row"), pluralize(run_rows->runs.count(), "run"),
      run_rows->key.empty() ? "" : ", identified by " + format_column_names(table, run_rows->key),
      reducer.describe_final_steps(), join(descriptions, ", and "));
  table = reducer.build_table();
  table.add_note(note);
  return varying_columns;
}

}  // namespace sonde
