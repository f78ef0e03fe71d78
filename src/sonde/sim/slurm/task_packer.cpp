#include "sonde/sim/slurm/task_packer.h"

#include <algorithm>
#include <cmath>

namespace sonde::sim {

void TaskPacker::record_duration(int fidelity, double seconds) {
  timings_[fidelity].seconds += seconds;
  ++timings_[fidelity].run_count;
}

double TaskPacker::compute_task_fraction(const Run& run, std::size_t queued_count) const {
  // Without measured durations or `jobs`, the first runs are distributed over this many tasks.
  constexpr int kInitialTaskCount = 8;
  // Shorter tasks would be dominated by their start-up time.
  constexpr double kMinTaskSeconds = 2;

  if (isolated_runs_.contains(run.id)) return 1;
  if (runs_per_task_ > 0) return 1.0 / runs_per_task_;
  const double task_count = jobs_ > 0 ? jobs_ : kInitialTaskCount;
  const double even_fraction = 1 / std::ceil(static_cast<double>(queued_count) / task_count);
  const auto timing = timings_.find(run.fidelity);
  if (timing == timings_.end()) return even_fraction;
  const double seconds = timing->second.seconds / timing->second.run_count;
  return std::min(
      1.0, std::clamp(even_fraction, seconds / kTargetTaskSeconds, seconds / kMinTaskSeconds));
}

}  // namespace sonde::sim
