// The distribution of one run.
#pragma once

#include <memory>

#include "sonde/stats/random.h"

namespace sonde {

/// Posterior mean and variance of a probability.
struct ProbabilityEstimate {
  double mean = 0;
  double variance = 0;
};

class Distribution {
 public:
  virtual ~Distribution() = default;

  /// The probability that a run gives `value` or less.
  virtual double cdf(double value) const = 0;
  /// The smallest value at which `cdf` reaches `probability`, which is in (0, 1).
  virtual double quantile(double probability) const = 0;
  /// Posterior moments of the true CDF at `value`. `cdf` itself includes the model uncertainty.
  virtual ProbabilityEstimate estimate_cdf(double value) const { return {cdf(value)}; }

  /// The normal quantile of the rank of `value`; at a point mass, of its mid-rank.
  double compute_score(double value) const;
  double draw(Random& random) const { return quantile(random.uniform()); }
};

using DistributionPtr = std::shared_ptr<const Distribution>;

/// A point mass if `variance` is 0.
DistributionPtr make_normal_distribution(double mean, double variance);

/// A probability in probit form: P(center + sqrt(fraction) * error + sqrt(1 - fraction) * noise >
/// 0), conditional on the model's standard normal error.
struct UncertainScore {
  double center = 0;
  double fraction = 0;

  static UncertainScore from_estimate(const ProbabilityEstimate& estimate);
  ProbabilityEstimate to_estimate() const;
};

/// Adds `estimate_cdf` to `distribution`, of whose variance `fraction` is model uncertainty.
DistributionPtr make_uncertain_distribution(DistributionPtr distribution, double fraction);

}  // namespace sonde
