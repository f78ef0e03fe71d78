// Makes runs for an experiment: plugins inside this process, anything else through an executor.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <span>

#include "sonde/config/study_config.h"
#include "sonde/space/run.h"

namespace sonde {
class Executor;
class PluginSimulator;
}  // namespace sonde

namespace sonde::experiment {

/// The working directory of the runs, and the cancellation hook.
struct RunEnvironment {
  /// The parent of the run directories, for simulators that need them.
  std::filesystem::path directory;
  /// Called often, from any thread. It throws to abandon the work.
  std::function<void()> checkpoint;
};

class Simulator {
 public:
  /// `label` names a subdirectory that no concurrent simulator uses. Throws InputError if a program
  /// or plugin is missing, or does not match the study.
  Simulator(const StudyConfig& study, const RunEnvironment& environment, const std::string& label);
  ~Simulator();

  /// Gives each run its result. Their ids must differ.
  void simulate(std::span<Run> runs);

 private:
  const RunEnvironment& environment_;
  std::unique_ptr<PluginSimulator> plugin_;
  std::unique_ptr<Executor> executor_;
};

/// Runs of `points` that are yet to be made. A run's seed follows from `seed`, its replication and,
/// unless the random numbers are to be common, its point and fidelity.
std::vector<Run> plan_runs(std::span<const Point> points, int fidelity, int replications,
                           std::uint64_t seed, const DesignOptions& design);

/// Throws SimulatorError, with the first failure, unless some run is good.
void require_good_run(std::span<const Run> runs, const Space& space);

}  // namespace sonde::experiment
