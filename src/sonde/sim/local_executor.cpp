// Executes runs on this machine. Each slot is a thread that launches, parses and stores
// independently, so it never waits for the driver or for another slot's parsing.
#include "sonde/sim/local_executor.h"

#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <thread>
#include <utility>

#include "sonde/base/host.h"
#include "sonde/sim/slot.h"
#include "sonde/sim/system/settings.h"
#include "sonde/sim/threaded_executor.h"

namespace sonde::sim {
namespace {

// A scheduler or service manager signals processes one at a time, possibly the simulator first.
constexpr double kMaxSignalDelaySeconds = 1;
// Limits the load that a task of many short runs puts on the Slurm controller.
constexpr std::chrono::seconds kTaskVerifyInterval{5};

// How long a result must wait for a stop signal that would invalidate it. The end of each batch
// waits that long, so it is short for a short run that took as long as the one before.
double compute_hold_seconds(const Attempt& attempt, double previous_run_seconds) {
  if (was_terminated_by(attempt.result, SIGTERM)) return kMaxSignalDelaySeconds;
  if (!attempt.handles_sigterm) return 0;
  const double seconds = attempt.result.seconds;
  return std::min(kMaxSignalDelaySeconds, std::max(seconds / 2, previous_run_seconds - seconds));
}

class LocalExecutor final : public ThreadedExecutor {
 public:
  LocalExecutor(Simulation simulation, int jobs, ExecutorHooks hooks,
                WorkspaceOptions workspace_options, std::function<void()> verify_not_stopped)
      : ThreadedExecutor(std::move(hooks)),
        simulation_(std::move(simulation)),
        jobs_(std::max(jobs, 1)),
        verify_not_stopped_(std::move(verify_not_stopped)),
        descriptor_limit_(jobs_ * static_cast<int>(simulation_.fidelities.size())),
        context_{simulation_, watchdog_, queue().stopping(),
                 [this](const std::string& text) { queue().warn_once(text); },
                 std::move(workspace_options)} {
    verify_simulation(simulation_);
    remove_own_workspaces();
    start_thread([this] { deliver_held_runs(); });
  }

  ~LocalExecutor() override {
    stop_threads();
    remove_own_workspaces();
    // Succeeds only if the directory is empty.
    rmdir(simulation_.work_dir.c_str());
  }

  void submit(std::span<const Run> runs) override {
    queue().enqueue(runs);
    for (std::size_t i = 0; i < runs.size() && started_slot_count_ < jobs_; ++i) {
      start_thread([this] { run_slot(); });
      ++started_slot_count_;
    }
  }

  int slot_count() const override { return jobs_; }

 private:
  bool is_slurm_task() const { return verify_not_stopped_ != nullptr; }

  // The tasks of a study share one directory, which their driver removes.
  void remove_own_workspaces() const {
    if (!is_slurm_task()) remove_workspaces(context_.workspace_options.directory);
  }

  void run_slot() {
    Slot slot(context_);
    double previous_run_seconds = kInfinity;
    while (std::optional<Run> run = queue().take()) {
      std::optional<Attempt> attempt = slot.run_with_retries(*run);
      if (!attempt) return;
      const double hold_seconds = compute_hold_seconds(*attempt, previous_run_seconds);
      previous_run_seconds = attempt->result.seconds;
      run->result = std::move(attempt->result);
      const bool is_held = hold_seconds > 0 && run->result.status == RunStatus::ok;
      // A failure may end a Slurm task, so the slot must not start another run meanwhile.
      if (!is_held) std::this_thread::sleep_for(std::chrono::duration<double>(hold_seconds));
      if (queue().is_interrupted()) return;
      if (is_held) {
        queue().hold(std::move(*run), compute_deadline(hold_seconds));
      } else {
        queue().deliver(std::move(*run));
      }
    }
  }

  void deliver_held_runs() {
    Clock::time_point min_time;
    while (true) {
      std::vector<Run> runs = queue().take_released(min_time);
      if (runs.empty() || queue().is_interrupted()) return;
      if (is_slurm_task()) {
        verify_not_stopped_();
        min_time = Clock::now() + kTaskVerifyInterval;
      }
      for (Run& run : runs) queue().deliver(std::move(run));
    }
  }

  Simulation simulation_;
  int jobs_;
  int started_slot_count_ = 0;
  std::function<void()> verify_not_stopped_;
  ScopedOverride<DescriptorLimit> descriptor_limit_;
  Watchdog watchdog_;
  ExecutionContext context_;
};

}  // namespace

std::unique_ptr<Executor> make_local_executor(const Simulation& simulation,
                                              const ExecutorOptions& options, ExecutorHooks hooks) {
  WorkspaceOptions workspace_options{
      .directory = simulation.work_dir / "workspaces",
      .is_concurrent = options.jobs > 1 || options.shares_study_directory};
  if (workspace_options.is_concurrent) require_private_output_files(simulation);
  return std::make_unique<LocalExecutor>(simulation, options.jobs, std::move(hooks),
                                         std::move(workspace_options), nullptr);
}

std::unique_ptr<Executor> make_task_executor(const Simulation& simulation, ExecutorHooks hooks,
                                             WorkspaceOptions workspace_options,
                                             std::function<void()> verify_not_stopped) {
  return std::make_unique<LocalExecutor>(
      simulation, 1, std::move(hooks), std::move(workspace_options), std::move(verify_not_stopped));
}

}  // namespace sonde::sim
