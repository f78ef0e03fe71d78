#include "sonde/model/predict/process_component.h"

#include <algorithm>
#include <cmath>

namespace sonde::gp {
namespace {

class LatentPosterior : public Posterior {
 public:
  LatentPosterior(const ConditionedProcess& process, Projection projection)
      : process_(process), projection_(std::move(projection)), marginals_(projection_.mean.size()) {
    for (Index i = 0; i < projection_.mean.size(); ++i) {
      marginals_[i] = {projection_.mean[i], projection_.variance[i]};
    }
  }

  const std::vector<Prediction>& get_marginals() const override { return marginals_; }
  Matrix compute_covariance(Range rows, Range columns) const override {
    return process_.covariance(projection_, rows, columns);
  }
  double compute_sum_variance(const Vector& weights) const override {
    return process_.compute_sum_variance(projection_, weights);
  }

 private:
  const ConditionedProcess& process_;
  Projection projection_;
  std::vector<Prediction> marginals_;
};

}  // namespace

PosteriorPtr make_latent_posterior(const ConditionedProcess& process, Projection projection) {
  return std::make_unique<LatentPosterior>(process, std::move(projection));
}

ProcessComponent::ProcessComponent(const Problem& problem, const ComponentParameters& component,
                                   const MeanNoise& noise)
    : problem_(&problem), noise_(&noise) {
  std::optional<LinkedData> linked = make_linked_data(problem, noise, component.links);
  const Index pseudo_observation_count =
      linked && linked->likelihood.log_density ? problem.size() : 0;
  if (!linked || component.pseudo_values.size() != pseudo_observation_count ||
      component.pseudo_noise.size() != pseudo_observation_count) {
    throw NumericalError("the stored link does not match the data");
  }
  links_ = std::move(linked->links);
  data_ = std::move(linked->observations);
  if (pseudo_observation_count > 0) {
    data_.value = component.pseudo_values;
    data_.noise = component.pseudo_noise;
  }
  process_.emplace(
      Covariance(make_covariance_model(problem, component.structure), component.parameters), data_,
      problem.plan.sparse);
  // Only the factorization needs it, and it is large.
  data_.noise_correlation = Matrix();
}

ProcessComponent::ParameterUncertainty ProcessComponent::compute_parameter_uncertainty() const {
  const Covariance& covariance = process_->covariance();
  Sensitivity sensitivity(*process_, data_);
  Matrix factor = factorize_posterior_precision(
      covariance.model().parameters, covariance.parameters(), sensitivity.compute_information());
  return {std::move(sensitivity), std::move(factor)};
}

Vector ProcessComponent::predict_mean(const Inputs& points) const {
  Vector mean = process_->predict_mean(points);
  for (Index i = 0; i < mean.size(); ++i) mean[i] = get_link(points, i).response(mean[i]);
  return mean;
}

Linearization ProcessComponent::linearize(const Inputs& points) const {
  // The variance of a textbook model is the plug-in one.
  const bool is_plugin = is_textbook(problem_->options) ||
                         !problem_->plan.uses(OptionalPart::hyperparameter_uncertainty);
  Projection latent = process_->project(points, !is_plugin);
  if (!is_plugin) {
    const auto& [sensitivity, precision_factor] =
        parameter_uncertainty_.get([this] { return compute_parameter_uncertainty(); });
    const Rows free = process_->covariance().model().parameters.get_free_indices();
    const Matrix parameter_error =
        solve_lower(precision_factor, take_rows(sensitivity.compute_mean_jacobian(latent), free));
    latent.variance += parameter_error.colwise().squaredNorm().transpose();
    latent.added.conservativeResize(latent.added.rows() + parameter_error.rows(), Eigen::NoChange);
    latent.added.bottomRows(parameter_error.rows()) = parameter_error;
  }
  Linearization terms =
      make_identity_linearization(make_latent_posterior(*process_, std::move(latent)));
  for (Index i = 0; i < points.size(); ++i) {
    const Link& link = get_link(points, i);
    Prediction& marginal = terms.marginals[i];
    marginal = {link.response(marginal.mean), link.variance(marginal.mean, marginal.variance)};
    terms.jacobian(i, 0) = std::copysign(1.0, link.size);
  }
  return terms;
}

GaussianPrior ProcessComponent::compute_prior(const Inputs& points) const {
  const Covariance& covariance = process_->covariance();
  const EmbeddedPoints embedded = covariance.embed(points);
  GaussianPrior prior{process_->predict_trend(points), covariance.compute_cross(embedded, embedded),
                      std::ranges::all_of(links_, [](const Link& link) {
                        return link.function == &kExponential && link.anchor == 0 && link.size > 0;
                      })};
  const Vector fitted = process_->predict_mean(points);
  Vector derivatives(points.size());
  for (Index i = 0; i < points.size(); ++i) {
    const Link& link = get_link(points, i);
    const double response = link.response(fitted[i]);
    derivatives[i] = prior.log_link ? link.scale : link.derivative(fitted[i]);
    prior.mean[i] = (prior.log_link ? std::log(response) : response) +
                    derivatives[i] * (prior.mean[i] - fitted[i]);
  }
  prior.covariance.array() *= (derivatives * derivatives.transpose()).array();
  return prior;
}

const LooResiduals& ProcessComponent::compute_loo() const {
  return loo_.get([this] { return compute_loo_residuals(); });
}

LooResiduals ProcessComponent::compute_loo_residuals() const {
  const MeanNoise& noise = *noise_;
  LooResiduals loo = process_->compute_loo();
  for (Index i = 0; i < problem_->size(); ++i) {
    const Link& link = get_link(problem_->inputs, i);
    const bool is_gaussian = link.is_linear() && !problem_->observation_model.log_likelihood;
    // Correlated noise is partly predicted too, so it cannot be separated from the residual.
    if (is_gaussian || noise.is_correlated()) {
      const double derivative = link.derivative(data_.value[i]);
      loo.value[i] *= derivative;
      loo.variance[i] *= square(derivative);
    } else {
      const double latent_mean = data_.value[i] - loo.value[i];
      const double latent_variance = std::max(loo.variance[i] - data_.noise[i], 0.0);
      loo.value[i] = noise.mean[i] - link.response(latent_mean);
      loo.variance[i] = link.variance(latent_mean, latent_variance) + noise.variance[i];
    }
  }
  return loo;
}

}  // namespace sonde::gp
