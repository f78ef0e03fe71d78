// Submits runs as Slurm job arrays, reads the tasks' result files, and periodically polls the queue
// for task states. It has no thread and never sleeps, so tests can call step() directly. See
// docs/clusters.md.
#pragma once

#include <list>
#include <map>
#include <set>

#include "sonde/sim/run_queue.h"
#include "sonde/sim/slurm/client.h"
#include "sonde/sim/slurm/slurm_job.h"
#include "sonde/sim/slurm/task_packer.h"

namespace sonde::sim {

class SlurmDispatcher {
 public:
  /// Throws InputError if the machine lacks Slurm's commands.
  SlurmDispatcher(Simulation simulation, const ExecutorOptions& options, SlurmSite& site,
                  RunQueue& queue);
  /// Leaves the jobs for the next driver.
  ~SlurmDispatcher();

  /// Recovers the jobs of an earlier driver, and queues the `pending` runs that are in none of
  /// them.
  void recover_jobs(std::span<const Run> pending);
  /// Polls and submits as scheduled, and returns the time until the next step. Throws InputError if
  /// Slurm rejects a job.
  std::chrono::milliseconds step();
  /// Delivers finished runs, and cancels every job of the study.
  void cancel();

 private:
  double compute_seconds_since(Clock::time_point start) const;
  void mark_reachable();
  void mark_unreachable();
  void poll_queue();
  void warn_about_waiting_tasks(const SlurmJob& job, std::span<const QueuedTask> listing);
  void collect_results(SlurmJob& job);
  void requeue_lost_runs(SlurmJob& job);
  /// Returns the failure of a run whose task ended while executing it, or nullopt to retry the run.
  std::optional<RunResult> diagnose_lost_run(const Run& run, const std::string& state,
                                             const std::string& log);
  void cancel_jobs(std::span<const JobDirectory> directories);

  std::size_t count_available_tasks(std::size_t array_limit) const;
  std::vector<std::vector<Run>> take_tasks(std::size_t max_task_count);
  /// These return whether to attempt another submission immediately.
  bool submit_array();
  bool back_off(const SlurmJob& rejected_job, SubmitStatus reason);

  Simulation simulation_;
  ExecutorOptions options_;
  std::filesystem::path jobs_directory_;
  SlurmSite& site_;
  RunQueue& queue_;
  SlurmClient client_;
  TaskPacker packer_;
  ClusterSet clusters_;

  std::list<SlurmJob> jobs_;
  std::map<std::int64_t, int> lost_task_counts_;
  /// The causes of task loss that have been reported to the user.
  std::set<std::string> reported_causes_;
  /// Until then, jobs_ lacks the running jobs of an earlier driver.
  bool has_recovered_jobs_ = false;
  bool is_reachable_ = true;
  bool last_was_accepted_ = true;
  std::optional<std::size_t> array_limit_;
  /// Halved when the cluster's limit on submitted jobs is reached, and doubled after a submission.
  std::size_t array_size_limit_ = SIZE_MAX;
  Clock::time_point last_submit_time_;
  /// The start of the current period with at least one job.
  Clock::time_point polling_start_time_;
  /// Set while runs wait for Slurm to accept more jobs.
  std::optional<Clock::time_point> first_rejection_time_;
  std::optional<Clock::time_point> last_poll_time_;
  Clock::time_point next_submit_time_;
};

}  // namespace sonde::sim
