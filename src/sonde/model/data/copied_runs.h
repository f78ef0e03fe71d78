// Detects rows that are copies of one run, such as pasted or resampled rows of a table.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "sonde/space/run.h"

namespace sonde {

/// The successful runs at one design point.
struct PointRuns {
  std::vector<const Run*> runs;
  int copy_count = 0;
  /// Some of `runs` have equal values, and no seeds that show them to be distinct runs.
  bool has_unseeded_ties = false;
};

/// Keeps one of each set of copies. Runs at one point with equal values of `output` are copies if
/// they have the same seed or, where a seed is unknown, if a tie is improbable at the value's
/// resolution. Ties of binary, count and coarsely rounded values are replications.
void remove_copied_runs(std::span<PointRuns> points, std::size_t output);

}  // namespace sonde
