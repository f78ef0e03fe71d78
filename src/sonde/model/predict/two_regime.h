// Runs that fall into two regimes, such as an epidemic that dies out or spreads, or the two sides
// of a discontinuity. By the law of total expectation, the mean is unbiased for any threshold.
#pragma once

#include "sonde/model/predict/predictor.h"

namespace sonde::gp {

struct Regimes {
  /// Runs above this value are in the upper regime.
  double threshold = 0;
  /// The regime is a deterministic function of the point, so its probability is model uncertainty
  /// and not noise.
  bool is_jump = false;
  /// Of the probability of the upper regime.
  TrainedPredictorPtr classifier;
  TrainedPredictorPtr lower;
  TrainedPredictorPtr upper;
};

TrainedPredictorPtr make_two_regime_predictor(DatasetPtr dataset, const Regimes& regimes);

}  // namespace sonde::gp
