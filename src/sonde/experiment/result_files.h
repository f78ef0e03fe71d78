// The files that an experiment writes to its output directory.
#pragma once

#include <filesystem>
#include <span>

#include "sonde/experiment/results.h"

namespace sonde::experiment {

/// Throws InputError if another program's file has the name of the journal or of a result table.
void require_own_files(const std::filesystem::path& directory);

/// Writes results.json, results.csv, tests.csv, repeats.csv and plots/*.svg. Without `force`, it
/// writes none if one would replace another program's file.
void write_results(const std::filesystem::path& directory, const Experiment& experiment,
                   std::span<const SettingRecords> records, std::span<const SettingResult> results,
                   bool force);

}  // namespace sonde::experiment
