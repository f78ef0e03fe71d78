// Groups the rows of a table into runs.
#pragma once

#include <optional>

#include "sonde/import/row_groups.h"
#include "sonde/import/tidy.h"

namespace sonde {

struct RunRows {
  RowGroups runs;
  /// The columns that identify a run.
  Columns key;
  /// The column that orders a run's rows.
  std::optional<std::size_t> step;
  /// The columns that distinguish a run's rows within a step.
  Columns agents;
};

/// Returns nullopt if each row is a run, and adds a note to `table` if that is uncertain.
std::optional<RunRows> find_run_rows(Table& table, const RequiredColumns& required_columns,
                                     const RowOptions& options);

}  // namespace sonde
