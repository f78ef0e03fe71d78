#include "sonde/model/gp/marginal_likelihood.h"

#include <cmath>
#include <numbers>

namespace sonde::gp {

double compute_negative_log_likelihood(const ConditionedProcess& process, const Observations& data,
                                       TrendTreatment trend) {
  const ConditionedProcess::Block& block = process.blocks()[0];
  const Vector& precision = data.trend_precision;
  double loss = 0.5 * static_cast<double>(data.size()) * std::log(2 * std::numbers::pi) +
                block.factor.diagonal().array().log().sum() + 0.5 * block.whitened.squaredNorm() +
                0.5 * process.trend_coefficients().cwiseAbs2().dot(precision);
  for (Index k = 0; trend == TrendTreatment::integrated && k < precision.size(); ++k) {
    loss += std::log(process.coefficient_factor()(k, k));
    if (precision[k] > 0) loss -= 0.5 * std::log(precision[k]);
  }
  return loss;
}

// The derivative is tr(M dSigma) / 2, with M = Sigma^-1 - alpha alpha^T, less the trend's part.
LikelihoodGradient compute_likelihood_gradient(const ConditionedProcess& process,
                                               const Observations& data, TrendTreatment trend,
                                               Workspace workspace) {
  const ConditionedProcess::Block& block = process.blocks()[0];
  const Covariance& covariance = process.covariance();
  const Index trend_size = trend == TrendTreatment::integrated ? block.features.cols() : 0;
  Matrix low_rank_terms(data.size(), 1 + trend_size);
  low_rank_terms.col(0) = block.weights;
  if (trend_size > 0) {
    const Matrix basis = solve_upper(block.factor, block.features).transpose();
    low_rank_terms.rightCols(trend_size) =
        solve_lower(process.coefficient_factor(), basis).transpose();
  }
  if (workspace.inverse.size() == 0)
    workspace.inverse = invert_factor(copy_lower_triangle(block.factor));
  Matrix weights = compute_inverse_from_root(std::move(workspace.inverse));
  add_outer(weights, low_rank_terms, -1);

  LikelihoodGradient gradient{.by_noise = 0.5 * weights.diagonal()};
  weights.diagonal() = gradient.by_noise * (1 + block.jitter);
  gradient.by_parameter = covariance.compute_weighted_gradient(block.points, weights);
  const Vector noise = covariance.compute_noise(data);
  for (Index a = 0; a < data.noise_multiplier.size(); ++a) {
    if (data.noise_multiplier[a] < 0) continue;
    gradient.by_parameter[covariance.model().noise_multipliers[data.noise_multiplier[a]]] +=
        gradient.by_noise[a] * noise[a];
  }
  return gradient;
}

Sensitivity::Sensitivity(const ConditionedProcess& process, const Observations& data) {
  const ConditionedProcess::Block& block = process.blocks()[0];
  const Covariance& covariance = process.covariance();
  Matrix products =
      covariance.compute_derivative_products(block.points, block.weights, block.points);
  const Vector noise = covariance.compute_noise(data);
  for (Index a = 0; a < data.noise_multiplier.size(); ++a) {
    if (data.noise_multiplier[a] < 0) continue;
    products(covariance.model().noise_multipliers[data.noise_multiplier[a]], a) =
        noise[a] * block.weights[a];
  }
  whitened_ = solve_lower(block.factor, products.transpose());
  trend_projection_ =
      solve_lower(process.coefficient_factor(), crossprod(block.features, whitened_));
}

Matrix Sensitivity::compute_information() const {
  return 0.5 * (gram(whitened_) - gram(trend_projection_));
}

Matrix Sensitivity::compute_mean_jacobian(const Projection& projection) const {
  return projection.weighted_derivatives - crossprod(whitened_, projection.explained) -
         crossprod(trend_projection_, projection.added);
}

Matrix factorize_posterior_precision(const Parameters& parameters, const Vector& values,
                                     const Matrix& information) {
  const Rows free = parameters.get_free_indices();
  Matrix precision = take_rows(Matrix(take_rows(information, free).transpose()), free);
  precision.diagonal() +=
      take_rows(parameters.get_prior_sds(values), free).cwiseAbs2().cwiseInverse();
  return compute_cholesky(precision);
}

}  // namespace sonde::gp
