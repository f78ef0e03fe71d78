// Kills all simulator processes when the driver exits, even on SIGKILL. The watchdog process reads
// a pipe from the driver, and cleans up when that closes. It identifies processes in two ways: by
// registered process group, which misses a process that called setsid(), and by an environment tag,
// which misses one that cleared its environment.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <string>

#include "sonde/sim/system/process.h"

namespace sonde::sim {

/// Thread-safe.
class Watchdog {
 public:
  Watchdog();
  /// Returns after all watched processes have exited.
  ~Watchdog();

  /// Returns a unique "NAME=value" entry for the environment of a new process.
  std::string generate_tag();
  /// Safe between vfork and exec: the child registers itself, so it is never unwatched.
  void add_process_group(pid_t group) const noexcept { send_message(group); }
  void remove_process_group(pid_t group) const noexcept { send_message(-group); }

 private:
  void send_message(pid_t message) const noexcept;

  std::string prefix_;
  std::atomic<long> tag_count_ = 0;
  Process process_;
  int pipe_;
};

/// Signals each process outside `excluded_group` that has an environment entry starting with
/// `prefix`. Returns their number.
int signal_tagged_processes(const std::string& prefix, int signal, pid_t excluded_group = 0);

/// The main loop of the watchdog process.
void run_watchdog(const std::string& prefix);

}  // namespace sonde::sim
