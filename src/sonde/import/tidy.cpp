#include "sonde/import/tidy.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/import/row_groups.h"

namespace sonde {

std::vector<std::string> RequiredColumns::list_results() const {
  std::vector<std::string> names = outputs;
  names.insert(names.end(), auxiliary_columns.begin(), auxiliary_columns.end());
  return names;
}

std::vector<std::string> RequiredColumns::list_all() const {
  std::vector<std::string> names = list_results();
  names.insert(names.end(), factors.begin(), factors.end());
  return names;
}

std::optional<std::size_t> TidyTable::find_column(std::string_view reserved_name,
                                                  ColumnKind kind) const {
  if (const std::optional<std::size_t> own = table.find_column(reserved_name)) return own;
  std::optional<std::size_t> best_column;
  for (std::size_t column = 0; column < kinds.size(); ++column) {
    if (kinds[column] != kind) continue;
    if (!best_column ||
        count_distinct_cells(table, column) > count_distinct_cells(table, *best_column))
      best_column = column;
  }
  return best_column;
}

double read_result(const Table& table, std::size_t row, std::size_t column) {
  if (const std::optional<double> value = table.read_number(row, column)) return *value;
  table.fail(row, column,
             fmt::format("'{}' is not a number; give one, or leave the cell empty for a failed run",
                         make_printable(table.cell(row, column))));
}

std::vector<ColumnKind> classify_optional_columns(const Table& table,
                                                  const RequiredColumns& required_columns) {
  std::vector<ColumnKind> kinds = classify_columns(table);
  for (const std::size_t column : find_columns(table, required_columns.list_all())) {
    kinds[column] = ColumnKind::ordinary;
  }
  return kinds;
}

TidyTable read_tidy_table(const TableSource& source, const RequiredColumns& required_columns) {
  std::vector<std::string> expected = required_columns.outputs;
  expected.insert(expected.end(), required_columns.factors.begin(), required_columns.factors.end());
  if (required_columns.has_run_ids) expected.emplace_back("run");
  Table table = source.read(expected);

  // A condition may refer to the columns of a long table, or to those after pivoting.
  std::vector<std::string> deferred_conditions;
  for (const std::string& condition : source.rows.conditions) {
    can_select_rows(table, condition) ? select_rows(table, condition)
                                      : deferred_conditions.push_back(condition);
  }
  const bool was_long_format = pivot_to_wide(table, required_columns, source.rows);
  for (const std::string& condition : deferred_conditions) select_rows(table, condition);
  if (!required_columns.outputs.empty() && find_columns(table, required_columns.outputs).empty()) {
    table.require_column(required_columns.outputs[0]);
  }
  if (table.row_count() == 0) {
    throw InputError(table.source() +
                     ": has a header but no rows; add a row under it for each run");
  }
  erase_summary_rows(table, required_columns);
  std::set<std::size_t> varying_columns =
      reduce_rows_of_runs(table, required_columns, source.rows, was_long_format);
  std::vector<StateColumn> states = infer_state_columns(table, required_columns, source.rows);
  erase_unfinished_rows(table, states);
  std::vector<ColumnKind> kinds = classify_optional_columns(table, required_columns);
  if (source.rows.run_columns.size() == 1) {
    ColumnKind& kind = kinds[table.require_column(source.rows.run_columns[0])];
    if (kind == ColumnKind::ordinary) kind = ColumnKind::label;
  }
  return {std::move(table), std::move(kinds), std::move(states), std::move(varying_columns),
          was_long_format};
}

}  // namespace sonde
