// Predicts a functional of the run distribution: a quantile, standard deviation or probability.
#pragma once

#include <functional>

#include "sonde/model/predict/statistics/run_distribution.h"

namespace sonde {

/// Functions of the posterior's calibrated run distribution at one point.
struct Functional {
  std::function<Prediction(const Point&, const RunStatistics&)> estimate;
  /// The mean of `estimate`, if there is a faster way to it.
  std::function<double(const Point&, const RunStatistics&)> estimate_mean;
  /// Only for a probability: that of the event in one new run.
  std::function<double(const Point&, const RunStatistics&)> predict_event;
};

/// `distribution` is that of `source`, and `run_model` is `source` plus any deterministic offset.
/// `dataset` is that of `run_model`, or for a probability the event's indicators.
TrainedPredictorPtr make_statistic_predictor(DatasetPtr dataset, ModelPtr source,
                                             std::shared_ptr<const RunDistribution> distribution,
                                             ModelPtr run_model, Functional functional);

}  // namespace sonde
