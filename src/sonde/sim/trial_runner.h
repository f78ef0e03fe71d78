#pragma once

#include "sonde/sim/slot.h"

namespace sonde::sim {

/// Executes single runs locally on the caller's thread, without retries, for `sonde check`.
class TrialRunner {
 public:
  /// Throws InputError as make_executor does.
  TrialRunner(Simulation simulation, std::function<void(const std::string&)> warn);
  ~TrialRunner();

  /// Throws Cancelled if the thread's cancellation flag is set.
  Attempt attempt(const Run& run);

 private:
  Simulation simulation_;
  Watchdog watchdog_;
  ExecutionContext context_;
  std::optional<Slot> slot_;
};

}  // namespace sonde::sim
