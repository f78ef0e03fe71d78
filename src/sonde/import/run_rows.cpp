#include "sonde/import/run_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

Columns unite_columns(Columns first, const Columns& second) {
  for (const std::size_t column : second) {
    if (std::ranges::find(first, column) == first.end()) first.push_back(column);
  }
  return first;
}

class RunGrouper {
 public:
  RunGrouper(Table& table, const RequiredColumns& required_columns, const RowOptions& options)
      : table_(table),
        required_columns_(required_columns),
        options_(options),
        kinds_(classify_columns(table)),
        results_(find_columns(table, required_columns.list_results())),
        run_rows_{RowGroups(table)} {
    for (const std::size_t column : find_columns(table, required_columns.factors)) {
      kinds_[column] = ColumnKind::ordinary;
      factors_.push_back(column);
    }
    for (const std::size_t column : results_) {
      if (kinds_[column] != ColumnKind::step) kinds_[column] = ColumnKind::result;
    }
  }

  std::optional<RunRows> group_rows() {
    find_key();
    if (run_rows_.runs.are_singletons()) return std::nullopt;
    find_axes();
    const Columns axes =
        run_rows_.step ? unite_columns({*run_rows_.step}, run_rows_.agents) : run_rows_.agents;
    if (!is_identified_ && !axes.empty()) {
      add_factors_to_key(axes);
      run_rows_.runs = run_rows_.runs.split_at_repeats(axes);
    }
    if (run_rows_.runs.are_singletons()) return std::nullopt;

    const bool is_requested = !options_.run_columns.empty() || !options_.reductions.empty();
    if (axes.empty() && !is_identified_) {
      if (!is_requested) return std::nullopt;
      if (!factors_.empty() && !options_.run_columns.empty()) return run_rows_;
      throw InputError(fmt::format(
          "{}: nothing shows which rows make a run; give --run-column all the columns that tell "
          "runs apart, such as the factors and the replication. The columns are: {}",
          table_.source(), make_printable(join(table_.columns()), 400)));
    }
    if (is_requested) return run_rows_;
    // If no candidate factor is constant within the groups, the step or time is itself a factor.
    const auto is_constant_within_runs = [&](std::size_t column) {
      return run_rows_.runs.is_constant_within(column);
    };
    if (factors_.empty() && std::ranges::none_of(list_candidate_factors(), is_constant_within_runs))
      return std::nullopt;
    if (is_unambiguous(axes)) return run_rows_;
    if (required_columns_.has_run_ids && table_.find_column("run")) return std::nullopt;
    // Duplicates are removed once their points are known.
    if (axes.empty() && std::ranges::all_of(results_, is_constant_within_runs)) return std::nullopt;
    table_.add_note(fmt::format(
        "each row was treated as a separate run. If the rows that {} are one run, give "
        "--reduce last (or mean, sum, min or max), and --run-column if other columns name it.",
        axes.empty() ? "share " + format_column_names(table_, run_rows_.key)
                     : "differ in " + format_column_names(table_, axes)));
    return std::nullopt;
  }

 private:
  Columns list_columns_of_kind(ColumnKind kind) const {
    Columns columns;
    for (std::size_t column = 0; column < kinds_.size(); ++column) {
      if (kinds_[column] == kind) columns.push_back(column);
    }
    return columns;
  }

  /// The columns that may be factors.
  Columns list_candidate_factors() const {
    Columns columns = factors_;
    if (columns.empty()) {
      columns = unite_columns(list_columns_of_kind(ColumnKind::ordinary),
                              list_columns_of_kind(ColumnKind::label));
      std::ranges::sort(columns);
    }
    std::erase_if(columns,
                  [&](std::size_t column) { return count_distinct_cells(table_, column) < 2; });
    return columns;
  }

  void find_key() {
    Columns& key = run_rows_.key;
    for (const std::string& name : options_.run_columns) key.push_back(table_.require_column(name));
    if (key.empty()) {
      key = list_columns_of_kind(ColumnKind::run);
      // An `id` that is unique to each row identifies rows, and not runs.
      for (const std::size_t column : list_columns_of_kind(ColumnKind::id)) {
        if (key.empty() && !RowGroups(table_, {column}).are_singletons()) key.push_back(column);
      }
      has_run_column_ = !key.empty();
      key = unite_columns(unite_columns(key, list_columns_of_kind(ColumnKind::replication)),
                          list_columns_of_kind(ColumnKind::seed));
    }
    run_rows_.runs = RowGroups(table_, key);
    if (run_rows_.runs.are_singletons()) return;
    // A counter that restarts at each point identifies a run only together with the point.
    const auto is_constant_within_runs = [&](std::size_t column) {
      return run_rows_.runs.is_constant_within(column);
    };
    const Columns varying_factors = list_candidate_factors();
    if (!factors_.empty()) {
      is_identified_ =
          !key.empty() && std::ranges::all_of(varying_factors, is_constant_within_runs);
    } else if (has_run_column_ || !options_.run_columns.empty()) {
      is_identified_ = std::ranges::any_of(varying_factors, is_constant_within_runs);
    } else {
      // A later column may depend on the replication, as an antithetic flag does.
      is_identified_ =
          !key.empty() && !varying_factors.empty() && is_constant_within_runs(varying_factors[0]);
    }
    if (!options_.run_columns.empty()) {
      is_identified_ |= varying_factors.empty();
    } else if (!has_run_column_ || !is_identified_ || find_varying_column(ColumnKind::step) ||
               find_varying_column(ColumnKind::time)) {
      add_to_key(list_columns_of_kind(ColumnKind::iteration));
    }
    add_to_key(factors_);
  }

  void add_to_key(const Columns& columns) {
    for (const std::size_t column : columns) {
      if (run_rows_.runs.is_constant_within(column)) continue;
      run_rows_.key.push_back(column);
      run_rows_.runs = run_rows_.runs.split({column});
    }
  }

  std::optional<std::size_t> find_varying_column(ColumnKind kind) const {
    for (const std::size_t column : list_columns_of_kind(kind)) {
      if (!run_rows_.runs.is_constant_within(column)) return column;
    }
    return std::nullopt;
  }

  void find_axes() {
    for (const ColumnKind kind : {ColumnKind::step, ColumnKind::time, ColumnKind::iteration}) {
      if (!run_rows_.step) run_rows_.step = find_varying_column(kind);
    }
    Columns agents = list_columns_of_kind(ColumnKind::agent);
    if (agents.empty() && !run_rows_.key.empty()) {
      agents = list_columns_of_kind(ColumnKind::id);
      for (const std::size_t column : list_columns_of_kind(ColumnKind::label)) {
        const bool is_id = tokenize_name(table_.columns()[column]).back() == "id";
        if (is_identified_ && is_id) agents.push_back(column);
      }
      std::erase_if(agents,
                    [&](std::size_t id) { return RowGroups(table_, {id}).are_singletons(); });
    }
    const RowGroups steps =
        run_rows_.step ? run_rows_.runs.split({*run_rows_.step}) : run_rows_.runs;
    for (const std::size_t column : agents) {
      if (!steps.is_constant_within(column)) run_rows_.agents.push_back(column);
    }
  }

  // A factor partitions the rows into complete runs, each with the first step or agent. A column
  // that varies within a run does not.
  void add_factors_to_key(const Columns& axes) {
    if (!factors_.empty()) return;
    for (const std::size_t column : list_candidate_factors()) {
      if (run_rows_.runs.split(axes).are_singletons()) return;
      const RowGroups refined = run_rows_.runs.split({column});
      std::set<std::size_t> complete_groups;
      for (std::size_t row = 0; row < table_.row_count(); ++row) {
        if (table_.cell(row, axes[0]) == table_.cell(0, axes[0]))
          complete_groups.insert(refined.get_group(row));
      }
      if (complete_groups.size() == refined.count() && !refined.are_singletons())
        add_to_key({column});
    }
  }

  bool is_unambiguous(const Columns& axes) const {
    if (axes.empty()) {
      // The results of a run are repeated in each of its rows.
      const auto is_constant_within_runs = [&](std::size_t column) {
        return run_rows_.runs.is_constant_within(column);
      };
      return has_run_column_ && std::ranges::all_of(results_, is_constant_within_runs);
    }
    const std::size_t axis = axes[0];
    if (is_identified_) {
      // The rows of `run, x, iteration` are steps or replications, and only the user knows which.
      return kinds_[axis] != ColumnKind::iteration;
    }
    // `day` or `step` may be a crossed factor, but seldom one that starts at 0.
    const bool starts_at_zero = table_.read_number_or_nan(0, axis) == 0;
    if (kinds_[axis] == ColumnKind::agent) return !run_rows_.key.empty() && is_numbered(axis);
    if (kinds_[axis] == ColumnKind::step) return starts_at_zero || is_long_counter(axis);
    return starts_at_zero && tokenize_name(table_.columns()[axis]).back().ends_with("time");
  }

  bool is_numbered(std::size_t column) const {
    return tokenize_name(table_.columns()[column]).size() > 1;
  }

  bool is_long_counter(std::size_t column) const {
    constexpr std::size_t kMinCounterLength = 10;
    return count_distinct_cells(table_, column) >= kMinCounterLength &&
           table_.read_number_or_nan(0, column) == 1;
  }

  Table& table_;
  const RequiredColumns& required_columns_;
  const RowOptions& options_;
  std::vector<ColumnKind> kinds_;
  std::set<std::size_t> results_;
  Columns factors_;
  RunRows run_rows_;
  bool has_run_column_ = false;
  /// Whether the key identifies a run without the point.
  bool is_identified_ = false;
};

}  // namespace

std::optional<RunRows> find_run_rows(Table& table, const RequiredColumns& required_columns,
                                     const RowOptions& options) {
  return RunGrouper(table, required_columns, options).group_rows();
}

}  // namespace sonde
