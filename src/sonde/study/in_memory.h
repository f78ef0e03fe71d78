// The loop of `sonde run` with a function for a simulator and no disk. Given the same config and
// the same results it makes the same runs. Several such studies may run on different threads.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "sonde/model/fit/fit.h"
#include "sonde/study/snapshot.h"

namespace sonde {

/// Makes one run, from its point, fidelity, replication and seed. The status must not be pending.
using Simulate = std::function<RunResult(const Run&)>;
/// Fills in the result of each run of a batch.
using SimulateBatch = std::function<void(std::span<Run>)>;

struct InMemoryOptions {
  /// Data to start from, as `sonde tell` would add them: only point, fidelity and result are read.
  std::vector<Run> initial_runs;
  /// Called after each fit with the runs so far and a model for each output.
  std::function<void(const FitRecord&, std::span<const Run>, std::span<const ModelPtr>)> on_fit;
  /// If false, the models are fitted only where the design needs them, and the snapshot has none.
  bool final_fit = true;
  FallbackPolicy fallback = FallbackPolicy::if_numerical;
};

/// `config.simulator` and `config.executor` are not looked at. Throws SimulatorError on an outage,
/// and passes on whatever the caller's functions throw.
Snapshot run_in_memory(const StudyConfig& config, const Simulate& simulate,
                       const InMemoryOptions& options = {});
/// The same, for a simulator that can make many runs at once.
Snapshot run_batches_in_memory(const StudyConfig& config, const SimulateBatch& simulate,
                               const InMemoryOptions& options = {});

}  // namespace sonde
