// Imports tables as points, runs or a whole study. Nothing here writes to the database, and every
// error is an InputError with line and column, so callers can store atomically.
#pragma once

#include <cstddef>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/space/run.h"
#include "sonde/table/table.h"

namespace sonde {

struct ImportedPoints {
  /// One for each row, in order. They may lie outside the ranges and the restrictions.
  std::vector<Point> points;
  /// One for each row if both the study and the table have fidelities (the top one for an empty
  /// cell); otherwise empty.
  std::vector<int> fidelities;
  /// Messages for standard error, including a warning of points outside the space.
  std::vector<std::string> notes;
};

/// For `predict --at`. Columns that are not factors are ignored.
ImportedPoints import_points(const TableSource& source, const StudyConfig& config);

struct ImportedRun {
  /// Finished: ok, or failed with a cause. `id`, `replication` and `seed` are 0 where the table
  /// does not give them. A row with an id may leave out the factors, and then `point` is empty,
  /// and the fidelity, which is then kUnspecifiedFidelity.
  Run run;
  /// In the file, for messages.
  std::size_t line = 0;
  /// For a row that failed only because some outputs are missing: all outputs, with NaN for those.
  std::vector<Measurement> partial_outputs;
  /// The index in the table.
  std::size_t row = 0;
};
inline constexpr int kUnspecifiedFidelity = -1;
inline constexpr int kMaxReplication = 1'000'000'000;

struct ImportedRuns {
  std::vector<ImportedRun> rows;
  /// Messages for standard error, including the count of failed runs.
  std::vector<std::string> notes;
  /// Set if an output has no column. It is the error for any row that does not update a stored run.
  std::string missing_column_error;
  /// The unit of each output's cells; empty if they have none.
  std::vector<std::string> output_units;
  /// Whether the study must model the runs with `design.common_random_numbers`.
  bool has_common_random_numbers = false;
};

/// For `tell`.
ImportedRuns import_runs(const TableSource& source, const StudyConfig& config,
                         std::span<const Run> stored_runs = {});

/// For `validate --test`: every row has a point and a fidelity (the top one unless it says), `run`
/// is ignored, and no `se` is needed.
ImportedRuns import_test_runs(const TableSource& source, const StudyConfig& config);

/// The options of `fit`. Messages refer to the flags named here.
struct InferenceOptions {
  /// --outputs
  std::vector<std::string> outputs;
  /// --factors; if empty, they are inferred from names and values.
  std::vector<std::string> factors;
  /// --qualitative: factors whose numbers are only labels.
  std::vector<std::string> qualitative;
  /// A data frame's categorical columns, each with its categories if they are ordered. Unlike
  /// `qualitative`, this does not make a column a factor.
  std::map<std::string, std::vector<std::string>> categorical_columns;
  /// --se OUTPUT=COLUMN; by default a column OUTPUT_se, or `se` beside a single output.
  std::map<std::string, std::string> se_columns;
  /// --fidelities: the values of the `fidelity` column, cheapest first.
  std::vector<std::string> fidelities;
  /// --set, applied to the inferred study.
  std::vector<std::string> overrides;
};

struct ImportedStudy {
  StudyConfig config;
  /// Each has a point and a fidelity, and no id. The notes say what was inferred.
  ImportedRuns runs;
};

/// For `fit`.
ImportedStudy import_study(const TableSource& source, const InferenceOptions& options);

}  // namespace sonde
