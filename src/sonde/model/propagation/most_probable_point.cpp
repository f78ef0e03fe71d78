#include "sonde/model/propagation/most_probable_point.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/stats/distributions.h"

namespace sonde::propagation {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Of finite differences, in normal scores.
constexpr double kScoreStep = 0.01;

bool is_discrete(const Factor& factor) {
  return std::isfinite(factor.value_count()) ||
         dynamic_cast<const DiscreteMarginal*>(factor.distribution.get()) != nullptr;
}

// The Hasofer-Lind-Rackwitz-Fiessler iteration, with a line search on an exact penalty function.
// Discrete coordinates keep their values.
VectorXd minimize_distance(const OutcomeSampler& sampler, VectorXd normals) {
  constexpr int kMaxIterations = 30;
  constexpr Index kStepCount = 8;
  const Index dimension = normals.size();
  VectorXd is_free = VectorXd::Ones(dimension);
  for (Index j = 0; j + 1 < dimension; ++j)
    is_free[j] = is_discrete(sampler.space().factors[sampler.inputs().get_factor(j)]) ? 0 : 1;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    MatrixXd stencil = normals.replicate(1, 2 * dimension + 1);
    stencil.leftCols(dimension).diagonal() += kScoreStep * is_free;
    stencil.middleCols(dimension, dimension).diagonal() -= kScoreStep * is_free;
    const VectorXd values = sampler.evaluate(stencil, NoiseModel::event).values;
    const VectorXd gradient =
        (values.head(dimension) - values.segment(dimension, dimension)) / (2 * kScoreStep);
    if (!(gradient.norm() > 0)) break;
    const VectorXd direction =
        (gradient.dot(normals) - values[2 * dimension]) / gradient.squaredNorm() * gradient -
        normals.cwiseProduct(is_free);
    MatrixXd trials = normals.replicate(1, kStepCount + 1);
    for (Index k = 1; k <= kStepCount; ++k) trials.col(k) += std::exp2(1 - k) * direction;
    const Nodes nodes = sampler.evaluate(trials, NoiseModel::event);
    const Eigen::ArrayXd merits = trials.colwise().squaredNorm().transpose().array() / 2 +
                                  2 * (normals.norm() + 1) / gradient.norm() * nodes.values.abs();
    Index best = 0;
    (nodes.weights > 0).select(merits, kInfinity).minCoeff(&best);
    const double distance = (trials.col(best) - normals).norm();
    normals = trials.col(best);
    if (distance < kScoreStep / 10) break;
  }
  return normals;
}

// Each factor moves alone, by its own normal score, so correlations and the order of the factors do
// not enter (Der Kiureghian's vector gamma). A discrete factor goes through its whole distribution.
double compute_local_variance(const OutcomeSampler& sampler, const VectorXd& normals,
                              const Location& center, std::size_t index) {
  constexpr Index kQuantileCount = 64;
  const Factor& factor = sampler.space().factors[index];
  const bool has_quantiles = factor.is_uncertain() && is_discrete(factor);
  const Index count = has_quantiles ? kQuantileCount : 2;
  std::vector locations(count, center);
  for (Index k = 0; k < count; ++k) {
    double& value = locations[k].point[index];
    const double shift = k == 0 ? -kScoreStep : kScoreStep;
    if (has_quantiles) {
      value = factor.distribution->to_value(
          normal_quantile((static_cast<double>(k) + 0.5) / kQuantileCount));
    } else if (factor.is_uncertain()) {
      value = factor.distribution->to_value(factor.distribution->to_score(value) + shift);
    } else {
      value += shift * factor.tolerance;
    }
  }
  const Eigen::ArrayXd values =
      sampler.evaluate(normals.replicate(1, count), std::move(locations), NoiseModel::event).values;
  return (values - values.mean()).square().mean() / (has_quantiles ? 1 : square(kScoreStep));
}

}  // namespace

std::optional<MostProbablePoint> find_most_probable_point(const OutcomeSampler& sampler,
                                                          const Nodes& nodes, double sign) {
  Index start = 0;
  const Eigen::ArrayXd distances = nodes.normals.colwise().squaredNorm();
  if (std::isinf((sign * nodes.values < 0 && nodes.weights > 0)
                     .select(distances, kInfinity)
                     .minCoeff(&start))) {
    return std::nullopt;
  }
  const VectorXd normals = minimize_distance(sampler, nodes.normals.col(start));
  const Location center = sampler.evaluate(normals, NoiseModel::event).locations[0];
  std::vector importance(center.point.size(), 0.0);
  for (std::size_t j = 0; j < importance.size(); ++j) {
    const auto differs = [&](const Location& other) { return other.point[j] != center.point[j]; };
    if (sampler.space().factors[j].is_random() && std::ranges::any_of(nodes.locations, differs))
      importance[j] = compute_local_variance(sampler, normals, center, j);
  }
  const double total = std::reduce(importance.begin(), importance.end());
  for (double& fraction : importance) fraction = total > 0 ? fraction / total : 0;
  return MostProbablePoint{center.point, importance};
}

}  // namespace sonde::propagation
