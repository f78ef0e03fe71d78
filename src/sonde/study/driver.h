// The loop: plan a batch, have it run, refit, and again until the study stops.
#pragma once

#include <atomic>
#include <functional>

#include "sonde/sim/executor.h"
#include "sonde/study/study.h"

namespace sonde {

/// What a driver shares with a signal handler.
struct Interrupt {
  enum class Request {
    none,
    cancel,  ///< Terminates the active runs.
    detach,  ///< Leaves jobs on a cluster for the next driver.
  };

  std::atomic<Request> request = Request::none;
  /// While false, the process may exit immediately without losing work.
  std::atomic<bool> has_active_runs = false;
};

struct DriveOptions {
  /// Plans more runs while others are active, instead of waiting for the whole batch.
  bool async = false;
  /// Takes every failure as data, and never as an outage.
  bool keep_going = false;
  /// If false, a study that has spent its budget ends without fitting the last results.
  bool final_fit = true;
  Interrupt* interrupt = nullptr;
  /// Called whenever results have arrived, and several times a second in any case.
  std::function<void(const Study&)> on_progress;
  /// Called after each new fit, which is the last of the study's history.
  std::function<void(const Study&)> on_fit;

  bool is_interrupted() const {
    return interrupt != nullptr && interrupt->request != Interrupt::Request::none;
  }
};

/// Returns false if interrupted. The executor must write its results to the study's journal. Throws
/// SimulatorError on an outage, whose runs are pending again.
bool drive_study(Study& study, Executor& executor, const DriveOptions& options);

}  // namespace sonde
