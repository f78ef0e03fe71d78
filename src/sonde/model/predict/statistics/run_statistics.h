// Statistics of the run distribution at one location.
#pragma once

#include "sonde/model/predict/statistics/local_correction.h"
#include "sonde/model/predict/statistics/support.h"

namespace sonde {

/// It must not outlive the RunDistribution that made it.
struct RunStatistics {
  PredictiveDistribution predictive;
  /// For the true distribution, and for a new run, in which the model's error attenuates it.
  gp::LocalCorrection correction, new_run_correction;
  /// Relative deviation of the variance from the likelihood's.
  gp::DeviationMoments variance_deviation;
  const gp::Support* support = nullptr;
  /// The number of independent runs behind the corrections.
  double runs = 1;
  /// The values of the runs at exactly this location, in increasing order.
  std::span<const double> observed;

  /// These are of the true distribution, each with its 95% interval, which overlaps the
  /// distribution-free interval of `observed`. Quantiles never cross.
  Prediction estimate_quantile(double level) const;
  Prediction estimate_probability(double value) const;
  Prediction estimate_sd() const;
  /// The `mean` of estimate_quantile, in a third of the time.
  double estimate_quantile_mean(double level) const;

  /// Of the predictive distribution of a new run, which includes model uncertainty.
  double new_run_cdf(double value) const;
  double new_run_quantile(double probability) const;

  /// P(run < value) equals P(run <= get_predecessor(value)).
  double get_predecessor(double value) const { return support->get_predecessor(value); }
};

}  // namespace sonde
