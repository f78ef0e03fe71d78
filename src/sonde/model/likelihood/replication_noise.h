// Noise statistics computed from the replications alone.
#pragma once

#include <vector>

#include "sonde/model/data/problem.h"

namespace sonde::gp {

struct GroupNoise {
  /// Pooled variance of one run; if dof is 0, an initial value that is small relative to the
  /// output's variance.
  double variance = 0;
  double dof = 0;
  /// Replications never differed, so the output is interpolated.
  bool deterministic = false;
  /// The noise level must be estimated by maximum likelihood.
  bool has_few_replicates = false;

  /// Excess kurtosis implied by the runs' skewness. It increases the variance of sample variances.
  double kurtosis = 0;

  /// Prior of the log multiplier of `variance`.
  Prior get_multiplier_prior() const;
};

struct ReplicationNoise {
  explicit ReplicationNoise(const Problem& problem);

  bool has_few_replicates() const;

  /// Sample variance of one run at each design point; NaN without replications. A zero that can
  /// occur by chance, as in four Bernoulli trials, is replaced by a pseudo-count estimate.
  Vector variance;
  /// Infinite where the simulator reported its own standard error.
  Vector dof;
  std::vector<GroupNoise> groups;
};

}  // namespace sonde::gp
