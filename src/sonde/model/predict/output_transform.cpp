#include "sonde/model/predict/output_transform.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "sonde/model/predict/linearized_posterior.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// An OutputTransform evaluated at one location.
struct PointTransform {
  PointTransform(const OutputTransform& transform, const Location& location)
      : unit(transform.unit),
        offset(transform.offset ? transform.offset(location.point) : 0),
        lower_bound(transform.lower_bound),
        upper_bound(transform.upper_bound) {}

  double apply(double value) const {
    return std::clamp(value * unit + offset, lower_bound, upper_bound);
  }
  Prediction apply(Prediction prediction) const;
  PredictiveDistribution apply(PredictiveDistribution predictive) const;

  double unit, offset, lower_bound, upper_bound;
  std::optional<double> inflation;
};

class TransformedDistribution : public Distribution {
 public:
  TransformedDistribution(DistributionPtr input, const PointTransform& transform)
      : input_(std::move(input)), transform_(transform) {}

  double cdf(double value) const override {
    if (value < transform_.lower_bound) return 0;
    return value >= transform_.upper_bound ? 1 : input_->cdf(invert(value));
  }
  double quantile(double probability) const override {
    return transform_.apply(input_->quantile(probability));
  }
  ProbabilityEstimate estimate_cdf(double value) const override {
    if (value < transform_.lower_bound || value >= transform_.upper_bound) return {cdf(value)};
    return input_->estimate_cdf(invert(value));
  }

 private:
  double invert(double value) const { return (value - transform_.offset) / transform_.unit; }

  DistributionPtr input_;
  PointTransform transform_;
};

// A clamped mean keeps its margins, or an interval outside the range would shrink to a point.
Prediction PointTransform::apply(Prediction prediction) const {
  if (inflation) {
    // The short side of a skewed interval depends on the prior more than on the runs.
    const double normal_margin = kZ95 * prediction.se();
    prediction.lower_margin = *inflation * std::max(prediction.get_lower_margin(), normal_margin);
    prediction.upper_margin = *inflation * std::max(prediction.get_upper_margin(), normal_margin);
    prediction.variance *= square(*inflation);
  }
  prediction.mean = apply(prediction.mean);
  prediction.lower_margin *= unit;
  prediction.upper_margin *= unit;
  prediction.lower_bound = apply(prediction.lower_bound);
  prediction.upper_bound = apply(prediction.upper_bound);
  prediction.unit *= unit;
  return prediction;
}

PredictiveDistribution PointTransform::apply(PredictiveDistribution predictive) const {
  predictive.prediction = apply(predictive.prediction);
  predictive.distribution =
      std::make_shared<TransformedDistribution>(std::move(predictive.distribution), *this);
  predictive.inflation *= inflation.value_or(1);
  return predictive;
}

}  // namespace

double OutputTransform::apply(const Location& location, double response) const {
  return PointTransform(*this, location).apply(response);
}

PosteriorPtr OutputTransform::apply(Locations locations, PosteriorPtr posterior) const {
  gp::Linearization terms = gp::make_identity_linearization(std::move(posterior));
  std::vector<PointTransform> transforms;
  transforms.reserve(locations.size());
  for (std::size_t i = 0; i < locations.size(); ++i) {
    PointTransform& transform = transforms.emplace_back(*this, locations[i]);
    if (inflation) transform.inflation = inflation(locations[i], terms.marginals[i].mean);
    terms.marginals[i] = transform.apply(terms.marginals[i]);
  }
  terms.get_run_distribution = [transforms = std::move(transforms)](gp::Posteriors inputs,
                                                                    Eigen::Index i) {
    return transforms[i].apply(inputs[0]->get_run_distribution(i));
  };
  return gp::make_linearized_posterior(std::move(terms));
}

LooPrediction OutputTransform::apply(const DesignPoint& design_point, LooPrediction loo) const {
  const double mean = design_point.summary.mean;
  PredictiveDistribution& predictive = loo;
  predictive = PointTransform(*this, design_point.location).apply(predictive);
  loo.residual = std::clamp(loo.residual * unit, mean - upper_bound, mean - lower_bound);
  return loo;
}

GaussianPrior OutputTransform::apply(Locations locations, GaussianPrior prior) const {
  if (!offset) return prior;
  if (std::exchange(prior.log_link, false)) {
    prior.mean = prior.mean.array().exp();
    prior.covariance = prior.mean.asDiagonal() * prior.covariance * prior.mean.asDiagonal();
  }
  for (Eigen::Index i = 0; i < prior.mean.size(); ++i) prior.mean[i] += offset(locations[i].point);
  return prior;
}

}  // namespace sonde
