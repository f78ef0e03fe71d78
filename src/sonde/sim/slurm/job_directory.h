// The files of one Slurm job, the only state shared by its tasks and any later driver:
//
//   plan        the simulation, and the runs of each task
//   task.sh     the sbatch script; it contains no study values, so none reaches a shell
//   clusters    the clusters that the job may be on; empty for the local cluster
//   accepted    present once sbatch is known to have accepted the job
//   N.results   a line for each run that task N has finished or returned unstarted
//   N.log       the output of task N, including Slurm's messages
//
// The directory is created before sbatch runs, and its name is in the job's name and script, so a
// driver that was killed at any moment can determine from the queue whether the job exists.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "sonde/sim/options.h"
#include "sonde/sim/slurm/clusters.h"
#include "sonde/space/run.h"

namespace sonde::sim {

struct JobPlan {
  Simulation simulation;
  std::vector<std::vector<Run>> tasks;
  /// After this time a task returns the runs that it has not started; 0 for no limit.
  double max_start_delay_seconds = 0;
};

/// Some clusters disable job arrays.
enum class JobShape { array, single };

class JobDirectory {
 public:
  explicit JobDirectory(std::filesystem::path path) : path_(std::move(path)) {}

  static JobDirectory create(const std::filesystem::path& parent, const JobPlan& read_plan,
                             JobShape shape, std::chrono::system_clock::time_point system_time);
  /// Sorted newest first.
  static std::vector<JobDirectory> list_jobs(const std::filesystem::path& parent);

  std::string name() const { return path_.filename().string(); }
  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path script_path() const { return path_ / "task.sh"; }
  /// Returns nullopt if the plan file is missing or incomplete.
  std::optional<JobPlan> read_plan() const;
  /// False after a driver has cancelled the job.
  bool is_active() const;
  void remove() const;

  void write_clusters(const ClusterSet& read_clusters) const;
  /// Returns nullopt if none were written.
  std::optional<ClusterSet> read_clusters() const;
  void mark_accepted() const;
  bool was_accepted() const;

  /// A run that the task returns unstarted has the status `pending`.
  void append_result(std::size_t task, const Run& run) const;
  std::set<std::size_t> list_tasks_with_results() const;
  /// Reads the results from byte `offset` on, and advances `offset`.
  std::vector<Run> read_results(std::size_t task_index, std::size_t& offset) const;
  /// Returns the last bytes of the log.
  std::string read_log(std::size_t task) const;

 private:
  std::filesystem::path get_task_file(std::size_t task, const char* extension) const;

  std::filesystem::path path_;
};

}  // namespace sonde::sim
