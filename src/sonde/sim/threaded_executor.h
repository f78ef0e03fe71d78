#pragma once

#include <thread>

#include "sonde/sim/executor.h"
#include "sonde/sim/run_queue.h"

namespace sonde::sim {

/// An executor whose threads consume a RunQueue. A derived class must call stop_threads() before
/// its members are destroyed.
class ThreadedExecutor : public Executor {
 public:
  std::vector<Run> wait(std::chrono::milliseconds timeout) override;
  std::vector<std::int64_t> withdraw_queued_runs() override;
  void cancel() override;

 protected:
  explicit ThreadedExecutor(ExecutorHooks hooks) : queue_(std::move(hooks)) {}

  RunQueue& queue() { return queue_; }
  /// The thread blocks all signals. An exception from it stops the executor and is rethrown by
  /// wait().
  void start_thread(std::function<void()> thread_function);
  std::size_t thread_count() const { return threads_.size(); }
  /// Stops and joins the threads.
  void stop_threads();

 private:
  RunQueue queue_;
  std::vector<std::thread> threads_;
};

std::unique_ptr<Executor> make_slurm_executor(const Simulation& simulation,
                                              const ExecutorOptions& options, ExecutorHooks hooks);

}  // namespace sonde::sim
