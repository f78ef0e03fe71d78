// Reshapes a table to one row for each run; see docs/tables.md. Each step adds a note to the table.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "sonde/import/column_kinds.h"
#include "sonde/import/run_states.h"
#include "sonde/table/table.h"

namespace sonde {

/// The names of the columns that the caller will read.
struct RequiredColumns {
  std::vector<std::string> outputs;
  /// The outputs' standard errors and denominators.
  std::vector<std::string> auxiliary_columns;
  /// Empty if they are yet to be inferred.
  std::vector<std::string> factors;
  /// Whether `run` holds the numbers that `ask` gave, and may be empty for new data.
  bool has_run_ids = false;

  std::vector<std::string> list_results() const;
  std::vector<std::string> list_all() const;
};

struct TidyTable {
  Table table;
  /// A required column is `ordinary`, whatever its name.
  std::vector<ColumnKind> kinds;
  std::vector<StateColumn> states;
  /// The columns that varied within a run. They hold the value of its last row.
  std::set<std::size_t> varying_columns;
  bool was_long_format = false;

  /// The column `reserved_name`, which may be empty, or else the column of `kind` with most
  /// distinct values.
  std::optional<std::size_t> find_column(std::string_view reserved_name, ColumnKind kind) const;
};

TidyTable read_tidy_table(const TableSource& source, const RequiredColumns& required_columns);

/// An output's cell: NaN if it is missing. Throws InputError if it is no number.
double read_result(const Table& table, std::size_t row, std::size_t column);

/// As TidyTable::kinds.
std::vector<ColumnKind> classify_optional_columns(const Table& table,
                                                  const RequiredColumns& required_columns);

// The steps, in order.

/// Whether `table` has every column that `condition` refers to.
bool can_select_rows(const Table& table, const std::string& condition);
void select_rows(Table& table, const std::string& condition);
/// Returns whether `table` was in long format.
bool pivot_to_wide(Table& table, const RequiredColumns& required_columns,
                   const RowOptions& options);
void erase_summary_rows(Table& table, const RequiredColumns& required_columns);
/// Returns the columns that varied within a run. If `is_sparse`, empty cells are skipped.
std::set<std::size_t> reduce_rows_of_runs(Table& table, const RequiredColumns& required_columns,
                                          const RowOptions& options, bool is_sparse);

}  // namespace sonde
