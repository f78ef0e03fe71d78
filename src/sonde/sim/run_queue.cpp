#include "sonde/sim/run_queue.h"

#include <algorithm>
#include <utility>

namespace sonde::sim {

void RunQueue::enqueue(std::span<const Run> runs) {
  const std::lock_guard lock(mutex_);
  for (const Run& run : runs) {
    queue_.emplace_back(run).result = {};
    has_new_runs_ = true;
    work_available_.notify_one();
  }
}

std::vector<Run> RunQueue::take_while(const std::function<bool(const Run&)>& predicate) {
  const std::lock_guard lock(mutex_);
  std::vector<Run> runs;
  for (; !queue_.empty() && predicate(queue_.front()); queue_.pop_front()) {
    runs.push_back(std::move(queue_.front()));
  }
  return runs;
}

std::optional<Run> RunQueue::take() {
  std::unique_lock lock(mutex_);
  work_available_.wait(lock, [&] { return stopping_ || !queue_.empty(); });
  if (stopping_) return std::nullopt;
  Run run = std::move(queue_.front());
  queue_.pop_front();
  return run;
}

std::size_t RunQueue::size() const {
  const std::lock_guard lock(mutex_);
  return queue_.size();
}

void RunQueue::wait_for_work(std::chrono::milliseconds timeout) {
  std::unique_lock lock(mutex_);
  work_available_.wait_for(lock, timeout, [&] { return stopping_ || has_new_runs_; });
  has_new_runs_ = false;
}

void RunQueue::deliver(Run run) {
  const std::lock_guard store_lock(store_mutex_);
  if (hooks_.store_result) hooks_.store_result(run);
  {
    const std::lock_guard lock(mutex_);
    finished_runs_.push_back(std::move(run));
  }
  result_available_.notify_one();
}

void RunQueue::hold(Run run, std::chrono::steady_clock::time_point release_time) {
  const std::lock_guard lock(mutex_);
  held_runs_.emplace(release_time, std::move(run));
  held_runs_changed_.notify_one();
}

std::vector<Run> RunQueue::take_released(std::chrono::steady_clock::time_point min_time) {
  std::unique_lock lock(mutex_);
  std::vector<Run> runs;
  while (!stopping_ && runs.empty()) {
    if (held_runs_.empty()) {
      held_runs_changed_.wait(lock);
      continue;
    }
    const auto now = std::chrono::steady_clock::now();
    const auto release_time = std::max(held_runs_.begin()->first, queue_.empty() ? now : min_time);
    if (now < release_time) {
      held_runs_changed_.wait_until(lock, release_time);
      continue;
    }
    while (!held_runs_.empty() && held_runs_.begin()->first <= now) {
      runs.push_back(std::move(held_runs_.extract(held_runs_.begin()).mapped()));
    }
  }
  return runs;
}

void RunQueue::warn(const std::string& text) {
  const std::lock_guard lock(mutex_);
  warnings_.push_back(text);
}

void RunQueue::warn_once(const std::string& text) {
  const std::lock_guard lock(mutex_);
  if (issued_warnings_.insert(text).second) warnings_.push_back(text);
}

void RunQueue::stop(std::exception_ptr error) {
  const std::lock_guard lock(mutex_);
  if (!stopping_.exchange(true)) error_ = std::move(error);
  work_available_.notify_all();
  result_available_.notify_all();
  held_runs_changed_.notify_all();
}

std::vector<Run> RunQueue::wait(std::chrono::milliseconds timeout) {
  std::unique_lock lock(mutex_);
  result_available_.wait_for(lock, timeout, [&] { return !finished_runs_.empty() || error_; });
  std::vector<Run> finished = std::exchange(finished_runs_, {});
  const std::exception_ptr error = finished.empty() ? std::exchange(error_, nullptr) : nullptr;
  lock.unlock();
  flush_warnings();
  if (error) std::rethrow_exception(error);
  return finished;
}

void RunQueue::flush_warnings() {
  std::unique_lock lock(mutex_);
  const std::vector<std::string> warnings = std::exchange(warnings_, {});
  lock.unlock();
  for (const std::string& text : warnings) {
    if (hooks_.warn) hooks_.warn(text);
  }
}

}  // namespace sonde::sim
