// An in-memory Slurm cluster. It responds in Slurm's output formats; tests control its tasks and
// its clock.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <set>

#include "sonde/sim/slurm/job_directory.h"
#include "sonde/sim/slurm/site.h"

namespace sonde::test {

using Strings = std::vector<std::string>;
using RunIds = std::vector<std::int64_t>;

struct FakeTask {
  /// Writes the results of its next `count` runs, each as if it had taken `seconds`.
  void finish_runs(std::size_t count, double seconds = 1);
  /// Finishes the remaining runs, and completes the task.
  void complete(double seconds = 1);
  /// Returns the remaining runs unstarted, and completes the task.
  void return_remaining_runs();
  /// Writes a failure of its next run.
  void fail_run(const std::string& cause);
  void write_log(const std::string& text) const;
  /// Writes to the file named by sbatch's --output, as Slurm does with its own messages.
  void write_slurm_message(const std::string& text) const;
  bool is_active() const { return state == "PENDING" || state == "RUNNING"; }

  int job = 0;
  /// Empty if the job is not an array.
  std::optional<std::size_t> index;
  std::string name;
  std::filesystem::path script;
  std::vector<Run> runs;
  std::size_t finished_count = 0;
  /// Empty once the controller has purged the task.
  std::string state = "PENDING";
  std::string reason = "None";
  /// Empty for the local cluster.
  std::string cluster;
  std::string output;
};

/// The result of a command that fails with `message`.
sim::CapturedOutput make_error_response(const std::string& message);

class FakeSlurm final : public sim::SlurmSite {
 public:
  bool has_program(const std::string& program) const override { return programs.contains(program); }
  sim::CapturedOutput run(sim::SlurmCommand command, const std::atomic<bool>* stop) override;
  sim::Clock::time_point now() const override { return sim::Clock::time_point(elapsed); }
  std::chrono::system_clock::time_point get_system_time() const override {
    return std::chrono::system_clock::time_point(elapsed);
  }

  std::vector<sim::SlurmCommand> get_calls(const std::string& program) const;
  /// The run ids of each task, from `first_task_index` on.
  std::vector<RunIds> get_run_ids_by_task(std::size_t first_task_index = 0) const;
  /// The number of tasks in each job.
  std::vector<std::size_t> get_job_sizes() const;
  void complete_all(double seconds = 1);

  std::set<std::string> programs{"sbatch", "squeue", "scancel", "scontrol"};
  /// What `scontrol show config` prints.
  std::string config = "MaxArraySize            = 1001\n";
  /// The maximum number of active tasks.
  std::size_t submit_limit = SIZE_MAX;
  /// A program listed here returns this response, and has no effect.
  std::map<std::string, sim::CapturedOutput> forced_responses;
  /// A program listed here has its effect, but returns this response.
  std::map<std::string, sim::CapturedOutput> replaced_responses;
  /// The cluster that sbatch submits to. Other commands see its jobs only if they name it.
  std::string chosen_cluster;
  /// Called with each task as it is accepted.
  std::function<void(FakeTask&)> on_accept;

  /// Every accepted task, in submission order.
  std::deque<FakeTask> tasks;
  std::chrono::milliseconds elapsed{0};

 private:
  sim::CapturedOutput execute_command(const Strings& arguments);
  sim::CapturedOutput sbatch(const Strings& arguments);
  sim::CapturedOutput squeue(const Strings& arguments) const;
  sim::CapturedOutput scancel(const Strings& arguments);

  std::vector<sim::SlurmCommand> calls_;
  int last_job_ = 100;
};

}  // namespace sonde::test
