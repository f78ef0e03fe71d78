// An experiment's results as text, CSV and JSON. `results` has an entry for each setting.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "sonde/experiment/results.h"
#include "sonde/render/document.h"

namespace sonde::experiment {

/// The text tables and their legend, with to_json as its data. It has a warning for each method
/// that failed in some repeat.
Document make_document(const Experiment& experiment, std::span<const SettingResult> results);

Json to_json(const Experiment& experiment, std::span<const SettingResult> results);
/// A row for each estimate, for each paired test, and for each value in each repeat.
std::string format_results_csv(const Experiment& experiment,
                               std::span<const SettingResult> results);
std::string format_tests_csv(const Experiment& experiment, std::span<const SettingResult> results);
std::string format_repeats_csv(const Experiment& experiment,
                               std::span<const SettingRecords> records);

}  // namespace sonde::experiment
