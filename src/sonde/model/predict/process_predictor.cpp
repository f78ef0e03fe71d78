#include "sonde/model/predict/process_predictor.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sonde/base/parallel.h"
#include "sonde/model/predict/mixture.h"
#include "sonde/model/predict/mixture_reduction.h"
#include "sonde/model/predict/process_summary.h"

namespace sonde::gp {
namespace {

bool matches_sizes(const Problem& problem, const ProcessParameters& parameters) {
  const NoiseParameters& noise = parameters.noise;
  return !parameters.components.empty() && parameters.run_variance.size() == problem.size() &&
         noise.baseline.size() == std::ssize(problem.groups) &&
         (noise.fitted_mean.size() == 0 || noise.fitted_mean.size() == problem.size()) &&
         noise.pseudo_values.size() == noise.rows.size() &&
         noise.pseudo_noise.size() == noise.rows.size() &&
         noise.loo_shift.size() == noise.rows.size() &&
         (noise.rows.array() >= 0 && noise.rows.array() < static_cast<double>(problem.size()))
             .all();
}

}  // namespace

ProcessPredictor::ProcessPredictor(std::shared_ptr<const Problem> problem,
                                   ProcessParameters parameters)
    : TrainedPredictor({problem, &problem->dataset}),
      problem_(std::move(problem)),
      parameters_(std::move(parameters)),
      components_(parameters_.components.size()) {
  if (!matches_sizes(*problem_, parameters_)) {
    throw NumericalError("the stored parameters do not match the size of the dataset");
  }
  mean_noise_ = compute_mean_noise(*problem_, parameters_);
  parallel_for(components_.size(), [&](std::size_t k) {
    components_[k] =
        std::make_unique<ProcessComponent>(*problem_, parameters_.components[k], mean_noise_);
  });
  for (const auto& component : parameters_.components) weights_.push_back(component.weight);
  if (components_.size() > 1 && problem_->plan.uses(OptionalPart::mixture_reduction)) {
    parallel_for(components_.size(), [&](std::size_t k) { components_[k]->compute_loo(); });
    const Rows kept = reduce_mixture(weights_, problem_->size(), [&](std::size_t k, Index i) {
      const LooResiduals& loo = components_[k]->compute_loo();
      return Prediction{loo.value[i], std::max(loo.variance[i] - mean_noise_.variance[i], 0.0)};
    });
    auto all = std::exchange(components_, {});
    for (const Index k : kept) components_.push_back(std::move(all[k]));
  }
  if (!parameters_.noise_is_deferred) get_noise_process();
}

std::vector<double> ProcessPredictor::predict_mean(Locations locations) const {
  const Inputs points = problem_->encode(locations);
  Vector mean = Vector::Zero(points.size());
  for (std::size_t k = 0; k < components_.size(); ++k) {
    mean += weights_[k] * components_[k]->predict_mean(points);
  }
  return to_std(mean);
}

PosteriorPtr ProcessPredictor::compute_posterior(Locations locations) const {
  const Inputs points = problem_->encode(locations);
  std::vector<Linearization> terms(components_.size());
  parallel_for(terms.size(), [&](std::size_t k) { terms[k] = components_[k]->linearize(points); });
  // The components share one noise variance, which depends on the mixture's mean.
  Vector mean = Vector::Zero(points.size());
  for (std::size_t k = 0; k < terms.size(); ++k) {
    for (Index i = 0; i < mean.size(); ++i) mean[i] += weights_[k] * terms[k].marginals[i].mean;
  }
  const Vector noise = get_noise_process().predict_variance(points, mean);
  std::vector<PosteriorPtr> posteriors;
  for (Linearization& component : terms) {
    for (Index i = 0; i < noise.size(); ++i) component.marginals[i].noise_variance = noise[i];
    posteriors.push_back(make_linearized_posterior(std::move(component)));
  }
  return mix_posteriors(std::move(posteriors), weights_);
}

GaussianPrior ProcessPredictor::compute_prior(Locations locations) const {
  return components_[0]->compute_prior(problem_->encode(locations));
}

LooResiduals ProcessPredictor::compute_loo_residuals() const {
  parallel_for(components_.size(), [&](std::size_t k) { components_[k]->compute_loo(); });
  LooResiduals mixture{Vector(problem_->size()), Vector(problem_->size())};
  std::vector<Prediction> moments(components_.size());
  for (Index i = 0; i < problem_->size(); ++i) {
    for (std::size_t k = 0; k < components_.size(); ++k) {
      const LooResiduals& loo = components_[k]->compute_loo();
      moments[k] = {loo.value[i], loo.variance[i]};
    }
    const Prediction residual = mix_predictions(moments, weights_);
    mixture.value[i] = residual.mean;
    mixture.variance[i] = residual.variance;
  }
  return mixture;
}

std::vector<LooPrediction> ProcessPredictor::predict_loo() const {
  const LooResiduals residuals = compute_loo_residuals();
  const Vector noise = get_noise_process().predict_variance(
      problem_->inputs, to_eigen(predict_mean(get_locations(dataset()))));
  std::vector<LooPrediction> loo(problem_->size());
  for (Index i = 0; i < problem_->size(); ++i) {
    loo[i] =
        make_normal_loo(dataset().points[i], residuals.value[i], residuals.variance[i], noise[i]);
  }
  return loo;
}

std::vector<Prediction> ProcessPredictor::predict_latent_loo() const {
  const LooResiduals residuals = compute_loo_residuals();
  std::vector<Prediction> predictions(problem_->size());
  for (Index i = 0; i < problem_->size(); ++i) {
    predictions[i] = {problem_->mean[i] - residuals.value[i],
                      std::max(residuals.variance[i] - mean_noise_.variance[i], 0.0),
                      parameters_.run_variance[i]};
  }
  const NoiseParameters& noise = parameters_.noise;
  for (Index k = 0; k < noise.rows.size(); ++k) {
    predictions[static_cast<Index>(noise.rows[k])].noise_variance *= std::exp(noise.loo_shift[k]);
  }
  return predictions;
}

Vector ProcessPredictor::predict_noise_variances(Locations locations, const Vector& means) const {
  return get_noise_process().predict_variance(problem_->encode(locations), means);
}

ModelSummary ProcessPredictor::summarize() const {
  return summarize_process(*problem_, parameters_, *components_[0]);
}

const NoiseProcess& ProcessPredictor::get_noise_process() const {
  return noise_process_.get([this] {
    const Problem& problem = *problem_;
    const bool needs_estimate =
        parameters_.noise_is_deferred && problem.observation_model.scale != WorkingScale::log_odds;
    return NoiseProcess(problem, needs_estimate ? estimate_noise(problem, ReplicationNoise(problem),
                                                                 parameters_.noise.baseline, {}, {})
                                                : parameters_.noise);
  });
}

}  // namespace sonde::gp
