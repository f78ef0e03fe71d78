// Distinguishes an outage, in which every run fails for a while, from random or regional failures.
// See docs/studies.md. An improbable streak of failures is tested with a few probe runs from the
// rest of the batch: if one succeeds, the failures count as data. Runs are read in run order, so
// the result does not depend on concurrency or on kills.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "sonde/space/run.h"

namespace sonde {

/// Runs are identified by their index in the study's list of runs.
class OutageDetector {
 public:
  struct Assessment {
    /// If there is an outage, where the streak starts.
    std::optional<std::size_t> outage_start;
    /// Pending runs that would decide a suspected outage, and should run first.
    std::vector<std::size_t> probes;
  };

  /// Failures with ids up to `last_final_run` are never part of a streak.
  OutageDetector(const Space& space, std::int64_t settled_through)
      : space_(space), settled_through_(settled_through) {}

  /// Continues from the previous call up to the first pending run. Pending runs before
  /// `overdue_index` are skipped.
  Assessment assess_runs(std::span<const Run> runs, std::size_t overdue_index = 0);

  /// Where the streak starts, if it is enough for an outage given that no more runs will follow.
  std::optional<std::size_t> find_final_outage() const;

 private:
  /// The failure rate of a class of runs.
  struct Rate {
    double failed = 0;
    double runs = 0;

    double estimate(double min_rate) const;
  };

  struct Streak {
    std::size_t start = 0;
    int length = 0;
    /// The negative log probability of the streak under a working simulator.
    double surprisal = 0;
    std::set<std::int64_t> seeds;
    /// Excluded from the overall rates until the streak ends, so that it does not inflate them.
    Rate at_successful;
    Rate at_new;
  };

  Location get_location(const Run& run) const {
    return {space_.make_point_key(run.point), run.fidelity};
  }
  void add_run(const Run& run);
  void end_streak();
  bool is_suspicious() const;
  std::vector<std::size_t> choose_probes(std::span<const Run> runs) const;

  const Space& space_;
  std::int64_t settled_through_;
  std::size_t cursor_ = 0;
  bool has_any_success_ = false;
  /// Whether each location that has been tried has had a good run.
  std::map<Location, bool> has_succeeded_;
  Rate at_successful_;
  Rate at_new_;
  Streak streak_;
  std::optional<std::vector<std::size_t>> probes_;
  std::set<std::size_t> past_probes_;
};

/// The failed runs of a fidelity that has at least `min_runs` failures and no success.
std::vector<std::size_t> find_failing_fidelity_runs(std::span<const Run> runs, int fidelity_count,
                                                    std::int64_t settled_through,
                                                    std::size_t min_runs);

}  // namespace sonde
