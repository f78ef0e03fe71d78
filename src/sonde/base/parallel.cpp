#include "sonde/base/parallel.h"

#include <sched.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <thread>

#include "sonde/base/cancellation.h"
#include "sonde/base/text.h"
#include "sonde/base/thread_pool.h"

namespace sonde {
namespace {

int get_default_thread_count() {
  if (const char* text = std::getenv("SONDE_THREADS")) {
    const double requested = parse_number(text).value_or(0);
    if (requested >= 1) return static_cast<int>(std::min(requested, 1024.0));
  }
#ifdef __linux__
  // On a cluster we are often given a few cores of a large machine.
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

std::atomic<int>& get_configured_thread_count() {
  static std::atomic<int> threads = get_default_thread_count();
  return threads;
}

thread_local bool inside_task = false;

}  // namespace

int get_thread_count() { return get_configured_thread_count(); }

void set_thread_count(int threads) { get_configured_thread_count() = std::max(1, threads); }

void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task) {
  const std::size_t threads = inside_task ? 1 : std::min<std::size_t>(count, get_thread_count());
  if (threads <= 1) {
    for (std::size_t i = 0; i < count; ++i) {
      throw_if_cancelled();
      task(i);
    }
    return;
  }
  std::atomic<std::size_t> next = 0;
  std::mutex failure_mutex;
  std::size_t failed_task = count;
  std::exception_ptr failure;
  const std::atomic<bool>& cancelled = get_cancellation_flag();
  const auto work = [&] {
    const CancellationScope caller_scope(cancelled);
    inside_task = true;
    for (std::size_t i = next++; i < count; i = next++) {
      try {
        throw_if_cancelled();
        task(i);
      } catch (...) {
        next = count;
        const std::lock_guard lock(failure_mutex);
        if (i < failed_task) {
          failed_task = i;
          failure = std::current_exception();
        }
      }
    }
    inside_task = false;
  };
  run_on_pool(threads - 1, work);
  if (failure) std::rethrow_exception(failure);
}

}  // namespace sonde
