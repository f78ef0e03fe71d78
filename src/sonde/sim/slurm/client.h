// Slurm's commands. Only sbatch, squeue, scancel and scontrol are used: many clusters have no
// sacct.
#pragma once

#include <atomic>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/sim/slurm/clusters.h"
#include "sonde/sim/slurm/site.h"

namespace sonde::sim {

struct QueuedTask {
  std::string cluster;
  /// The id of the array.
  std::string job_id;
  std::size_t index = 0;
  std::string state;
  std::string reason;
  /// The job's name and script.
  std::string label;

  bool has_ended() const;
  /// Whether it is held until a user or administrator releases it.
  bool is_held() const;
};

enum class SubmitStatus {
  accepted,
  /// The cluster's limit on submitted jobs is reached; a smaller or later submission may succeed.
  over_limit,
  /// The controller is rate-limiting requests.
  rate_limited,
  /// The controller did not respond, so the job may or may not exist.
  unknown
};

struct Submission {
  SubmitStatus status = SubmitStatus::unknown;
  /// The job's cluster, if sbatch reported it.
  std::string cluster;
};

/// A method returns nullopt or `unknown` if the controller is unreachable; last_error() has the
/// reason.
class SlurmClient {
 public:
  /// Throws InputError if Slurm's commands are not on PATH.
  explicit SlurmClient(SlurmSite& site);

  /// The maximum number of tasks in an array; 0 if arrays are disabled.
  std::optional<std::size_t> query_array_limit(const ClusterSet& clusters,
                                               const std::atomic<bool>& stop);
  /// `task_count` is 0 for a job that is not an array. Logs are written to the script's directory.
  /// Throws InputError if Slurm rejects the job.
  Submission submit(const std::filesystem::path& script, const std::string& name,
                    std::size_t task_count, std::span<const std::string> options);
  /// This user's tasks, including recently ended ones.
  std::optional<std::vector<QueuedTask>> query_queue(const ClusterSet& clusters,
                                                     const std::atomic<bool>* stop);
  /// Cancels the entire jobs that `tasks` belong to.
  bool cancel(std::span<const QueuedTask> tasks);

  const std::string& last_error() const { return last_error_; }

 private:
  CapturedOutput run_command(std::vector<std::string> arguments, const std::atomic<bool>* stop);

  SlurmSite& site_;
  std::string last_error_;
};

/// Called within a task: whether it is in the grace time of a pre-emption, or Slurm has begun to
/// terminate it.
bool is_own_task_stopping(SlurmSite& site);

/// Parses the maximum array size from the output of `scontrol show config`.
std::optional<std::size_t> parse_array_limit(std::string_view config);

}  // namespace sonde::sim
