// The process-wide thread pool behind parallel_for.
// It grows as needed and is never destroyed, so exit() has nothing to join. A child of fork()
// starts a pool of its own.
#pragma once

#include <cstddef>
#include <functional>

namespace sonde {

/// Calls `work` on this thread, and on up to `worker_count` pool threads that become idle before
/// that call returns. Returns once all calls have. `work` must not throw. Thread-safe.
void run_on_pool(std::size_t worker_count, const std::function<void()>& work);

}  // namespace sonde
