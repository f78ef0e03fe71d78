// Executes runs locally or on a cluster, and returns their results.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "sonde/sim/options.h"
#include "sonde/space/run.h"

namespace sonde {

struct ExecutorHooks {
  /// Called with each finished run, from the executor's threads but never concurrently. Unless the
  /// simulator handles SIGTERM, the slot starts no other run before it returns, so a caller that
  /// stores the run here repeats at most one run per slot after SIGKILL. It should not sync to
  /// disk; that can follow wait(), for many runs at once. An exception stops the executor and is
  /// rethrown by wait().
  std::function<void(const Run&)> store_result;
  /// Called from wait() and cancel() with a message for the user, such as an unreachable
  /// controller.
  std::function<void(const std::string&)> warn;
  /// Whether the caller has received a stop signal. The signal may have reached a simulator too,
  /// so a local run that ends from then on gets no result. Called from the executor's threads.
  std::function<bool()> is_interrupted;
};

/// Not thread-safe. The destructor terminates local processes, but leaves Slurm jobs for the next
/// driver to recover.
class Executor {
 public:
  virtual ~Executor() = default;

  /// Queues runs, which start in this order, and returns immediately. The first call must include
  /// every run that an earlier driver left pending: those in existing Slurm jobs are recovered
  /// instead of resubmitted.
  virtual void submit(std::span<const Run> runs) = 0;

  /// Returns the runs that have finished since the last call, after any retries. Waits up to
  /// `timeout` for the first. A failure's detail ends with the command line.
  virtual std::vector<Run> wait(std::chrono::milliseconds timeout) = 0;

  /// Removes the runs that have not started, and returns their ids.
  virtual std::vector<std::int64_t> withdraw_queued_runs() = 0;

  /// Terminates all runs, which get no result. Afterwards `store_result` is not called again, and
  /// one more wait() returns the runs that had already finished.
  virtual void cancel() = 0;

  /// The number of runs that execute concurrently.
  virtual int slot_count() const = 0;
};

/// Throws InputError if a program, template or plugin is missing or does not match the study.
std::unique_ptr<Executor> make_executor(const Simulation& simulation,
                                        const ExecutorOptions& options, ExecutorHooks hooks = {});
using ExecutorFactory = std::function<decltype(make_executor)>;

}  // namespace sonde
