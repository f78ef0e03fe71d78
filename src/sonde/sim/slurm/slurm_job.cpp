#include "sonde/sim/slurm/slurm_job.h"

#include <fmt/format.h>

#include <algorithm>
#include <csignal>

#include "sonde/sim/adapters/adapter.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/text/wire.h"

namespace sonde::sim {
namespace {

// Encodes everything that determines the run's result, excluding options that may change on resume.
std::string make_run_signature(Simulation simulation, const Run& run) {
  if (run.fidelity >= std::ssize(simulation.fidelities)) return {};
  SimulatorOptions simulator = get_simulator(simulation, run);
  simulator.parameters = make_inputs(simulation, run);
  simulator.timeout_seconds = 0;
  simulator.retries = 0;
  simulator.keep_folders = {};
  return encode({.outputs = std::move(simulation.outputs), .fidelities = {{"", simulator}}}) +
         fmt::format(" {} {}", run.seed, run.replication);
}

}  // namespace

SlurmJob SlurmJob::load(const JobDirectory& directory, const Simulation& simulation,
                        std::map<std::int64_t, Run>& unassigned_runs) {
  const JobPlan plan = directory.read_plan().value_or(JobPlan{});
  SlurmJob job{.directory = directory, .is_accepted = directory.was_accepted()};
  for (const std::vector<Run>& planned : plan.tasks) {
    SlurmTask& task = job.tasks.emplace_back();
    for (const Run& run : planned) {
      const auto match = unassigned_runs.find(run.id);
      if (match != unassigned_runs.end() && make_run_signature(plan.simulation, run) ==
                                                make_run_signature(simulation, match->second)) {
        task.unfinished_runs.push_back(std::move(unassigned_runs.extract(match).mapped()));
      }
    }
  }
  return job;
}

std::size_t SlurmJob::count_unfinished_tasks() const {
  return std::ranges::count_if(tasks,
                               [](const SlurmTask& task) { return !task.unfinished_runs.empty(); });
}

void SlurmJob::update_task_states(std::span<const QueuedTask> listing, Clock::time_point now) {
  std::vector<bool> is_active_task(tasks.size());
  for (const QueuedTask& queued_task : listing) {
    if (queued_task.index >= tasks.size() || !belongs_to_job(queued_task, directory)) continue;
    is_accepted = true;
    tasks[queued_task.index].state = queued_task.state;
    if (!queued_task.has_ended()) is_active_task[queued_task.index] = true;
  }
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    tasks[i].end_time =
        is_active_task[i] ? std::nullopt : std::optional(tasks[i].end_time.value_or(now));
  }
}

std::vector<Run> SlurmJob::take_results() {
  std::vector<Run> finished_runs;
  for (const std::size_t index : directory.list_tasks_with_results()) {
    if (index >= tasks.size() || tasks[index].unfinished_runs.empty()) continue;
    SlurmTask& task = tasks[index];
    for (Run& finished_run : directory.read_results(index, task.results_offset)) {
      const auto unfinished = std::ranges::find(task.unfinished_runs, finished_run.id, &Run::id);
      if (unfinished == task.unfinished_runs.end()) continue;
      unfinished->result = std::move(finished_run.result);
      if (was_killed(unfinished->result)) continue;
      finished_runs.push_back(std::move(*unfinished));
      task.unfinished_runs.erase(unfinished);
    }
  }
  return finished_runs;
}

bool was_killed(const RunResult& result) {
  return was_terminated_by(result, SIGTERM) || was_terminated_by(result, SIGKILL);
}

bool belongs_to_job(const QueuedTask& task, const JobDirectory& directory) {
  return task.label.find(directory.name()) != std::string::npos;
}

}  // namespace sonde::sim
