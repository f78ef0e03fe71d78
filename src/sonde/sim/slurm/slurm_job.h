// The driver's state for one Slurm job.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/sim/slurm/client.h"
#include "sonde/sim/slurm/job_directory.h"

namespace sonde::sim {

struct SlurmTask {
  /// In execution order. A killed run stays here with its failure until the task's final state
  /// shows whether Slurm killed it.
  std::vector<Run> unfinished_runs;
  std::size_t results_offset = 0;
  /// When the task was first seen to have ended. `state` is empty if the queue does not list the
  /// task.
  std::optional<Clock::time_point> end_time;
  std::string state;
};

struct SlurmJob {
  /// Loads the job of an earlier driver. Moves from `unassigned_runs`, keyed by id, the runs that
  /// the job executes exactly as `simulation` would.
  static SlurmJob load(const JobDirectory& directory, const Simulation& simulation,
                       std::map<std::int64_t, Run>& unassigned_runs);

  std::size_t count_unfinished_tasks() const;
  /// Updates the tasks' states from a queue listing.
  void update_task_states(std::span<const QueuedTask> listing, Clock::time_point now);
  /// Removes and returns the runs that the tasks have finished or returned unstarted.
  std::vector<Run> take_results();

  JobDirectory directory;
  std::vector<SlurmTask> tasks;
  bool is_accepted = false;
  ClusterSet clusters;
  /// When the job was submitted or recovered.
  Clock::time_point tracking_start_time;
};

/// Whether the run failed by one of the signals that Slurm and the kernel end a process with.
bool was_killed(const RunResult& result);

/// Jobs are identified by directory name, never by a stored id, which Slurm may reuse.
bool belongs_to_job(const QueuedTask& task, const JobDirectory& directory);

}  // namespace sonde::sim
