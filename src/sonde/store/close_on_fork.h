// Descriptors that are closed in a child of fork(). A lock lasts as long as any copy of its
// descriptor, so a host's process pool would otherwise keep a study locked after the host exits.
#pragma once

#include <filesystem>

namespace sonde {

/// As open(2), with O_CLOEXEC.
int open_close_on_fork(const std::filesystem::path& file, int flags);
void close_tracked_descriptor(int descriptor);

}  // namespace sonde
