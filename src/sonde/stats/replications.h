// The replications at one design point, and their mean and variance.
#pragma once

#include <span>
#include <vector>

#include "sonde/base/numbers.h"

namespace sonde {

/// One output value of one successful run.
struct Replicate {
  /// Counts from 1 at each point. Under common random numbers, equal numbers share a seed.
  int number = 1;
  double value = 0;
  /// The denominator of a ratio output, such as the customers of a renewal cycle whose total wait
  /// is `value`. The mean at a point is sum(value) / sum(weight).
  double weight = 1;
  /// The variance of `value` as the run itself reported it (an `se`, or a series), if it did.
  double variance = kNaN;
  /// The degrees of freedom of `variance`; infinite if it is treated as exact.
  double variance_dof = kInfinity;
};

struct ReplicationSummary {
  int count = 0;
  double mean = kNaN;
  /// The variance of one run, so that the mean's is variance / count. It pools the reported
  /// variances if there are any, and is otherwise the sample variance, or NaN for a single run.
  double variance = kNaN;
  double variance_dof = 0;
  /// `variance` is in units of unit^2.
  double unit = 1;

  double sd() const;
};

/// The runs with their values divided by `unit`.
std::vector<Replicate> rescale_replicates(std::span<const Replicate> replicates, double unit);

/// Pass a `unit` of the values' magnitude if their squares would overflow or underflow.
ReplicationSummary summarize_replicates(std::span<const Replicate> replicates, double unit = 1);

}  // namespace sonde
