#include "sonde/sim/slurm/task.h"

#include <algorithm>
#include <mutex>
#include <thread>

#include "sonde/base/error.h"
#include "sonde/sim/adapters/adapter.h"
#include "sonde/sim/local_executor.h"
#include "sonde/sim/slurm/slurm_job.h"

namespace sonde::sim {
namespace {

// Slurm signals a task's processes one at a time. If the simulator is signalled first, this process
// must receive its own signal before it records a failure.
constexpr std::chrono::milliseconds kSignalDeliveryDelay{300};

/// Stops a task before its slot starts another run.
struct TaskStopped : std::exception {};

void execute_task_runs(const JobDirectory& directory, std::size_t task, const JobPlan& plan,
                       const std::vector<Run>& runs, SlurmSite& site) {
  std::mutex result_mutex;
  std::size_t recorded_count = 0;
  std::optional<Run> last_run;
  const auto verify_not_stopped = [&] {
    // A grace time begins with a signal to the simulator's job steps, but not to this process.
    const std::lock_guard lock(result_mutex);
    if (is_own_task_stopping(site)) throw TaskStopped();
  };
  const auto record_result = [&](const Run& run) {
    if (run.result.status == RunStatus::failed) {
      std::this_thread::sleep_for(kSignalDeliveryDelay);
      verify_not_stopped();
    }
    const std::lock_guard lock(result_mutex);
    if (++recorded_count == runs.size() && !was_killed(run.result)) {
      last_run = run;
    } else {
      directory.append_result(task, run);
    }
    // Slurm reports an OOM kill only when the task ends.
    if (was_killed(run.result)) throw TaskStopped();
  };
  std::unique_ptr<Executor> executor =
      make_task_executor(plan.simulation, {.store_result = record_result},
                         {.directory = directory.path().parent_path() / "workspaces",
                          .is_concurrent = true,
                          .start_time = get_file_status(directory.script_path()).modification_time},
                         verify_not_stopped);
  const Clock::time_point start_deadline = compute_deadline(plan.max_start_delay_seconds);
  executor->submit(runs);

  std::size_t remaining_count = runs.size();
  while (remaining_count > 0 && directory.is_active()) {
    remaining_count -= executor->wait(std::chrono::seconds(1)).size();
    if (Clock::now() < start_deadline) continue;
    for (const std::int64_t id : executor->withdraw_queued_runs()) {
      record_result(*std::ranges::find(runs, id, &Run::id));
      --remaining_count;
    }
  }
  // The last result lets the driver remove the workspaces, so this one must be published first.
  executor.reset();
  if (last_run) directory.append_result(task, *last_run);
}

std::vector<Run> list_unrecorded_runs(const JobDirectory& directory, std::size_t task,
                                      const JobPlan& plan) {
  std::vector<Run> runs = plan.tasks.at(task);
  std::size_t offset = 0;
  for (const Run& finished_run : directory.read_results(task, offset)) {
    std::erase_if(runs, [&](const Run& run) { return run.id == finished_run.id; });
  }
  return runs;
}

}  // namespace

void run_slurm_task(const std::filesystem::path& directory_path, std::size_t task,
                    SlurmSite& site) {
  const JobDirectory directory(directory_path);
  const std::optional<JobPlan> plan = directory.read_plan();
  if (!plan) throw std::runtime_error("cannot read the plan in " + directory_path.string());

  const auto finish_remaining_runs = [&](const RunResult& result) {
    for (Run& run : list_unrecorded_runs(directory, task, *plan)) {
      run.result = result;
      directory.append_result(task, run);
    }
  };
  try {
    // A pre-empted and requeued task has already recorded some runs.
    execute_task_runs(directory, task, *plan, list_unrecorded_runs(directory, task, *plan), site);
  } catch (const TaskStopped&) {
    finish_remaining_runs({});
  } catch (const InputError& error) {
    finish_remaining_runs(make_launch_failure(error));
  }
}

}  // namespace sonde::sim
