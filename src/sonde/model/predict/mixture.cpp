#include "sonde/model/predict/mixture.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/predict/mixture_reduction.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

PredictiveDistribution mix_distributions(std::span<const PredictiveDistribution> components,
                                         std::span<const double> weights) {
  std::vector<Prediction> predictions;
  std::vector<WeightedDistribution> distributions;
  for (std::size_t k = 0; k < components.size(); ++k) {
    predictions.push_back(components[k].prediction);
    distributions.push_back({weights[k], components[k].distribution});
  }
  PredictiveDistribution mixture{mix_predictions(predictions, weights),
                                 make_mixture_distribution(std::move(distributions)), 0};
  for (std::size_t k = 0; k < components.size(); ++k) {
    const double deviation = predictions[k].noise_variance / mixture.prediction.noise_variance - 1;
    mixture.inflation += weights[k] * components[k].inflation;
    mixture.log_noise_variance += weights[k] * (components[k].log_noise_variance +
                                                (std::isnan(deviation) ? 0 : square(deviation)));
  }
  return mixture;
}

Linearization linearize_mixture(std::vector<PosteriorPtr> components,
                                std::span<const double> weights, std::size_t correlated_count) {
  const Index size = components[0]->size();
  Linearization terms{.inputs = std::move(components),
                      .jacobian = Matrix(size, correlated_count),
                      .low_rank = Matrix(correlated_count, size)};
  std::vector<Prediction> marginals(weights.size());
  terms.marginals.reserve(size);
  for (Index i = 0; i < size; ++i) {
    for (std::size_t k = 0; k < weights.size(); ++k) {
      marginals[k] = terms.inputs[k]->get_marginals()[i];
    }
    const double mean = terms.marginals.emplace_back(mix_predictions(marginals, weights)).mean;
    for (Index k = 0; k < terms.jacobian.cols(); ++k) {
      terms.jacobian(i, k) = std::sqrt(weights[k]);
      terms.low_rank(k, i) = std::sqrt(weights[k]) * (marginals[k].mean - mean);
    }
  }
  return terms;
}

// Likelihoods that agree on the response can differ in the distribution of a run, so that always
// comes from all of them.
class MixturePredictor : public TrainedPredictor {
 public:
  MixturePredictor(DatasetPtr input_dataset, std::vector<TrainedPredictorPtr> components,
                   std::vector<double> weights, bool is_reduced)
      : TrainedPredictor(std::move(input_dataset)),
        components_(std::move(components)),
        weights_(std::move(weights)),
        kept_(make_row_range(0, std::ssize(weights_))),
        kept_weights_(weights_) {
    if (!is_reduced) return;
    kept_ = reduce_mixture(
        kept_weights_, std::ssize(dataset().points),
        [&](std::size_t k, Index i) { return components_[k]->compute_loo()[i].prediction; });
  }

  std::vector<double> predict_mean(Locations locations) const override {
    Vector mean = Vector::Zero(std::ssize(locations));
    for (std::size_t k = 0; k < kept_.size(); ++k) {
      mean += kept_weights_[k] * to_eigen(components_[kept_[k]]->predict_mean(locations));
    }
    return to_std(mean);
  }

  // Each component is itself a mixture of structures, so one covariance is the affordable number.
  PosteriorPtr compute_posterior(Locations locations) const override {
    std::vector<PosteriorPtr> posteriors;
    posteriors.reserve(kept_.size());
    for (const Index k : kept_) posteriors.push_back(components_[k]->compute_posterior(locations));
    Linearization terms = linearize_mixture(std::move(posteriors), kept_weights_, 1);
    terms.get_run_distribution = [this, copied = std::vector(locations.begin(), locations.end()),
                                  others = std::make_shared<std::vector<Lazy<PosteriorPtr>>>(
                                      components_.size())](Posteriors inputs, Index i) {
      std::vector<PredictiveDistribution> distributions;
      for (Index k = 0; k < std::ssize(components_); ++k) {
        const auto match = std::ranges::find(kept_, k);
        const auto compute = [&] { return components_[k]->compute_posterior(copied); };
        const PosteriorPtr& posterior =
            match != kept_.end() ? inputs[match - kept_.begin()] : (*others)[k].get(compute);
        distributions.push_back(posterior->get_run_distribution(i));
      }
      return mix_distributions(distributions, weights_);
    };
    return make_linearized_posterior(std::move(terms));
  }

  GaussianPrior compute_prior(Locations locations) const override {
    return components_[0]->compute_prior(locations);
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    std::vector<LooPrediction> loo;
    std::vector<PredictiveDistribution> distributions(components_.size());
    for (const DesignPoint& design_point : dataset().points) {
      double lower_tail = 0;
      double upper_tail = 0;
      for (std::size_t k = 0; k < components_.size(); ++k) {
        const LooPrediction& component = components_[k]->compute_loo()[loo.size()];
        distributions[k] = static_cast<const PredictiveDistribution&>(component);
        lower_tail += weights_[k] * normal_cdf(component.normal_score);
        upper_tail += weights_[k] * normal_cdf(-component.normal_score);
      }
      const double tail =
          std::max(std::min(lower_tail, upper_tail), std::numeric_limits<double>::min());
      loo.push_back(make_loo(design_point, mix_distributions(distributions, weights_),
                             std::copysign(normal_quantile(tail), lower_tail - upper_tail)));
    }
    return loo;
  }

  std::vector<TrainedPredictorPtr> components_;
  std::vector<double> weights_;
  /// The reduced mixture.
  Rows kept_;
  std::vector<double> kept_weights_;
};

}  // namespace

Prediction mix_predictions(std::span<const Prediction> components,
                           std::span<const double> weights) {
  Prediction mixture;
  for (std::size_t k = 0; k < components.size(); ++k) {
    mixture.mean += weights[k] * components[k].mean;
  }
  double between = 0;
  double lower_square = 0;
  double upper_square = 0;
  double min_lower = kInfinity;
  double max_upper = -kInfinity;
  for (std::size_t k = 0; k < components.size(); ++k) {
    const Prediction& component = components[k];
    const double deviation = component.mean - mixture.mean;
    mixture.variance += weights[k] * (component.variance + square(deviation));
    between += weights[k] *
               (component.between_component_fraction * component.variance + square(deviation));
    mixture.noise_variance += weights[k] * component.noise_variance;
    if (std::isnan(components[0].lower_margin)) continue;
    lower_square += weights[k] * (square(component.get_lower_margin()) + square(kZ95 * deviation));
    upper_square += weights[k] * (square(component.get_upper_margin()) + square(kZ95 * deviation));
    min_lower = std::min(min_lower, component.lower());
    max_upper = std::max(max_upper, component.upper());
  }
  if (between > 0) mixture.between_component_fraction = between / mixture.variance;
  // Normal components give a normal interval.
  if (std::isnan(components[0].lower_margin)) return mixture;
  mixture.lower_margin = std::min(std::sqrt(lower_square), mixture.mean - min_lower);
  mixture.upper_margin = std::min(std::sqrt(upper_square), max_upper - mixture.mean);
  return mixture;
}

PosteriorPtr mix_posteriors(std::vector<PosteriorPtr> components, std::span<const double> weights) {
  if (components.size() == 1) return std::move(components[0]);
  Linearization terms = linearize_mixture(std::move(components), weights, weights.size());
  terms.get_run_distribution = [weights](Posteriors inputs, Index i) {
    std::vector<PredictiveDistribution> distributions;
    for (const PosteriorPtr& input : inputs)
      distributions.push_back(input->get_run_distribution(i));
    return mix_distributions(distributions, weights);
  };
  return make_linearized_posterior(std::move(terms));
}

TrainedPredictorPtr make_mixture_predictor(DatasetPtr dataset,
                                           std::vector<TrainedPredictorPtr> components,
                                           std::vector<double> weights, bool is_reduced) {
  if (components.size() == 1) return components[0];
  return std::make_shared<MixturePredictor>(std::move(dataset), std::move(components),
                                            std::move(weights), is_reduced);
}

}  // namespace sonde::gp
