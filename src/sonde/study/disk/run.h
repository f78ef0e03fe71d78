// Starts or resumes a study on disk, with its own simulator.
#pragma once

#include <functional>

#include "sonde/study/driver.h"

namespace sonde {

struct RunOptions {
  /// See WriteOptions.
  bool force = false;
  /// `async` is taken from the config.
  DriveOptions drive_options;
  /// Called once the study has been accepted, before anything runs.
  std::function<void(const Study&)> on_start;
  /// If set, replaces the study's simulator and executor.
  ExecutorFactory make_executor;
  /// The checksums of that executor's simulator.
  std::optional<std::vector<SourceFile>> simulator_files;
  /// Whether that simulator takes the seed.
  bool function_takes_seed = true;
};

struct RunSummary {
  bool interrupted = false;
  /// Has no models if the study was interrupted.
  Snapshot study;
  /// Why an interrupted study could not store its last results, if it could not.
  std::string store_error;
};

/// Throws InputError for a config that cannot be run, or if the model does not suit the results at
/// the end; SimulatorError on an outage.
RunSummary run_study(const StudySource& source, const RunOptions& options, const Warn& warn);

}  // namespace sonde
