// Detects rows of averages and totals. A label such as `mean` may be a level, and an empty cell an
// omission, so neither is sufficient alone.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/import/row_groups.h"
#include "sonde/import/tidy.h"
#include "sonde/table/cell.h"

namespace sonde {
namespace {

struct GroupSummary {
  double count = 0;
  double sum = 0;
  double rounding = 0;
  double min_value = kInfinity;
  double max_value = -kInfinity;

  void add(double value, std::string_view cell) {
    if (!std::isfinite(value)) return;
    ++count;
    sum += value;
    rounding += get_rounding_error(cell);
    min_value = std::min(min_value, value);
    max_value = std::max(max_value, value);
  }

  bool matches_sum_or_mean(double value, std::string_view cell) const {
    const double tolerance = get_rounding_error(cell) + 1e-9 * std::abs(value);
    return min_value < max_value && (std::abs(value - sum) <= tolerance + rounding ||
                                     std::abs(value - sum / count) <= tolerance + rounding / count);
  }
};

class SummaryRowDetector {
 public:
  SummaryRowDetector(const Table& table, const RequiredColumns& required_columns)
      : table_(table),
        kinds_(classify_optional_columns(table, required_columns)),
        outputs_(find_columns(table, required_columns.outputs)) {
    const std::set<std::size_t> results = find_columns(table, required_columns.list_results());
    for (std::size_t column = 0; column < kinds_.size(); ++column) {
      const bool may_be_empty = required_columns.has_run_ids && table.find_column("run") == column;
      if (!results.contains(column) && !may_be_empty) inspect_column(column);
    }
    // In the answer to `ask`, the factors may be left empty.
    if (required_columns.has_run_ids && table.find_column("run")) {
      std::erase_if(candidates_, [](const auto& entry) { return !entry.second.labelled; });
    }
    if (candidates_.empty()) return;
    compare_with_rows_above();
    compare_with_replications(results);
  }

  /// Candidates with the same irregular columns vote together, which discounts coincidental
  /// matches.
  std::set<std::size_t> find_summary_rows() const {
    std::map<Columns, int> votes;
    for (const auto& [row, candidate] : candidates_)
      votes[candidate.irregular_columns] += candidate.matches_aggregate ? 1 : -1;
    std::set<std::size_t> rows;
    for (const auto& [row, candidate] : candidates_) {
      const bool is_unambiguous = candidate.labelled && candidate.irregular_columns.size() > 1 &&
                                  candidate.has_empty_cell && candidate.is_label_isolated;
      const bool is_confirmed = candidate.is_label_isolated && candidate.matches_aggregate;
      if (candidate.is_certain || is_unambiguous || is_confirmed ||
          votes[candidate.irregular_columns] > 0) {
        rows.insert(row);
      }
    }
    return rows;
  }

 private:
  struct CandidateRow {
    /// The columns in which the row has a summary label, or lacks a value that most rows have.
    Columns irregular_columns;
    bool labelled = false;
    bool has_empty_cell = false;
    /// The label is in a numeric column, or occurs only once.
    bool is_label_isolated = false;
    /// The label replaces a run number, or follows all the numbers of its column.
    bool is_certain = false;
    bool matches_aggregate = false;
  };

  void inspect_column(std::size_t column) {
    std::vector<std::size_t> empty;
    std::map<std::string_view, std::vector<std::size_t>> labelled;
    std::size_t number_count = 0;
    std::size_t text_count = 0;
    std::size_t last_ordinary = 0;
    for (std::size_t row = 0; row < table_.row_count(); ++row) {
      const std::string_view cell = table_.cell(row, column);
      const bool is_number = table_.is_number(row, column);
      if (!is_number && is_missing(cell)) {
        empty.push_back(row);
      } else if (!is_number && is_summary_label(cell)) {
        labelled[cell].push_back(row);
      } else {
        ++(is_number ? number_count : text_count);
        last_ordinary = row;
      }
    }
    const ColumnKind kind = kinds_[column];
    const bool is_run_counter = kind == ColumnKind::run || kind == ColumnKind::replication ||
                                kind == ColumnKind::iteration || kind == ColumnKind::id ||
                                kind == ColumnKind::seed;
    const bool is_numeric = number_count > 0 && text_count == 0;
    for (const auto& [label, rows] : labelled) {
      // These are settings as often as statistics: a buffer of 1, 2, 4 or `max`.
      const bool may_be_level = is_among(to_lower(label), "all min max minimum maximum median");
      const bool is_last =
          rows.size() == 1 && rows[0] > last_ordinary && (!may_be_level || labelled.size() > 2);
      for (const std::size_t row : rows) {
        CandidateRow& candidate = candidates_[row];
        candidate.irregular_columns.push_back(column);
        candidate.labelled = true;
        candidate.is_label_isolated |= is_numeric || (rows.size() == 1 && rows[0] > last_ordinary);
        candidate.is_certain |=
            (is_run_counter && number_count + text_count > 0) || (is_numeric && is_last);
      }
    }
    if (empty.size() > number_count + text_count || kind == ColumnKind::metadata) return;
    for (const std::size_t row : empty) {
      candidates_[row].irregular_columns.push_back(column);
      candidates_[row].has_empty_cell = true;
    }
  }

  void add(GroupSummary& summary, std::size_t row, std::size_t output) const {
    summary.add(table_.read_number_or_nan(row, output), table_.cell(row, output));
  }

  void compare(const GroupSummary& summary, std::size_t row, std::size_t output) {
    candidates_[row].matches_aggregate |= summary.matches_sum_or_mean(
        table_.read_number_or_nan(row, output), table_.cell(row, output));
  }

  void compare_with_rows_above() {
    for (const std::size_t output : outputs_) {
      GroupSummary block;
      GroupSummary overall;
      for (std::size_t row = 0; row < table_.row_count(); ++row) {
        if (candidates_.contains(row)) {
          compare(block, row, output);
          compare(overall, row, output);
          continue;
        }
        if (candidates_.contains(row - 1)) block = {};
        add(block, row, output);
        add(overall, row, output);
      }
    }
  }

  // Compares each candidate with the rows at the same point.
  void compare_with_replications(const std::set<std::size_t>& results) {
    std::set<std::size_t> irregular_columns;
    for (const auto& [row, candidate] : candidates_) {
      irregular_columns.insert(candidate.irregular_columns.begin(),
                               candidate.irregular_columns.end());
    }
    Columns settings;
    for (std::size_t column = 0; column < kinds_.size(); ++column) {
      if (results.contains(column) || irregular_columns.contains(column)) continue;
      if (2 * count_distinct_cells(table_, column) <= table_.row_count())
        settings.push_back(column);
    }
    const RowGroups groups(table_, settings);
    for (const std::size_t output : outputs_) {
      std::vector<GroupSummary> group_summaries(groups.count());
      for (std::size_t row = 0; row < table_.row_count(); ++row) {
        if (!candidates_.contains(row)) add(group_summaries[groups.get_group(row)], row, output);
      }
      for (const auto& [row, candidate] : candidates_)
        compare(group_summaries[groups.get_group(row)], row, output);
    }
  }

  const Table& table_;
  std::vector<ColumnKind> kinds_;
  std::set<std::size_t> outputs_;
  std::map<std::size_t, CandidateRow> candidates_;
};

// Some tools write a row of units below the header.
bool starts_with_units(const Table& table, const RequiredColumns& required_columns) {
  if (table.row_count() < 2) return false;
  for (std::size_t column = 0; column < table.columns().size(); ++column) {
    if (table.is_number(0, column)) return false;
  }
  const std::set<std::size_t> outputs = find_columns(table, required_columns.outputs);
  const bool others_have_numbers = std::ranges::any_of(table.columns(), [&](const auto& name) {
    const auto column = static_cast<std::size_t>(&name - table.columns().data());
    return !outputs.contains(column) && table.is_number(1, column);
  });
  return others_have_numbers && std::ranges::all_of(outputs, [&](std::size_t output) {
           return table.is_number(1, output);
         });
}

}  // namespace

void erase_summary_rows(Table& table, const RequiredColumns& required_columns) {
  if (!required_columns.has_run_ids && starts_with_units(table, required_columns)) {
    table.add_note(fmt::format("line {} has no numbers, and was left out as a part of the header.",
                               table.line(0)));
    table.erase_rows_if([](std::size_t row) { return row == 0; });
  }
  const std::set<std::size_t> rows =
      SummaryRowDetector(table, required_columns).find_summary_rows();
  if (rows.empty() || rows.size() == table.row_count()) return;
  const auto lines = table.erase_rows_if([&](std::size_t row) { return rows.contains(row); });
  table.add_note(format_summary_rows_note(lines));
}

}  // namespace sonde
