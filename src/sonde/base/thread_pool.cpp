#include "sonde/base/thread_pool.h"

#include <pthread.h>

#include <atomic>
#include <cfenv>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>

#include "sonde/base/host.h"

namespace sonde {
namespace {

class ThreadPool {
 public:
  void run(std::size_t worker_count, const std::function<void()>& work) {
    Job job{.work = work};
    std::fegetenv(&job.floating_point_environment);
    std::unique_lock lock(mutex_);
    grow_to(worker_count);
    queue_.insert(queue_.end(), worker_count, &job);
    lock.unlock();
    for (std::size_t i = 0; i < worker_count; ++i) queue_changed_.notify_one();

    work();

    lock.lock();
    std::erase(queue_, &job);
    job.finished.wait(lock, [&] { return job.worker_count == 0; });
  }

 private:
  struct Job {
    const std::function<void()>& work;
    /// The caller's rounding and underflow modes, so that a result does not depend on the thread.
    std::fenv_t floating_point_environment{};
    int worker_count = 0;
    std::condition_variable finished;
  };

  void grow_to(std::size_t threads) {
    try {
      for (; threads_ < threads; ++threads_) {
        const ScopedSignalMask inherited;
        std::thread([this] { run_worker(); }).detach();
      }
    } catch (const std::system_error&) {
      // The thread limit is reached; fewer threads give the same results.
      return;
    }
  }

  [[noreturn]] void run_worker() {
    pthread_setname_np(pthread_self(), "sonde-pool");
    std::unique_lock lock(mutex_);
    while (true) {
      queue_changed_.wait(lock, [&] { return !queue_.empty(); });
      Job& job = *queue_.front();
      queue_.pop_front();
      ++job.worker_count;
      lock.unlock();
      std::fesetenv(&job.floating_point_environment);
      job.work();
      lock.lock();
      if (--job.worker_count == 0) job.finished.notify_one();
    }
  }

  std::mutex mutex_;
  std::condition_variable queue_changed_;
  /// One entry for each further worker that a job can use.
  std::deque<Job*> queue_;
  std::size_t threads_ = 0;
};

constinit std::atomic<ThreadPool*> current_pool = nullptr;

// The parent's pool may have been locked by a thread that the child lacks, so it is left untouched.
[[maybe_unused]] const int kPoolAtFork =
    pthread_atfork(nullptr, nullptr, [] { current_pool = nullptr; });

ThreadPool& get_pool() {
  ThreadPool* pool = current_pool;
  if (pool != nullptr) return *pool;
  auto fresh = std::make_unique<ThreadPool>();
  return current_pool.compare_exchange_strong(pool, fresh.get()) ? *fresh.release() : *pool;
}

}  // namespace

void run_on_pool(std::size_t worker_count, const std::function<void()>& work) {
  get_pool().run(worker_count, work);
}

}  // namespace sonde
