// The roles of a table's columns. `infer_schema` derives them from names and values, and
// `apply_schema` reads runs by them, so a caller that has a schema needs no inference.
#pragma once

#include <string>
#include <vector>

#include "sonde/import/import.h"
#include "sonde/import/tidy.h"

namespace sonde {

inline constexpr std::size_t kMaxExtraColumns = 200;
inline constexpr std::size_t kMaxExtraCells = 5'000'000;

/// Columns are given by name, and an empty name means that there is none. Each factor is read from
/// the column of its own name.
struct TableSchema {
  struct OutputColumns {
    std::string value, se, per;
  };
  /// One for each output of the study.
  std::vector<OutputColumns> outputs;
  /// `run_id` has the numbers from `ask`. A row with one needs no factors.
  std::string run_id, fidelity, replication, seed, seconds;
  /// The columns that may identify a run at one point, most reliable first.
  std::vector<std::string> run_keys;
  std::vector<StateColumn> states;
  /// Numeric columns that are stored with each run, for outputs that are added later.
  std::vector<std::string> extra_columns;
  /// Whether a row may add outputs to a stored run, and so omit the others.
  bool allows_partial_rows = false;
  /// Whether a new run may omit its fidelity.
  bool defaults_to_top_fidelity = false;
};

enum class ImportPurpose { tell, validate, fit };

/// Adds a note to the table if a limit excludes some of its extra columns.
TableSchema infer_schema(TidyTable& tidy, const StudyConfig& config, ImportPurpose purpose);

/// A run for each finished row, less duplicates. The notes start with those of `table`.
ImportedRuns apply_schema(Table& table, const TableSchema& schema, const StudyConfig& config);

}  // namespace sonde
