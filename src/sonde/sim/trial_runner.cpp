#include "sonde/sim/trial_runner.h"

#include "sonde/base/cancellation.h"

namespace sonde::sim {

TrialRunner::TrialRunner(Simulation simulation, std::function<void(const std::string&)> warn)
    : simulation_(std::move(simulation)),
      context_{simulation_,
               watchdog_,
               get_cancellation_flag(),
               std::move(warn),
               {.directory = simulation_.work_dir / "workspaces"}},
      slot_(std::in_place, context_) {
  verify_simulation(simulation_);
}

TrialRunner::~TrialRunner() {
  slot_.reset();
  remove_workspaces(context_.workspace_options.directory);
}

Attempt TrialRunner::attempt(const Run& run) {
  std::optional<Attempt> attempt_result = slot_->attempt(run);
  if (!attempt_result) throw Cancelled();
  return std::move(*attempt_result);
}

}  // namespace sonde::sim
