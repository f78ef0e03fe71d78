#include "sonde/sim/slurm/dispatcher.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <utility>

#include "sonde/base/text.h"
#include "sonde/sim/adapters/adapter.h"
#include "sonde/sim/inputs.h"
#include "sonde/sim/text/parsed_value.h"

namespace sonde::sim {
namespace {

// The polling interval is proportional to the time since submission, within bounds.
struct PollSchedule {
  double age_divisor;
  double min_seconds;
  double max_seconds;

  double compute_interval(double age_seconds) const {
    return std::clamp(age_seconds / age_divisor, min_seconds, max_seconds);
  }
};
constexpr PollSchedule kQueuePollSchedule{10, 2, 60};
constexpr PollSchedule kFilePollSchedule{50, 0.1, 5};
// The retry interval is proportional to the time since Slurm last accepted a job.
constexpr PollSchedule kSubmitRetrySchedule{10, 10, 60};

// A run fails after this many tasks, plus simulator.retries, have ended while executing it.
constexpr int kMaxLostTaskCount = 5;
constexpr double kQueueWarningSeconds = 120;
// Timeouts for the results of an ended task to appear. A completed task has written all of them,
// but a network file system can take a minute to show them.
constexpr double kCompletedTimeoutSeconds = 60;
constexpr double kLostTimeoutSeconds = 2;

bool ran_out_of_memory(const std::string& state, const std::string& log) {
  return state == "OUT_OF_MEMORY" ||
         std::ranges::any_of(
             std::array{"oom-kill event", "oom_kill event", "exceeded memory limit"},
             [&](const char* phrase) { return log.find(phrase) != log.npos; });
}

std::string format_release_hint(const QueuedTask& task) {
  return fmt::format(
      "Slurm holds tasks of job {0} ({1}), and the study waits for them. Release them with "
      "`scontrol "
      "{2}release {0}`, or cancel them with scancel, and they are submitted again",
      task.job_id, task.state == "PENDING" ? task.reason : task.state,
      task.cluster.empty() ? "" : "--clusters=" + task.cluster + " ");
}

}  // namespace

SlurmDispatcher::SlurmDispatcher(Simulation simulation, const ExecutorOptions& options,
                                 SlurmSite& site, RunQueue& queue)
    : simulation_(std::move(simulation)),
      options_(options),
      jobs_directory_(simulation_.work_dir / "slurm"),
      site_(site),
      queue_(queue),
      client_(site),
      packer_(options.runs_per_task, options.jobs),
      clusters_(get_requested_clusters(options.options)),
      last_submit_time_(site.now()),
      polling_start_time_(site.now()) {
  if (options.max_array_size > 0) array_limit_ = options.max_array_size;
}

SlurmDispatcher::~SlurmDispatcher() {
  if (jobs_.empty() && has_recovered_jobs_) remove_workspaces(jobs_directory_ / "workspaces");
  // Succeeds only if the directories are empty.
  rmdir(jobs_directory_.c_str());
  rmdir(simulation_.work_dir.c_str());
}

void SlurmDispatcher::recover_jobs(std::span<const Run> pending) {
  std::map<std::int64_t, Run> unassigned_runs;
  for (const Run& run : pending) unassigned_runs[run.id] = run;
  std::vector<JobDirectory> stale_directories;
  for (const JobDirectory& directory : JobDirectory::list_jobs(jobs_directory_)) {
    SlurmJob job = SlurmJob::load(directory, simulation_, unassigned_runs);
    job.clusters = directory.read_clusters().value_or(clusters_);
    job.tracking_start_time = site_.now();
    job.count_unfinished_tasks() > 0 ? jobs_.push_back(std::move(job))
                                     : stale_directories.push_back(directory);
  }
  cancel_jobs(stale_directories);
  has_recovered_jobs_ = true;
  std::vector<Run> unsubmitted_runs;
  std::ranges::copy_if(pending, std::back_inserter(unsubmitted_runs),
                       [&](const Run& run) { return unassigned_runs.contains(run.id); });
  queue_.enqueue(unsubmitted_runs);
}

std::chrono::milliseconds SlurmDispatcher::step() {
  const double interval =
      first_rejection_time_ && is_reachable_
          ? kQueuePollSchedule.max_seconds
          : kQueuePollSchedule.compute_interval(compute_seconds_since(polling_start_time_));
  const bool needs_queue = !jobs_.empty() || (!is_reachable_ && queue_.size() > 0);
  if (needs_queue && (!last_poll_time_ || compute_seconds_since(*last_poll_time_) >= interval)) {
    poll_queue();
    last_poll_time_ = site_.now();
  }
  for (SlurmJob& job : jobs_) {
    collect_results(job);
    if (is_reachable_) requeue_lost_runs(job);
    if (job.count_unfinished_tasks() == 0) job.directory.remove();
  }
  jobs_.remove_if([](const SlurmJob& job) { return job.count_unfinished_tasks() == 0; });
  while (!queue_.stopping() && is_reachable_ && submit_array()) {
  }
  const double age_seconds = compute_seconds_since(last_submit_time_);
  return std::chrono::milliseconds(
      static_cast<int>(1000 * kFilePollSchedule.compute_interval(age_seconds)));
}

void SlurmDispatcher::cancel() {
  for (SlurmJob& job : jobs_) collect_results(job);
  jobs_.clear();
  cancel_jobs(JobDirectory::list_jobs(jobs_directory_));
}

double SlurmDispatcher::compute_seconds_since(Clock::time_point start) const {
  return std::chrono::duration<double>(site_.now() - start).count();
}

void SlurmDispatcher::mark_reachable() {
  if (is_reachable_ || queue_.stopping()) return;
  is_reachable_ = true;
  queue_.warn("Slurm is responding again");
}

void SlurmDispatcher::mark_unreachable() {
  if (!is_reachable_ || queue_.stopping()) return;
  is_reachable_ = false;
  queue_.warn("Slurm is not responding, so sonde is waiting for it: " + client_.last_error());
}

void SlurmDispatcher::poll_queue() {
  ClusterSet clusters = jobs_.empty() ? clusters_ : ClusterSet();
  for (const SlurmJob& job : jobs_) clusters.insert(job.clusters.begin(), job.clusters.end());
  const std::optional<std::vector<QueuedTask>> listing =
      client_.query_queue(clusters, &queue_.stopping());
  if (!listing) return mark_unreachable();
  mark_reachable();
  for (SlurmJob& job : jobs_) {
    job.update_task_states(*listing, site_.now());
    warn_about_waiting_tasks(job, *listing);
  }
}

void SlurmDispatcher::warn_about_waiting_tasks(const SlurmJob& job,
                                               std::span<const QueuedTask> listing) {
  const bool is_overdue = compute_seconds_since(job.tracking_start_time) > kQueueWarningSeconds;
  for (const QueuedTask& task : listing) {
    if (!belongs_to_job(task, job.directory)) continue;
    if (task.is_held()) {
      queue_.warn_once(format_release_hint(task));
    } else if (is_overdue && task.state == "PENDING") {
      queue_.warn_once("runs are waiting in Slurm's queue, for the reason " + task.reason);
    } else if (is_overdue && (task.state == "SUSPENDED" || task.state == "STOPPED")) {
      queue_.warn_once("runs are waiting in tasks that Slurm has " + to_lower(task.state));
    }
  }
}

void SlurmDispatcher::collect_results(SlurmJob& job) {
  std::vector<Run> returned_runs;
  for (Run& run : job.take_results()) {
    if (run.result.status == RunStatus::pending) {
      packer_.record_returned_run(run.fidelity);
      returned_runs.push_back(std::move(run));
    } else {
      packer_.record_duration(run.fidelity, run.result.seconds);
      queue_.deliver(std::move(run));
    }
  }
  queue_.enqueue(returned_runs);
}

// Requeues the unfinished runs of tasks that have ended.
void SlurmDispatcher::requeue_lost_runs(SlurmJob& job) {
  const auto is_killed = [](const Run& run) { return was_killed(run.result); };
  for (std::size_t index = 0; index < job.tasks.size(); ++index) {
    SlurmTask& task = job.tasks[index];
    if (task.unfinished_runs.empty() || !task.end_time) continue;
    const bool expects_results =
        task.state == "COMPLETED" && !std::ranges::all_of(task.unfinished_runs, is_killed);
    const double timeout = expects_results ? kCompletedTimeoutSeconds : kLostTimeoutSeconds;
    if (compute_seconds_since(*task.end_time) < timeout) continue;
    const std::vector<Run> lost_runs = std::exchange(task.unfinished_runs, {});
    const std::string log = job.is_accepted ? job.directory.read_log(index) : "";
    std::vector<Run> retry_runs;
    for (const Run& run : lost_runs) {
      // Only the run in progress can be the cause, unless the task itself failed.
      const bool is_suspect = job.is_accepted && (&run == &lost_runs.front() || is_killed(run) ||
                                                  task.state == "FAILED");
      if (std::optional<RunResult> failure =
              is_suspect ? diagnose_lost_run(run, task.state, log) : std::nullopt) {
        Run failed = run;
        failed.result = *std::move(failure);
        queue_.deliver(std::move(failed));
      } else {
        retry_runs.push_back(run);
      }
    }
    queue_.enqueue(retry_runs);
  }
}

std::optional<RunResult> SlurmDispatcher::diagnose_lost_run(const Run& run,
                                                            const std::string& state,
                                                            const std::string& log) {
  RunResult failure = run.result;
  const bool has_exited_normally = state == "COMPLETED" || state.empty();
  if (was_terminated_by(failure, SIGKILL) && ran_out_of_memory(state, log)) {
    failure.detail = fmt::format("{}; raise --mem in executor.options\n{}\n{}", failure.cause,
                                 trim(log), failure.detail);
    failure.cause = "out of memory";
    return failure;
  }
  if (was_terminated_by(failure, SIGKILL) && has_exited_normally) return failure;

  // A pre-emption grace time begins with SIGTERM, and a task that then exits is COMPLETED.
  const bool terminated = was_killed(failure) && has_exited_normally;
  const std::string cause =
      terminated ? failure.cause : "the Slurm task ended as " + (state.empty() ? "unknown" : state);
  if (reported_causes_.insert(cause).second) {
    queue_.warn(terminated ? "a run was ended, as by pre-emption, so it is retried: " + cause
                           : cause + ", so its runs are retried" + (log.empty() ? "" : ": " + log));
  }
  if (state != "FAILED") packer_.isolate(run);
  if (state == "PREEMPTED") return std::nullopt;
  const int lost_task_count = ++lost_task_counts_[run.id];
  if (lost_task_count < kMaxLostTaskCount + get_simulator(simulation_, run).retries)
    return std::nullopt;
  if (terminated) return failure;
  return make_failed_result(
      cause, fmt::format("{} ended while executing this run; check the time and memory in "
                         "executor.options, and that the nodes can reach {}\n{}",
                         pluralize(lost_task_count, "task"), jobs_directory_.string(), log));
}

void SlurmDispatcher::cancel_jobs(std::span<const JobDirectory> directories) {
  if (directories.empty()) return;
  ClusterSet clusters;
  for (const JobDirectory& directory : directories)
    clusters.merge(directory.read_clusters().value_or(clusters_));
  std::optional<std::vector<QueuedTask>> active_tasks = client_.query_queue(clusters, nullptr);
  if (active_tasks) {
    std::erase_if(*active_tasks, [&](const QueuedTask& task) {
      const auto owns_task = [&](const JobDirectory& directory) {
        return belongs_to_job(task, directory);
      };
      return task.has_ended() || std::ranges::none_of(directories, owns_task);
    });
  }
  for (const JobDirectory& directory : directories) directory.remove();
  if (!active_tasks || !client_.cancel(*active_tasks)) {
    queue_.warn_once(
        "could not cancel the study's Slurm jobs, which will exit as soon as they start: " +
        client_.last_error());
  }
}

std::size_t SlurmDispatcher::count_available_tasks(std::size_t array_limit) const {
  const std::size_t max_task_count =
      std::min(std::max<std::size_t>(array_limit, 1), array_size_limit_);
  if (options_.jobs == 0) return max_task_count;
  std::size_t free_count = options_.jobs;
  for (const SlurmJob& job : jobs_)
    free_count -= std::min(free_count, job.count_unfinished_tasks());
  return std::min(max_task_count, free_count);
}

std::vector<std::vector<Run>> SlurmDispatcher::take_tasks(std::size_t max_task_count) {
  constexpr double kTolerance = 1e-9;
  const std::size_t queued_count = queue_.size();
  std::vector<std::vector<Run>> tasks;
  while (tasks.size() < max_task_count) {
    double task_fraction = 0;
    std::vector<Run> task = queue_.take_while([&](const Run& run) {
      task_fraction += packer_.compute_task_fraction(run, queued_count);
      return task_fraction <= 1 + kTolerance;
    });
    if (task.empty()) break;
    tasks.push_back(std::move(task));
  }
  return tasks;
}

bool SlurmDispatcher::submit_array() {
  if (queue_.size() == 0 || site_.now() < next_submit_time_) return false;
  if (!array_limit_) array_limit_ = client_.query_array_limit(clusters_, queue_.stopping());
  if (!array_limit_) {
    mark_unreachable();
    return false;
  }
  const JobShape shape = *array_limit_ > 0 ? JobShape::array : JobShape::single;
  const JobPlan plan{simulation_, take_tasks(count_available_tasks(*array_limit_)),
                     packer_.max_start_delay_seconds()};
  if (plan.tasks.empty()) return false;

  SlurmJob job{
      .directory = JobDirectory::create(jobs_directory_, plan, shape, site_.get_system_time()),
      .clusters = clusters_};
  job.directory.write_clusters(job.clusters);
  for (const std::vector<Run>& runs : plan.tasks) job.tasks.push_back({.unfinished_runs = runs});
  const auto [status, cluster] =
      client_.submit(job.directory.script_path(), job.directory.name(),
                     shape == JobShape::array ? job.tasks.size() : 0, options_.options);
  if (status == SubmitStatus::over_limit || status == SubmitStatus::rate_limited) {
    return back_off(job, status);
  }
  job.tracking_start_time = site_.now();
  job.is_accepted = status == SubmitStatus::accepted;
  // Reset the polling schedule only when idle, and not for each of a series of failed submissions.
  if (jobs_.empty() && (job.is_accepted || last_was_accepted_)) polling_start_time_ = site_.now();
  last_was_accepted_ = job.is_accepted;
  if (job.is_accepted) {
    if (!cluster.empty()) job.directory.write_clusters(job.clusters = {cluster});
    job.directory.mark_accepted();
    last_submit_time_ = site_.now();
    if (queue_.size() == 0) first_rejection_time_.reset();
  } else {
    mark_unreachable();
  }
  array_size_limit_ = std::max(array_size_limit_, 2 * job.tasks.size());
  jobs_.push_back(std::move(job));
  return true;
}

bool SlurmDispatcher::back_off(const SlurmJob& rejected_job, SubmitStatus reason) {
  rejected_job.directory.remove();
  for (const SlurmTask& task : rejected_job.tasks) queue_.enqueue(task.unfinished_runs);
  if (reason == SubmitStatus::over_limit) {
    array_size_limit_ = std::max<std::size_t>(rejected_job.tasks.size() / 2, 1);
    if (rejected_job.tasks.size() > 1) return true;
  }
  queue_.warn_once("Slurm accepts no more jobs for now, so sonde is waiting: " +
                   client_.last_error());
  if (!first_rejection_time_) first_rejection_time_ = site_.now();
  // Ending tasks free capacity, so the retry interval grows only while nothing is accepted.
  const double waited_seconds =
      compute_seconds_since(std::max(*first_rejection_time_, last_submit_time_));
  next_submit_time_ =
      site_.now() +
      std::chrono::seconds(static_cast<int>(kSubmitRetrySchedule.compute_interval(waited_seconds)));
  return false;
}

}  // namespace sonde::sim
