// Runs an experiment's repeats on all cores. The records do not depend on the number of threads, or
// on how often the experiment was stopped and resumed.
#pragma once

#include <filesystem>
#include <functional>
#include <vector>

#include "sonde/experiment/experiment.h"
#include "sonde/experiment/record.h"

namespace sonde::experiment {

/// A trial is one repeat of one method in one setting.
struct Progress {
  std::size_t trials = 0;
  std::size_t done = 0;
  /// Of those done, how many were found in the journal.
  std::size_t resumed = 0;
  /// Check points whose true mean is not yet computed; these precede the trials.
  std::size_t pending_truth_count = 0;
};

struct RunOptions {
  /// Holds the journal.
  std::filesystem::path directory;
  /// Truncates the journal.
  bool fresh = false;
  /// Called at the start and as work finishes, never from two threads at once.
  std::function<void(const Progress&)> on_progress = [](const Progress&) {};
  /// Called often, from any thread. An exception stops the experiment and propagates.
  std::function<void()> checkpoint = [] {};
};

/// One for each setting. Throws InputError before any run if a simulator is missing, and
/// SimulatorError if one gives no good run.
std::vector<SettingRecords> run_experiment(const Experiment& experiment, const RunOptions& options);

}  // namespace sonde::experiment
