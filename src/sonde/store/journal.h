// The persistence interface of the study loop.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sonde/space/run.h"
#include "sonde/store/records.h"

namespace sonde {

struct DiscardedRun {
  Run run;
  /// The first batch that was planned without it.
  int first_unaffected_batch = 0;
};

/// The persistent state of a study.
struct StudyState {
  StudyProgress progress;
  /// In run order.
  std::vector<Run> runs;
  std::vector<FitRecord> history;
  FitEstimates estimates;
  /// In run order. They are not among `runs`.
  std::vector<DiscardedRun> discarded;
  /// The seeds of the finished runs that do not match the config: they lack one of its factors or
  /// all of its outputs, or have an unknown level or fidelity.
  std::vector<std::int64_t> excluded_seeds;
  /// The pending runs that do not match it.
  std::vector<std::int64_t> stale_pending_ids;

  std::int64_t excluded_count() const { return std::ssize(excluded_seeds); }
};

/// Each call is atomic, thread-safe, and survives a process crash once it returns. The base class
/// stores nothing, for a study in memory.
class Journal {
 public:
  virtual ~Journal() = default;

  /// Inserts the `added` runs with their forecasts, updates the results of `finished`, and replaces
  /// `progress`.
  virtual void save(std::span<const Run> /*added*/, std::span<const Run> /*finished*/,
                    const StudyProgress& /*progress*/) {}
  /// Updates the seed and the replication number of a pending run.
  virtual void save_seed(const Run& /*run*/) {}
  /// Replaces any stored fit with at least as many runs.
  virtual void save_fit(const FitRecord& /*record*/, const FitEstimates& /*estimates*/) {}
  /// Invalidates the stored estimates, so that the next fit has no warm start.
  virtual void drop_estimates() {}
  /// Makes the `failed` runs pending, and deletes the fits that included them and the runs from
  /// `progress.next_run` on.
  virtual void roll_back_outage(std::span<const Run> /*failed*/,
                                const StudyProgress& /*progress*/) {}

  /// Returns when all saved data would survive a power failure. Other threads may save
  /// concurrently.
  virtual void sync() {}
};

}  // namespace sonde
