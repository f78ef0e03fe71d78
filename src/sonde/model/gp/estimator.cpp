#include "sonde/model/gp/estimator.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/parallel.h"
#include "sonde/model/gp/marginal_likelihood.h"

namespace sonde::gp {
namespace {

struct SubsetScore {
  double loss = 0;
  Vector gradient;
  Matrix information;
  double log_correction = 0;
  bool ep_converged = true;
};

SubsetScore score_subset(const ConditionedProcess& process, const Observations& data,
                         Workspace workspace = {}) {
  return {
      compute_negative_log_likelihood(process, data, TrendTreatment::integrated),
      compute_likelihood_gradient(process, data, TrendTreatment::integrated, std::move(workspace))
          .by_parameter};
}

SubsetScore sum_over_subsets(std::size_t count,
                             const std::function<SubsetScore(std::size_t)>& part) {
  std::vector<SubsetScore> scores(count);
  parallel_for(count, [&](std::size_t i) { scores[i] = part(i); });
  SubsetScore& total = scores[0];
  for (std::size_t i = 1; i < count; ++i) {
    total.loss += scores[i].loss;
    total.gradient += scores[i].gradient;
    total.information += scores[i].information;
    total.log_correction += scores[i].log_correction;
    total.ep_converged = total.ep_converged && scores[i].ep_converged;
  }
  return std::move(total);
}

}  // namespace

Estimator::Estimator(std::shared_ptr<const CovarianceModel> model, const Observations& data,
                     SiteLikelihood likelihood, std::vector<Rows> subsets, Vector start)
    : model_(std::move(model)), likelihood_(std::move(likelihood)), rows_(std::move(subsets)) {
  for (const Rows& rows : rows_) subsets_.push_back(data.subset(rows));
  current_.values = model_->parameters.clamp(std::move(start));
}

double Estimator::compute_loss(const Vector& values, Vector& gradient) const {
  const Covariance covariance(model_, values);
  SubsetScore total = sum_over_subsets(subsets_.size(), [&](std::size_t i) {
    return score_subset(ConditionedProcess(covariance, subsets_[i]), subsets_[i]);
  });
  gradient = std::move(total.gradient);
  return total.loss + model_->parameters.compute_penalty(values, gradient);
}

void Estimator::scan_lengthscales() {
  constexpr double kLogVarianceTolerance = 0.45;  // On the log scale.
  const Layer& layer = model_->layers[0];
  const Vector origin = current_.values;
  double best = kInfinity;
  // Returns the mean squared whitened residual, which is 1 if the variance is right.
  const auto evaluate = [&](const Vector& values) {
    const Covariance covariance(model_, values);
    Vector unused = Vector::Zero(values.size());
    double loss = model_->parameters.compute_penalty(values, unused);
    double mean_square = 0;
    for (const Observations& part : subsets_) {
      const ConditionedProcess process(covariance, part);
      loss += compute_negative_log_likelihood(process, part, TrendTreatment::integrated);
      mean_square += process.blocks()[0].whitened.squaredNorm() / static_cast<double>(part.size());
    }
    if (loss < best) current_.values = values;
    best = std::min(best, loss);
    return mean_square / static_cast<double>(subsets_.size());
  };
  // Log-scale shifts. Noise-free data can be nearly polynomial, with very long optimal
  // length-scales.
  const bool exact = subsets_[0].noise.isZero(0);
  std::vector<double> shifts{0, -0.5, -1.1, 0.6};
  if (exact) shifts.insert(shifts.end(), {1.1, 1.6, 2.1});
  for (const double shift : shifts) {
    if (layer.axes.empty()) return;
    Vector values = origin;
    for (const AxisParameters& axis : layer.axes)
      values[axis.lengthscale] = origin[axis.lengthscale] + shift;
    values[layer.variance] += 2 * shift;
    try {
      const double mean_square = evaluate(model_->parameters.clamp(values));
      // Noise explains part of the residual, so the variance needs a larger step.
      const double log_mean_square = std::log(mean_square);
      values[layer.variance] +=
          log_mean_square + (exact ? 0 : std::clamp(log_mean_square / 2, -1.0, 1.0));
      if (std::abs(log_mean_square) > kLogVarianceTolerance)
        evaluate(model_->parameters.clamp(values));
    } catch (const NumericalError&) {
      continue;
    }
  }
}

// Changes no member if it throws.
void Estimator::update_evidence() {
  const Covariance current = covariance();
  std::vector<Observations> subsets = subsets_;
  SubsetScore total = sum_over_subsets(subsets.size(), [&](std::size_t i) {
    EpResult ep_result = run_ep(likelihood_, rows_[i], current, subsets[i], kMaxEpSweeps);
    SubsetScore part = score_subset(ep_result.process, subsets[i], std::move(ep_result.workspace));
    part.information = Sensitivity(ep_result.process, subsets[i]).compute_information();
    part.log_correction = ep_result.log_correction;
    part.ep_converged = ep_result.converged;
    return part;
  });
  const Parameters& parameters = model_->parameters;
  const double loss = total.loss + parameters.compute_penalty(current_.values, total.gradient);

  // Log ratio of the posterior volume to the prior volume (the Occam factor).
  const Matrix factor =
      factorize_posterior_precision(parameters, current_.values, total.information);
  const Vector sds =
      take_rows(parameters.get_prior_sds(current_.values), parameters.get_free_indices());
  const double log_volume = -(factor.diagonal().array() * sds.array()).log().sum();
  const double log_evidence = total.log_correction - loss + log_volume;
  if (!std::isfinite(log_evidence) || !total.gradient.allFinite()) {
    throw NumericalError("the log evidence or its gradient is not finite");
  }
  subsets_ = std::move(subsets);
  information_ = std::move(total.information);
  current_.gradient = std::move(total.gradient);
  current_.loss = loss;
  log_likelihood_ = total.log_correction - total.loss;
  log_evidence_ = log_evidence;
  ep_converged_ = total.ep_converged;
}

void Estimator::optimize(const EstimatorOptions& options, double evidence_threshold) {
  const Objective objective = [this](const Vector& values, Vector& gradient) {
    return compute_loss(values, gradient);
  };
  // The mode's log likelihood exceeds that of the true values by about 0.5 per parameter; the
  // tolerance is a tenth of that.
  constexpr double kTolerancePerParameter = 0.05;
  const auto parameters = static_cast<double>(model_->parameters.get_free_indices().size());
  const double tolerance = std::max(options.tolerance, kTolerancePerParameter * parameters);
  // The last parameters at which the evidence could be computed.
  Evaluation valid = current_;
  double valid_log_evidence = log_evidence_;
  try {
    if (information_.size() == 0) update_evidence();
    for (int round = 0; round < options.max_rounds; ++round) {
      valid = current_;
      valid_log_evidence = log_evidence_;
      // The quadratic model is approximate, so allow twice its predicted gain.
      const double predicted_gain = compute_newton_gain(model_->parameters, current_, information_);
      if (log_evidence_ + 2 * predicted_gain < evidence_threshold) break;
      current_ = minimize_with_curvature(objective, model_->parameters, current_, information_,
                                         options.evaluations_per_round, tolerance);
      const double gain = valid.loss - current_.loss;
      log_evidence_ += gain;
      if (log_evidence_ < evidence_threshold) break;
      if (gain > tolerance) update_evidence();
      if (gain < 3 * tolerance) return;
    }
    if (compute_newton_gain(model_->parameters, current_, information_) >= 3 * tolerance)
      current_.status = TerminationStatus::iteration_limit;
  } catch (const NumericalError&) {
    current_ = std::move(valid);
    current_.status = TerminationStatus::failed;
    log_evidence_ = valid_log_evidence;
  }
}

TerminationStatus Estimator::status() const {
  return is_converged(current_.status) && !ep_converged_ ? TerminationStatus::ep_iteration_limit
                                                         : current_.status;
}

void Estimator::copy_pseudo_observations(Observations& data) const {
  for (std::size_t p = 0; p < subsets_.size(); ++p) {
    for (Index i = 0; i < subsets_[p].size(); ++i) {
      data.value[rows_[p][i]] = subsets_[p].value[i];
      data.noise[rows_[p][i]] = subsets_[p].noise[i];
    }
  }
}

}  // namespace sonde::gp
