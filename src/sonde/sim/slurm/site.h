// The interface to Slurm's commands and to the clock. Tests replace it to simulate a cluster, and
// hours of waiting, in milliseconds; see tests/scheduling/fake_slurm.h.
#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "sonde/sim/executor.h"
#include "sonde/sim/system/process.h"

namespace sonde::sim {

struct SlurmCommand {
  /// Including the program name.
  std::vector<std::string> arguments;
  /// As in LaunchOptions.
  std::vector<std::string> environment;
};

/// Not thread-safe.
class SlurmSite {
 public:
  virtual ~SlurmSite() = default;

  virtual bool has_program(const std::string& program) const = 0;
  /// Aborts the command on a timeout, or when `stop`, which may be null, is set.
  virtual CapturedOutput run(SlurmCommand command, const std::atomic<bool>* stop) = 0;

  virtual Clock::time_point now() const = 0;
  /// Unlike now(), it is comparable across driver processes.
  virtual std::chrono::system_clock::time_point get_system_time() const = 0;
};

/// The commands on PATH, and the machine's clocks.
std::unique_ptr<SlurmSite> make_real_site();

std::unique_ptr<Executor> make_slurm_executor_for_site(std::unique_ptr<SlurmSite> site,
                                                       const Simulation& simulation,
                                                       const ExecutorOptions& options,
                                                       ExecutorHooks hooks);

}  // namespace sonde::sim
