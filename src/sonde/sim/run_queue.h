#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <exception>
#include <map>
#include <mutex>
#include <optional>
#include <set>

#include "sonde/sim/executor.h"

namespace sonde::sim {

/// Passes runs from an executor's caller to its threads, and results, warnings and errors back.
/// Thread-safe.
class RunQueue {
 public:
  explicit RunQueue(ExecutorHooks hooks) : hooks_(std::move(hooks)) {}

  void enqueue(std::span<const Run> runs);
  /// Dequeues runs while `predicate` returns true. Does not block.
  std::vector<Run> take_while(const std::function<bool(const Run&)>& predicate);
  /// Waits for the next run; empty once the queue is stopping.
  std::optional<Run> take();
  std::size_t size() const;
  /// Blocks until more runs are queued, the queue is stopping, or `timeout` expires.
  void wait_for_work(std::chrono::milliseconds timeout);

  void deliver(Run run);
  bool is_interrupted() const { return hooks_.is_interrupted && hooks_.is_interrupted(); }
  /// Withholds a finished run until `release_time`.
  void hold(Run run, std::chrono::steady_clock::time_point release_time);
  /// Waits for held runs to reach their release time, and while runs are queued also for
  /// `min_time`. Empty once the queue is stopping.
  std::vector<Run> take_released(std::chrono::steady_clock::time_point min_time);
  void warn(const std::string& text);
  /// Ignores a `text` that it has already issued.
  void warn_once(const std::string& text);

  /// wait() rethrows the first `error`.
  void stop(std::exception_ptr error = nullptr);
  const std::atomic<bool>& stopping() const { return stopping_; }

  /// Called by the executor's caller, so the `warn` hook runs on that thread; see Executor::wait.
  std::vector<Run> wait(std::chrono::milliseconds timeout);
  void flush_warnings();

 private:
  ExecutorHooks hooks_;
  std::mutex store_mutex_;

  mutable std::mutex mutex_;
  std::condition_variable work_available_;
  std::condition_variable result_available_;
  std::condition_variable held_runs_changed_;
  std::multimap<std::chrono::steady_clock::time_point, Run> held_runs_;
  std::deque<Run> queue_;
  bool has_new_runs_ = false;
  std::vector<Run> finished_runs_;
  std::vector<std::string> warnings_;
  std::set<std::string> issued_warnings_;
  std::exception_ptr error_;
  std::atomic<bool> stopping_ = false;
};

}  // namespace sonde::sim
