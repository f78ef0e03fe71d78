#include "sonde/experiment/simulator.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <map>

#include "sonde/base/error.h"
#include "sonde/sim/executor.h"
#include "sonde/sim/plugin.h"
#include "sonde/stats/random.h"
#include "sonde/study/seeds.h"

namespace sonde::experiment {

Simulator::Simulator(const StudyConfig& study, const RunEnvironment& environment,
                     const std::string& label)
    : environment_(environment) {
  const Simulation simulation = study.make_simulation(environment.directory / label);
  // Timeouts, retries and clusters need an executor.
  const bool in_process = study.executor.kind == ExecutorKind::local &&
                          std::ranges::all_of(study.fidelities, [](const Fidelity& fidelity) {
                            const SimulatorOptions& simulator = fidelity.simulator;
                            return simulator.kind == SimulatorKind::plugin &&
                                   simulator.timeout_seconds == 0 && simulator.retries == 0;
                          });
  if (in_process) {
    plugin_ = std::make_unique<PluginSimulator>(simulation);
  } else {
    ExecutorOptions options = study.executor;
    // Trials run in parallel.
    options.shares_study_directory = true;
    executor_ = make_executor(simulation, options);
  }
}

Simulator::~Simulator() = default;

void Simulator::simulate(std::span<Run> runs) {
  if (plugin_) {
    for (Run& run : runs) {
      environment_.checkpoint();
      run.result = plugin_->run(run);
    }
    return;
  }
  std::map<std::int64_t, Run*> pending;
  for (Run& run : runs) pending[run.id] = &run;
  executor_->submit(runs);
  try {
    while (!pending.empty()) {
      for (Run& finished : executor_->wait(std::chrono::milliseconds(100))) {
        pending.at(finished.id)->result = std::move(finished.result);
        pending.erase(finished.id);
      }
      environment_.checkpoint();
    }
  } catch (...) {
    executor_->cancel();
    throw;
  }
}

std::vector<Run> plan_runs(std::span<const Point> points, int fidelity, int replications,
                           std::uint64_t seed, const DesignOptions& design) {
  std::vector<Run> runs;
  runs.reserve(points.size() * replications);
  for (const Point& point : points) {
    std::uint64_t stream = seed;
    if (!design.common_random_numbers) {
      stream = derive_seed(stream, fidelity);
      for (const double value : point) {
        stream = derive_seed(stream, std::bit_cast<std::uint64_t>(value));
      }
    }
    for (int replication = 1; replication <= replications; ++replication) {
      runs.push_back(
          {.id = std::ssize(runs) + 1,
           .point = point,
           .fidelity = fidelity,
           .replication = replication,
           .seed = static_cast<std::int64_t>(1 + derive_seed(stream, replication) % kMaxSeed)});
    }
  }
  return runs;
}

void require_good_run(std::span<const Run> runs, const Space& space) {
  const auto is_good = [](const Run& run) { return run.result.status == RunStatus::ok; };
  if (runs.empty() || std::ranges::any_of(runs, is_good)) return;
  throw SimulatorError(fmt::format("every run failed. The first, at {}: {}\n{}",
                                   space.describe(runs[0].point), runs[0].result.cause,
                                   runs[0].result.detail));
}

}  // namespace sonde::experiment
