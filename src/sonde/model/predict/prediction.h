// What a model predicts at one location.
#pragma once

#include "sonde/model/data/dataset.h"
#include "sonde/model/likelihood/distribution.h"

namespace sonde {

/// The marginal posterior of the response.
struct Prediction {
  double mean = 0;
  /// Of the predicted mean.
  double variance = 0;
  /// Of one run.
  double noise_variance = 0;
  /// Distances from the mean to the ends of the 95% interval; NaN for a normal interval.
  double lower_margin = kNaN;
  double upper_margin = kNaN;
  /// The output's range, to which the interval is clipped.
  double lower_bound = -kInfinity;
  double upper_bound = kInfinity;
  /// The variances are in the square of this; see FittedModel::unit.
  double unit = 1;
  /// For a quantile, sd or probability: the variance of a direct measurement of it that is as
  /// informative as one run. NaN for a mean.
  double effective_noise_variance = kNaN;
  /// The fraction of `variance` that is between the components of a mixture.
  double between_component_fraction = 0;

  double se() const;
  double noise_sd() const;
  /// `effective_noise_variance`, or `noise_variance` for a mean.
  double get_effective_noise_variance() const;
  /// The ends of the 95% interval for the true mean.
  double lower() const;
  double upper() const;
  bool covers(double value) const { return lower() <= value && value <= upper(); }
  /// The margins before clipping, also for a normal interval.
  double get_lower_margin() const;
  double get_upper_margin() const;
  /// The standard error of a normal interval with the same margin on the side of `value`.
  double se_towards(double value) const;
  /// Whether the interval is the mean plus or minus one margin.
  bool is_symmetric() const;
};

/// The fraction of the variance of the mean of `runs` new runs that is model uncertainty.
double model_fraction(const Prediction& prediction, double runs);

/// The posterior predictive distribution of one new run.
struct PredictiveDistribution {
  Prediction prediction;
  /// Includes the model uncertainty before inflation.
  DistributionPtr distribution;
  /// The factor by which the interval of `prediction` inflates that uncertainty.
  double inflation = 1;
  /// The variance of the logarithm of the estimated noise variance.
  double log_noise_variance = 0;
};

PredictiveDistribution make_normal_predictive(const Prediction& prediction);

/// The leave-one-out (LOO) prediction of a design point: without its runs, at the fitted
/// hyperparameters, and before inflation.
struct LooPrediction : PredictiveDistribution {
  /// The design point's mean minus the prediction.
  double residual = 0;
  /// In the square of `prediction.unit`.
  double residual_variance = 0;
  /// The residual, transformed to be standard normal if the model is correct.
  double normal_score = 0;
};

/// For a normal residual. `noise_variance` is that of one run.
LooPrediction make_normal_loo(const DesignPoint& design_point, double residual,
                              double residual_variance, double noise_variance);
/// For independent runs of any distribution, whose ranks give the normal score.
LooPrediction make_loo(const DesignPoint& design_point, const PredictiveDistribution& predictive);
LooPrediction make_loo(const DesignPoint& design_point, const PredictiveDistribution& predictive,
                       double normal_score);

/// The normal score of a design point's runs under `distribution`, of whose variance
/// `model_fraction` is common to them.
double compute_normal_score(const DesignPoint& design_point, const Distribution& distribution,
                            double model_fraction);

}  // namespace sonde
