// Decides how many runs go into one Slurm task. Starting a task takes a second or more and loads
// the controller, so short runs share a task.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "sonde/space/run.h"

namespace sonde::sim {

class TaskPacker {
 public:
  /// A task is filled with about this much work.
  static constexpr double kTargetTaskSeconds = 30;
  /// After this time a task returns its unstarted runs, which bounds the cost of a wrong estimate.
  static constexpr double kMaxStartDelaySeconds = 45;

  /// `runs_per_task` is 0 to pack by measured duration; `jobs` is 0 for no limit.
  TaskPacker(int runs_per_task, int jobs) : runs_per_task_(runs_per_task), jobs_(jobs) {}

  void record_duration(int fidelity, double seconds);
  /// Records that a task returned unstarted runs, possibly before any duration was measured.
  void record_returned_run(int fidelity) {
    timings_.try_emplace(fidelity, Timing{kTargetTaskSeconds, 1});
  }
  /// Gives `run` its own task from now on.
  void isolate(const Run& run) { isolated_runs_.insert(run.id); }

  /// The fraction of a task that `run` occupies, when `queued_count` runs await submission.
  double compute_task_fraction(const Run& run, std::size_t queued_count) const;
  double max_start_delay_seconds() const { return runs_per_task_ > 0 ? 0 : kMaxStartDelaySeconds; }

 private:
  struct Timing {
    double seconds = 0;
    int run_count = 0;
  };

  int runs_per_task_;
  int jobs_;
  std::map<int, Timing> timings_;
  std::set<std::int64_t> isolated_runs_;
};

}  // namespace sonde::sim
