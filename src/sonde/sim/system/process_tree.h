// What /proc shows of a process and its descendants.
#pragma once

#include <sys/types.h>

namespace sonde::sim {

/// Whether any of them has a handler for SIGTERM, and so could exit with 0 on that signal. For a
/// process that has exited but is not reaped, this reports the process alone.
bool has_sigterm_handler(pid_t pid);

/// Whether any of them uses more than half of its limit on descriptors or on address space.
bool is_near_resource_limit(pid_t pid);

}  // namespace sonde::sim
