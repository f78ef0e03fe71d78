// Counts and costs of a study's runs.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sonde/space/run.h"

namespace sonde {

struct RunCounts {
  std::int64_t ok = 0;
  std::int64_t failed = 0;
  std::int64_t pending = 0;
  /// Of the finished runs whose time is known, and how many those are.
  double seconds = 0;
  std::int64_t timed_count = 0;

  std::int64_t finished() const { return ok + failed; }
  double mean_seconds() const {
    return timed_count > 0 ? seconds / static_cast<double>(timed_count) : kNaN;
  }
  /// A `sign` of -1 removes the run.
  void add(const RunResult& result, int sign = 1);
};

struct RunTotals {
  RunCounts all;
  std::vector<RunCounts> by_fidelity;

  RunTotals(int fidelity_count, std::span<const Run> runs);
  void add(const Run& run, int sign = 1);

  /// Of the finished runs, given the cost of one at each fidelity. An unknown cost counts as 0.
  double cost(std::span<const double> fidelity_costs) const;
};

/// Good runs with no value of this output, which was added after they were made.
std::int64_t count_missing_values(std::span<const Run> runs, std::size_t output);

/// Distinct points that have a good run, at whichever fidelities.
std::int64_t count_points(const Space& space, std::span<const Run> runs);

}  // namespace sonde
