#pragma once

#include <sys/types.h>

#include <array>
#include <string>

#include "sonde/sim/system/process.h"

namespace sonde::sim {

/// Starts a process in a new group, with `streams` as its only descriptors; -1 means /dev/null. A
/// non-empty `environment_tag` is added to its environment. The caller must reap it, and hold
/// ExitStatusRetention until then.
pid_t spawn(const LaunchOptions& launch_options, std::array<int, 3> streams,
            const std::string& environment_tag);

}  // namespace sonde::sim
