#include "sonde/sim/threaded_executor.h"

#include <utility>

#include "sonde/base/host.h"

namespace sonde::sim {

std::vector<Run> ThreadedExecutor::wait(std::chrono::milliseconds timeout) {
  return queue_.wait(timeout);
}

std::vector<std::int64_t> ThreadedExecutor::withdraw_queued_runs() {
  std::vector<std::int64_t> ids;
  for (const Run& run : queue_.take_while([](const Run&) { return true; })) ids.push_back(run.id);
  return ids;
}

void ThreadedExecutor::cancel() {
  stop_threads();
  queue_.flush_warnings();
}

void ThreadedExecutor::start_thread(std::function<void()> thread_function) {
  const ScopedSignalMask blocked_signals;
  threads_.emplace_back([this, thread_function = std::move(thread_function)] {
    std::exception_ptr error;
    try {
      thread_function();
    } catch (...) {
      error = std::current_exception();
    }
    // Moved, because ThreadSanitizer does not see the reference counting of a shared exception_ptr.
    if (error) queue_.stop(std::move(error));
  });
}

void ThreadedExecutor::stop_threads() {
  queue_.stop();
  for (std::thread& thread : threads_) thread.join();
  threads_.clear();
}

}  // namespace sonde::sim
