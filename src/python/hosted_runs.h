// An executor whose runs the host program executes. The host's thread acts as a slot: it takes a
// run, and stores the result before it takes the next.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>

#include "sonde/render/json.h"
#include "sonde/sim/run_queue.h"
#include "sonde/sim/text/parsed_value.h"

namespace sonde::python {

/// Thread-safe, and usable before and after the lifetime of the study's executor.
class HostedRuns {
 public:
  /// `notify` is called when the setup or a new run is available.
  explicit HostedRuns(std::function<void()> notify) : notify_(std::move(notify)) {}

  /// `slot_count` is the default for `options.jobs`. The executor must not outlive this object.
  std::unique_ptr<Executor> open_executor(const Simulation& simulation,
                                          const ExecutorOptions& options, ExecutorHooks hooks,
                                          int slot_count);

  /// The factors, fields, fidelities and job count; null until an executor is opened.
  Json get_setup() const;
  /// Returns the next run, if any, without blocking.
  std::optional<Run> take_run();
  /// Stores the result of a run from `take_run`. Does nothing once the executor is closed.
  void deliver(std::int64_t id, const sim::ParsedValues& readings, double seconds);
  void deliver(std::int64_t id, RunResult result);

 private:
  class HostExecutor;
  struct ActiveRun {
    Run run;
    int retries_left = 0;
  };

  void close_executor();

  std::function<void()> notify_;
  mutable std::mutex mutex_;
  /// Set once, before any run can be taken.
  Simulation simulation_;
  Json setup_;
  /// Null unless an executor is open.
  sim::RunQueue* queue_ = nullptr;
  std::map<std::int64_t, ActiveRun> active_runs_;
  /// Failed runs to retry, ahead of the queue.
  std::deque<std::int64_t> retry_queue_;
};

}  // namespace sonde::python
