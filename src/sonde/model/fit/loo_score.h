// Leave-one-out scores of candidate likelihoods, and the mixture weights derived from them.
#pragma once

#include "sonde/model/data/run_values.h"
#include "sonde/model/fit/fit_plan.h"
#include "sonde/model/predict/predictor.h"

namespace sonde::gp {

/// Components below this weight, relative to the largest, are dropped to save prediction time.
inline constexpr double kMinMixtureWeight = 0.1;

struct LooScore {
  /// For each left-out design point of the highest fidelity: the log predictive density of its
  /// runs; and the residual of their mean and its standard deviation, times the root of their
  /// count.
  Vector log_scores;
  Vector residuals;
  Vector residual_sds;
  /// Root mean square standard error over the region.
  double rms_standard_error = 0;
};

LooScore compute_loo_score(const TrainedPredictor& model, const Space& space,
                           const RunValues& values);

/// The largest weight is 1, unless no score is finite.
std::vector<double> compute_mixture_weights(std::span<const LooScore> scores, const FitPlan& plan);

}  // namespace sonde::gp
