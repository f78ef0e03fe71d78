// Converts between the public rows and the internal types.
#pragma once

#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/import/import.h"
#include "sonde/sonde.h"
#include "sonde/space/run.h"

namespace sonde::api {

struct RowsAsTable {
  std::string csv;
  /// The columns in which some value is text.
  std::vector<std::string> qualitative_columns;
};
RowsAsTable make_table(const std::vector<Row>& rows);

/// The study that `sonde fit` would infer from a table of these rows.
ImportedStudy infer_study_from_rows(const std::vector<Row>& rows, InferenceOptions options);

Point parse_point(const Space& space, const Row& row);
RunResult parse_result(const StudyConfig& config, const Row& row);

/// A run's factors, and its fidelity if the study has several.
Row make_setting_row(const StudyConfig& config, const Run& run);
/// The same, with the parameters.
Row make_input_row(const StudyConfig& config, const Run& run);

}  // namespace sonde::api
