#include "sonde/model/propagation/normal_mixture.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "sonde/base/numbers.h"
#include "sonde/base/parallel.h"
#include "sonde/model/gp/linear_algebra.h"
#include "sonde/space/sobol.h"
#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"

namespace sonde::propagation {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// `responsibilities` gets one row per point and one column per component.
ArrayXd compute_responsibilities(const NormalMixture& mixture, const MatrixXd& points,
                                 ArrayXXd& responsibilities) {
  responsibilities.resize(points.cols(), std::ssize(mixture.components));
  for (Index k = 0; k < responsibilities.cols(); ++k) {
    const auto& [weight, mean, sd] = mixture.components[k];
    responsibilities.col(k) =
        std::log(weight) - static_cast<double>(points.rows()) * std::log(sd) -
        (points.colwise() - mean).colwise().squaredNorm().transpose().array() / (2 * square(sd));
  }
  const ArrayXd largest = responsibilities.rowwise().maxCoeff();
  responsibilities = (responsibilities.colwise() - largest).exp();
  const ArrayXd sums = responsibilities.rowwise().sum();
  responsibilities.colwise() /= sums;
  return largest + sums.log();
}

double compute_effective_size(const ArrayXd& weights) {
  return square(weights.sum()) / weights.square().sum();
}

NormalMixture::Component fit_component(const MatrixXd& points, const ArrayXd& weights) {
  const double total = weights.sum();
  const VectorXd normalized = weights / total;
  const VectorXd mean = points * normalized;
  const double variance = (points.colwise() - mean).colwise().squaredNorm().dot(normalized) /
                          static_cast<double>(points.rows());
  // Sampling error in the coordinates that do not matter would accumulate in high dimensions.
  const ArrayXd shrinkage = (1 - 1 / (compute_effective_size(weights) * mean.array().square()));
  return {total, mean.array() * shrinkage.max(0), std::sqrt(std::max(variance, 1.0))};
}

/// Splits the component with the largest variance across its principal axis.
NormalMixture split_component(const MatrixXd& points, const ArrayXd& weights,
                              NormalMixture mixture) {
  ArrayXXd responsibilities;
  compute_responsibilities(mixture, points, responsibilities);
  std::size_t widest = 0;
  VectorXd axis = VectorXd::Zero(points.rows());
  for (std::size_t k = 0; k < mixture.components.size(); ++k) {
    const NormalMixture::Component& component = mixture.components[k];
    const VectorXd roots =
        (weights * responsibilities.col(static_cast<Index>(k)) / component.weight).sqrt();
    const VectorXd principal = gp::compute_principal_components(
        gp::gram(roots.asDiagonal() * (points.colwise() - component.mean).transpose()), 1);
    if (principal.norm() > axis.norm()) std::tie(widest, axis) = std::tie(k, principal);
  }
  NormalMixture::Component& parent = mixture.components[widest];
  parent = {parent.weight / 2, parent.mean - axis, 1};
  mixture.components.push_back({parent.weight, parent.mean + 2 * axis, 1});
  return mixture;
}

/// Adds a component at the point that would have the largest importance weight.
NormalMixture seed_component(const MatrixXd& points, const ArrayXd& weights,
                             NormalMixture mixture) {
  Index worst = 0;
  (make_centered_normal(points.rows()).compute_log_density(points) -
   mixture.compute_log_density(points))
      .maxCoeff(&worst);
  mixture.components.push_back(fit_component(points.col(worst), weights.segment(worst, 1)));
  mixture.components.back().weight = 1 / static_cast<double>(mixture.components.size());
  return mixture;
}

/// Iterates expectation maximization, and returns the mean log density. `weights` sum to 1.
double refine_mixture(const MatrixXd& points, const ArrayXd& weights, NormalMixture& mixture) {
  constexpr int kIterations = 4;
  constexpr double kMinWeight = 1e-6;
  ArrayXXd responsibilities;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    compute_responsibilities(mixture, points, responsibilities);
    mixture.components.clear();
    double total = 0;
    for (const auto column : responsibilities.colwise()) {
      const ArrayXd part = weights * column;
      if (part.sum() > kMinWeight)
        total += mixture.components.emplace_back(fit_component(points, part)).weight;
    }
    for (NormalMixture::Component& component : mixture.components) component.weight /= total;
  }
  return (weights * mixture.compute_log_density(points)).sum();
}

}  // namespace

MatrixXd NormalMixture::draw_points(Index count, std::uint64_t seed) const {
  MatrixXd points(components[0].mean.size(), count);
  const Index batch_size = count / kBatchCount;
  parallel_for(kBatchCount, [&](std::size_t batch) {
    SobolSequence sequence(points.rows() + 1, derive_seed(seed, batch));
    for (auto point :
         points.middleCols(static_cast<Index>(batch) * batch_size, batch_size).colwise()) {
      const std::vector<double>& unit = sequence.next();
      const Component* component = components.data();
      for (double rest = unit[0]; rest > component->weight && component != &components.back();) {
        rest -= (component++)->weight;
      }
      for (Index j = 0; j < point.size(); ++j) {
        point[j] = component->mean[j] + component->sd * normal_quantile(unit[j + 1]);
      }
    }
  });
  return points;
}

ArrayXd NormalMixture::compute_log_density(const MatrixXd& points) const {
  ArrayXXd responsibilities;
  return compute_responsibilities(*this, points, responsibilities);
}

NormalMixture make_centered_normal(Index dimension, double sd) {
  return {{{1, VectorXd::Zero(dimension), sd}}};
}

NormalMixture fit_normal_mixture(const MatrixXd& points, const ArrayXd& weights) {
  constexpr int kMaxComponents = 24;
  const ArrayXd normalized = weights / weights.sum();
  // Akaike's criterion.
  const double penalty = static_cast<double>(points.rows() + 2) / compute_effective_size(weights);
  NormalMixture mixture{{fit_component(points, normalized)}};
  double score = (normalized * mixture.compute_log_density(points)).sum();
  for (int count = 1; count < kMaxComponents; ++count) {
    NormalMixture split = split_component(points, normalized, mixture);
    NormalMixture seeded = seed_component(points, normalized, mixture);
    const double split_score = refine_mixture(points, normalized, split);
    const double seeded_score = refine_mixture(points, normalized, seeded);
    if (!(std::max(split_score, seeded_score) > score + penalty)) break;
    mixture = split_score > seeded_score ? split : seeded;
    score = std::max(split_score, seeded_score);
  }
  return mixture;
}

}  // namespace sonde::propagation
