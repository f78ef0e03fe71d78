// Process-wide settings that are overridden while child processes exist; see ScopedOverride.
#pragma once

#include <sys/resource.h>

#include <csignal>
#include <optional>

namespace sonde::sim {

/// Stops ignoring SIGCHLD, which would make the kernel discard exit statuses.
struct ExitStatusRetention {
  using Value = struct sigaction;

  static std::optional<Value> change();
  static void restore(const Value& action);
};

/// Raises RLIMIT_NOFILE, up to the hard limit, to what `process_count` children need.
struct DescriptorLimit {
  using Value = rlim_t;

  static std::optional<rlim_t> change(int process_count);
  static void restore(rlim_t descriptor_limit);
};

}  // namespace sonde::sim
