// The columns that record how each run terminated.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "sonde/table/table.h"

namespace sonde {

struct RequiredColumns;

/// With `words` an unknown word is an error, and with `free_text` it means success.
enum class StateFormat {
  words,
  free_text,
  success_flag,
  failure_flag,
  exit_code,
  error_message,
  ignored
};

struct StateColumn {
  std::string name;
  StateFormat format = StateFormat::words;
  bool has_success_word = false;
  /// Whether "fail" in this column describes the simulated system, and not the run.
  bool is_simulated_outcome = false;
};

/// Adds a note to `table` for each column that is a simulated outcome.
std::vector<StateColumn> infer_state_columns(Table& table, const RequiredColumns& required_columns,
                                             const RowOptions& options);

/// A pruned or running trial is neither data nor a failure.
void erase_unfinished_rows(Table& table, std::span<const StateColumn> columns);

/// Empty unless the row is marked as failed.
std::string get_failure_cause(const Table& table, std::span<const StateColumn> columns,
                              std::size_t row);

}  // namespace sonde
