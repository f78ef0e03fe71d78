// Warns of idle slots, and names the key that would fill them.
#pragma once

#include <cstddef>

#include "sonde/study/study.h"

namespace sonde {

/// Uses the runs' own durations, not the wall clock, so that machine load or a slow fit causes no
/// warning.
class UtilizationMonitor {
 public:
  /// To be called when a batch has been planned.
  void check_utilization(Study& study);

 private:
  void check_batch_size(Study& study, int slots, std::size_t planned);
  void check_run_times(Study& study, int slots, std::size_t planned);

  bool has_reported_size_ = false;
  bool has_reported_times_ = false;
  /// Totals over the batches so far: run time, makespan, and makespan if all runs were equally
  /// long.
  double work_seconds_ = 0;
  double seconds_ = 0;
  double balanced_seconds_ = 0;
};

}  // namespace sonde
