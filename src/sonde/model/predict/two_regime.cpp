#include "sonde/model/predict/two_regime.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/predict/linearized_posterior.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

// At a design point with no run in the regime, the ordinary prediction is the LOO prediction.
std::vector<PredictiveDistribution> predict_regime_loo(const TrainedPredictor& regime,
                                                       const Dataset& dataset) {
  std::vector<PredictiveDistribution> loo = regime.predict_distributions(get_locations(dataset));
  const std::vector<DesignPoint>& regime_points = regime.dataset().points;
  for (std::size_t i = 0, next = 0; next < regime_points.size(); ++i) {
    if (regime_points[next].location != dataset.points[i].location) continue;
    loo[i] = static_cast<const PredictiveDistribution&>(regime.compute_loo()[next++]);
  }
  return loo;
}

class TwoRegimeDistribution : public Distribution {
 public:
  TwoRegimeDistribution(ProbabilityEstimate upper_probability, DistributionPtr lower,
                        DistributionPtr upper)
      : upper_probability_(upper_probability),
        lower_(std::move(lower)),
        upper_(std::move(upper)),
        mixture_(make_mixture_distribution(
            {{1 - upper_probability.mean, lower_}, {upper_probability.mean, upper_}})) {}

  double cdf(double value) const override { return mixture_->cdf(value); }
  double quantile(double probability) const override { return mixture_->quantile(probability); }
  ProbabilityEstimate estimate_cdf(double value) const override {
    const ProbabilityEstimate lower = lower_->estimate_cdf(value);
    const ProbabilityEstimate upper = upper_->estimate_cdf(value);
    const auto [p, variance] = upper_probability_;
    return {std::lerp(lower.mean, upper.mean, p), variance * square(upper.mean - lower.mean) +
                                                      (square(1 - p) + variance) * lower.variance +
                                                      (square(p) + variance) * upper.variance};
  }

 private:
  ProbabilityEstimate upper_probability_;
  DistributionPtr lower_;
  DistributionPtr upper_;
  DistributionPtr mixture_;
};

// The true indicator is 0 or 1, so the interval includes both unless one is improbable.
Prediction to_indicator(Prediction probability) {
  probability.variance += std::exchange(probability.noise_variance, 0);
  if (probability.lower() < 0.5) probability.lower_margin = probability.mean;
  if (probability.upper() > 0.5) probability.upper_margin = 1 - probability.mean;
  return probability;
}

class TwoRegimePredictor : public CompositePredictor {
 public:
  TwoRegimePredictor(DatasetPtr dataset, const Regimes& regimes)
      : CompositePredictor(std::move(dataset), {regimes.classifier, regimes.lower, regimes.upper}),
        threshold_(regimes.threshold),
        is_jump_(regimes.is_jump) {}

  std::vector<double> predict_mean(Locations locations) const override {
    std::vector<double> means = input(0).predict_mean(locations);
    const std::vector<double> lower = input(1).predict_mean(locations);
    const std::vector<double> upper = input(2).predict_mean(locations);
    for (std::size_t i = 0; i < means.size(); ++i) {
      means[i] =
          std::lerp(std::min(lower[i], threshold_), std::max(upper[i], threshold_), means[i]);
    }
    return means;
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    const std::vector<PredictiveDistribution> lower = predict_regime_loo(input(1), dataset());
    const std::vector<PredictiveDistribution> upper = predict_regime_loo(input(2), dataset());
    std::vector<LooPrediction> loo(lower.size());
    for (std::size_t i = 0; i < loo.size(); ++i) {
      loo[i] = make_loo(dataset().points[i],
                        make_predictive(input(0).compute_loo()[i], lower[i], upper[i]));
    }
    return loo;
  }

  PredictiveDistribution get_run_distribution(Posteriors inputs, Index index) const override {
    return make_predictive(inputs[0]->get_run_distribution(index),
                           inputs[1]->get_run_distribution(index),
                           inputs[2]->get_run_distribution(index));
  }

  PredictiveDistribution make_predictive(const PredictiveDistribution& classifier,
                                         const PredictiveDistribution& lower,
                                         const PredictiveDistribution& upper) const {
    const Prediction inputs[] = {classifier.prediction, lower.prediction, upper.prediction};
    const double p = 1 - classifier.distribution->cdf(0);
    const double variance = is_jump_ ? p * (1 - p) : std::min(inputs[0].variance, p * (1 - p));
    const auto noise = [&](double q) {
      return std::lerp(inputs[1].noise_variance, inputs[2].noise_variance, q) +
             (is_jump_ ? 0 : square(inputs[2].mean - inputs[1].mean) * q * (1 - q));
    };
    // The noise can peak inside the probability's interval, so the larger change is used.
    const auto log_ratio = [&](double q) { return std::abs(std::log(noise(q) / noise(p))); };
    const double log_margin =
        std::max(log_ratio(std::clamp(inputs[0].lower(), p / 10, p)),
                 log_ratio(std::clamp(inputs[0].upper(), p, 1 - (1 - p) / 10)));
    return {linearize(inputs).prediction,
            std::make_shared<TwoRegimeDistribution>(ProbabilityEstimate{p, variance},
                                                    lower.distribution, upper.distribution),
            std::lerp(lower.inflation, upper.inflation, p),
            std::lerp(lower.log_noise_variance, upper.log_noise_variance, p) +
                (std::isfinite(log_margin) ? square(log_margin / kZ95) : 0)};
  }

  PointLinearization linearize(std::span<const Prediction> inputs) const override {
    const Prediction probability = is_jump_ ? to_indicator(inputs[0]) : inputs[0];
    const Prediction& lower = inputs[1];
    const Prediction& upper = inputs[2];
    // A regime's predictor can extrapolate across the threshold where the regime has no runs.
    const double low = std::min(lower.mean, threshold_);
    const double high = std::max(upper.mean, threshold_);
    const double p = probability.mean;
    const double gap = high - low;
    const double lower_weight = std::sqrt(square(1 - p) + probability.variance);
    const double upper_weight = std::sqrt(square(p) + probability.variance);
    const double lower_margin =
        std::hypot(gap * (p - probability.lower()), lower_weight * (lower.mean - lower.lower()),
                   p * (high - std::max(upper.lower(), threshold_)));
    const double upper_margin =
        std::hypot(gap * (probability.upper() - p), upper_weight * (upper.upper() - upper.mean),
                   (1 - p) * (std::min(lower.upper(), threshold_) - low));
    const double mean = std::lerp(low, high, p);
    return {{mean,
             square(gap) * probability.variance + square(lower_weight) * lower.variance +
                 square(upper_weight) * upper.variance,
             square(gap) * probability.noise_variance +
                 std::lerp(lower.noise_variance, upper.noise_variance, p),
             std::min(lower_margin, mean - std::min(low, lower.lower())),
             std::min(upper_margin, std::max(high, upper.upper()) - mean)},
            {gap, 1 - p, p}};
  }

  double threshold_;
  bool is_jump_;
};

}  // namespace

TrainedPredictorPtr make_two_regime_predictor(DatasetPtr dataset, const Regimes& regimes) {
  return std::make_shared<TwoRegimePredictor>(std::move(dataset), regimes);
}

}  // namespace sonde::gp
