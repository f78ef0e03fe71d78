// Tries a study before any budget is spent on it. Nothing is stored.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "sonde/sim/adapters/adapter.h"
#include "sonde/study/snapshot.h"

namespace sonde::commands {

struct CheckOptions {
  /// One run at each fidelity, and none to test the effect of the seed.
  bool once = false;
  /// Called once the config has been found valid.
  std::function<void(const StudyConfig&)> on_valid;
  /// Called with the first run at each fidelity, and with any later one that fails.
  std::function<void(const StudyConfig&, const Run&, const sim::Attempt&)> on_run;
};

struct DurationEstimate {
  /// The same, unless it depends on how the budget is split between fidelities.
  double min_seconds = 0;
  double max_seconds = 0;
  int jobs = 1;
  /// The fraction of the slots' time that runs of the top fidelity would fill.
  double busy = 1;
};

struct CheckSummary {
  /// Set if the seed was seen to decide the outputs: another changes them, the same repeats them.
  bool follows_seed = false;
  /// The simulator time of the whole budget. Absent if the budget does not limit the runs.
  std::optional<DurationEstimate> duration;
};

/// Throws InputError for a bad study, and SimulatorError if a run fails.
CheckSummary check_study(const StudySource& source, const CheckOptions& options, const Warn& warn);

}  // namespace sonde::commands
