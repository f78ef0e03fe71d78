// The executor of a study on disk.
#pragma once

#include <memory>

#include "sonde/study/disk/version_guard.h"

namespace sonde {

/// Wraps the study's executor. It stores each result before the slot starts another run, and `wait`
/// returns results as they were stored: in the outputs' units, and again if those change.
///
/// If the simulator is edited meanwhile, it lets the runs in progress finish, and withholds the new
/// version's results until `guard` has verified it. The arguments must outlive it.
std::unique_ptr<Executor> make_recording_executor(StudyWriter& writer, VersionGuard& guard,
                                                  const DriveOptions& options, const Warn& warn);

}  // namespace sonde
