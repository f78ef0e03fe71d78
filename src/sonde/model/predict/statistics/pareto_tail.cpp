#include "sonde/model/predict/statistics/pareto_tail.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "sonde/base/numbers.h"

namespace sonde::gp {
namespace {

/// Of the logarithm of the scale, and of the shape.
const Eigen::Vector2d kPriorSd(0.5, 0.25);

double compute_log_posterior(std::span<const Exceedance> exceedances,
                             const ParetoPosterior& pareto) {
  double sum = -pareto.mean.cwiseQuotient(kPriorSd).squaredNorm() / 2;
  for (const Exceedance& run : exceedances) {
    const double lower = pareto.to_hazard(run.lower);
    if (std::isinf(lower)) return -kInfinity;
    // A continuous run has a short range, whose probability is proportional to the density.
    const double upper = pareto.to_hazard(std::max(run.upper, run.lower + 1e-6));
    sum += run.weight * (std::log(-std::expm1(lower - upper)) - lower);
  }
  return sum;
}

// Adaptive quadrature, on a grid within 3 standard deviations of the last mean. Second moments are
// about that mean, so the grid does not shrink until it has reached the posterior.
ParetoPosterior fit_pooled(std::span<const Exceedance> exceedances) {
  constexpr int kGridSize = 9;
  const Eigen::RowVectorXd axis = Eigen::RowVectorXd::LinSpaced(kGridSize, -3, 3);
  Eigen::Matrix2Xd grid(2, kGridSize * kGridSize);
  grid << axis.replicate(1, kGridSize), axis.replicate(kGridSize, 1).reshaped().transpose();
  ParetoPosterior posterior{.covariance = kPriorSd.cwiseAbs2().asDiagonal()};
  for (int step = 0; step < kGridSize; ++step) {
    const Eigen::Matrix2Xd offsets =
        Eigen::Matrix2d(posterior.covariance.llt().matrixL()).lazyProduct(grid);
    Eigen::ArrayXd weights(grid.cols());
    for (Eigen::Index i = 0; i < weights.size(); ++i)
      weights[i] = compute_log_posterior(exceedances, {posterior.mean + offsets.col(i)});
    weights = (weights - weights.maxCoeff()).exp();
    const Eigen::Matrix2Xd weighted = offsets * (weights / weights.sum()).matrix().asDiagonal();
    posterior.mean += weighted.rowwise().sum();
    // The last term is the variance within a cell.
    posterior.covariance = weighted.lazyProduct(offsets.transpose()) +
                           square(axis[1] - axis[0]) / 12 * posterior.covariance;
  }
  return posterior;
}

// Under the pooled GPD a run's hazard is standard exponential, and its mean grows by
// 1 / (1 + shape) with the logarithm of the scale.
ResidualTrend fit_log_scale(std::span<const Exceedance> exceedances, const ParetoPosterior& pooled,
                            const Eigen::VectorXd& prior_weights) {
  const auto single = [](double value) { return Eigen::VectorXd::Constant(1, value); };
  std::vector<TrendDatum> data;
  for (const Exceedance& run : exceedances) {
    const double hazard = pooled.to_hazard((run.lower + run.upper) / 2);
    if (run.lower < 0 || std::isinf(hazard)) continue;
    data.push_back({run.covariates, single(hazard - 1),
                    single(1 / (1 + std::max(pooled.mean[1], 0.0))), single(1 / run.weight)});
  }
  return {data, prior_weights, single(2)};
}

}  // namespace

double ParetoPosterior::to_excess(double hazard, double z_score) const {
  const auto compute_excess = [hazard](double log_scale, double shape) {
    return std::exp(log_scale) * (shape == 0 ? hazard : std::expm1(shape * hazard) / shape);
  };
  const double excess = compute_excess(mean[0], mean[1]);
  if (z_score == 0 || excess == 0) return excess;
  // The logarithm of the excess is nearly linear in both parameters.
  const double step = z_score * std::sqrt(covariance(1, 1));
  const Eigen::Vector2d gradient(1,
                                 std::log(compute_excess(mean[0], mean[1] + step) / excess) / step);
  return excess * std::exp(z_score * std::sqrt(gradient.dot(covariance * gradient)));
}

double ParetoPosterior::to_hazard(double excess) const {
  if (excess <= 0) return excess;
  const double scaled = excess * std::exp(-mean[0]);
  const double shape = mean[1];
  return shape == 0 ? scaled : std::log1p(std::max(shape * scaled, -1.0)) / shape;
}

ParetoTail::ParetoTail(std::span<const Exceedance> exceedances,
                       const Eigen::VectorXd& prior_weights)
    : pooled_(fit_pooled(exceedances)),
      log_scale_(fit_log_scale(exceedances, pooled_, prior_weights)) {
  // So few runs seldom reveal how the scale varies. It is therefore taken to be as uncertain as if
  // it were estimated from the exceedances in one of this many parts of the region.
  constexpr double kRegionCount = 16;
  double count = 0;
  for (const Exceedance& run : exceedances) count += run.lower >= 0 ? run.weight : 0;
  local_variance_ = 1 / (1 / square(kPriorSd[0]) + count / kRegionCount);
}

ParetoPosterior ParetoTail::evaluate(const Eigen::VectorXd& covariates) const {
  const DeviationMoments deviation = log_scale_.evaluate(covariates);
  ParetoPosterior local = pooled_;
  local.mean[0] += deviation.mean[0];
  // That of a linear regression on a uniform covariate, relative to its average.
  const double leverage = (1 + 12 * (covariates.array() - 0.5).square().mean()) / 2;
  local.covariance(0, 0) += deviation.covariance(0, 0) + leverage * local_variance_;
  return local;
}

}  // namespace sonde::gp
