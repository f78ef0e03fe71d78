// The one source of threads for numerical work.
#pragma once

#include <cstddef>
#include <functional>

namespace sonde {

/// How many threads parallel_for uses: SONDE_THREADS if set, else the cores we may run on.
int get_thread_count();
void set_thread_count(int threads);

/// Calls task(0) ... task(count - 1) concurrently. Results are independent of the number of threads
/// as long as each task writes only its own slot and the split into tasks is fixed. A call from
/// inside a task runs serially. The exception of the lowest failed task is rethrown. It is
/// thread-safe, and may be called in a child of fork().
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task);

}  // namespace sonde
