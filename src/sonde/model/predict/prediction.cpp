#include "sonde/model/predict/prediction.h"

#include <algorithm>
#include <cmath>

#include "sonde/stats/distributions.h"

namespace sonde {

double Prediction::se() const { return unit * std::sqrt(std::max(variance, 0.0)); }
double Prediction::noise_sd() const { return unit * std::sqrt(noise_variance); }
double Prediction::lower() const { return std::max(mean - get_lower_margin(), lower_bound); }
double Prediction::upper() const { return std::min(mean + get_upper_margin(), upper_bound); }

double Prediction::get_effective_noise_variance() const {
  return std::isnan(effective_noise_variance) ? noise_variance : effective_noise_variance;
}

double Prediction::get_lower_margin() const {
  return std::isnan(lower_margin) ? kZ95 * se() : lower_margin;
}

double Prediction::get_upper_margin() const {
  return std::isnan(upper_margin) ? kZ95 * se() : upper_margin;
}

double Prediction::se_towards(double value) const {
  const double margin = value < mean ? lower_margin : upper_margin;
  return std::isnan(margin) ? se() : margin / kZ95;
}

bool Prediction::is_symmetric() const {
  const double margin = get_lower_margin();
  return margin == get_upper_margin() && mean - margin >= lower_bound &&
         mean + margin <= upper_bound;
}

double model_fraction(const Prediction& prediction, double runs) {
  const double total = prediction.variance + prediction.noise_variance / runs;
  return total > 0 ? prediction.variance / total : 0;
}

PredictiveDistribution make_normal_predictive(const Prediction& prediction) {
  const DistributionPtr normal =
      make_normal_distribution(prediction.mean, prediction.variance + prediction.noise_variance);
  return {prediction, make_uncertain_distribution(normal, model_fraction(prediction, 1))};
}

LooPrediction make_normal_loo(const DesignPoint& design_point, double residual,
                              double residual_variance, double noise_variance) {
  const ReplicationSummary& runs = design_point.summary;
  const double variance = std::max(residual_variance - noise_variance / runs.count, 0.0);
  return {make_normal_predictive({runs.mean - residual, variance, noise_variance}), residual,
          residual_variance, residual_variance > 0 ? residual / std::sqrt(residual_variance) : 0};
}

LooPrediction make_loo(const DesignPoint& design_point, const PredictiveDistribution& predictive) {
  return make_loo(design_point, predictive,
                  compute_normal_score(design_point, *predictive.distribution,
                                       model_fraction(predictive.prediction, 1)));
}

LooPrediction make_loo(const DesignPoint& design_point, const PredictiveDistribution& predictive,
                       double normal_score) {
  const ReplicationSummary& runs = design_point.summary;
  const Prediction& prediction = predictive.prediction;
  return {predictive, runs.mean - prediction.mean,
          prediction.variance + prediction.noise_variance / runs.count, normal_score};
}

double compute_normal_score(const DesignPoint& design_point, const Distribution& distribution,
                            double model_fraction) {
  const double count = design_point.summary.count;
  double sum = 0;
  for (const Replicate& run : design_point.replicates) sum += distribution.compute_score(run.value);
  return sum / count / std::sqrt(model_fraction + (1 - model_fraction) / count);
}

}  // namespace sonde
