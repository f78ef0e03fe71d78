#include "sonde/model/propagation/tail_proposal.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "sonde/model/propagation/weighted_values.h"

namespace sonde::propagation {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;

/// The tail is sought for the fitted values less each of these numbers of standard errors.
constexpr double kErrorMultiples[] = {0, 1.5, 3};
/// Each of those moves the proposal towards at least one in this many nodes.
constexpr Index kNodesPerElite = 8;
/// Of a component of the first proposal.
constexpr double kSearchSd = 2.5;

/// The defensive components bound the weights, and keep finding separate regions.
NormalMixture add_defensive_components(NormalMixture mixture, Index dimension) {
  constexpr double kWeight = 0.125;
  for (NormalMixture::Component& component : mixture.components)
    component.weight *= 1 - 2 * kWeight;
  for (const NormalMixture& other :
       {make_centered_normal(dimension), make_wide_normal(dimension)}) {
    mixture.components.push_back({kWeight, other.components[0].mean, other.components[0].sd});
  }
  return mixture;
}

/// The nodes of all iterations, so that a region that was found once is not lost.
struct NodePool {
  Eigen::MatrixXd normals;
  ArrayXd values, errors, is_allowed;
  /// The sum of the proposals, each weighted by its node count.
  NormalMixture proposals;

  void add(const Nodes& nodes, const NormalMixture& proposal) {
    const Index count = nodes.values.size();
    normals.conservativeResize(nodes.normals.rows(), normals.cols() + count);
    normals.rightCols(count) = nodes.normals;
    const auto append = [count](ArrayXd& all, const ArrayXd& added) {
      all.conservativeResize(all.size() + count);
      all.tail(count) = added;
    };
    append(values, nodes.values);
    append(errors, nodes.errors);
    append(is_allowed, nodes.weights.sign());
    for (NormalMixture::Component component : proposal.components) {
      component.weight *= static_cast<double>(count);
      proposals.components.push_back(std::move(component));
    }
  }

  /// By the balance heuristic (Veach and Guibas 1995), up to a constant.
  ArrayXd compute_weights() const {
    return is_allowed * (make_centered_normal(normals.rows()).compute_log_density(normals) -
                         proposals.compute_log_density(normals))
                            .exp();
  }
};

/// The `rank`-th smallest of the values that have a weight, or the largest of them.
double select_value(const ArrayXd& values, const ArrayXd& weights, Index rank) {
  std::vector<double> allowed;
  for (Index i = 0; i < values.size(); ++i) {
    if (weights[i] > 0) allowed.push_back(values[i]);
  }
  const auto nth = allowed.begin() + std::min(rank, std::ssize(allowed) - 1);
  std::ranges::nth_element(allowed, nth);
  return *nth;
}

/// Normalized weights of the nodes below `limit`. The largest are truncated (Koblents and Miguez
/// 2015), so that one node in a new region does not displace the regions that are known.
ArrayXd select_elite(const ArrayXd& values, const ArrayXd& weights, double limit) {
  ArrayXd elite = (values < limit).select(weights, 0.0);
  if (!(elite.sum() > 0)) elite = (values <= limit).select(weights, 0.0);
  elite = elite.min(-select_value(-elite, elite, std::lround(std::sqrt(elite.sign().sum()))));
  return elite / elite.sum();
}

}  // namespace

NormalMixture make_wide_normal(Index dimension) {
  // Its typical point is as far beyond the standard normal's as a reliability index of 4.5 is.
  constexpr double kAddedSquaredRadius = 20;
  return make_centered_normal(dimension,
                              std::sqrt(1 + kAddedSquaredRadius / static_cast<double>(dimension)));
}

TailProposal adapt_tail_proposal(const OutcomeSampler& sampler, double level, std::uint64_t seed) {
  // Each iteration gains a factor of 100 or more.
  constexpr int kMaxIterations = 8;
  constexpr std::size_t kNodesPerDimension = 96;
  // The proposal is final once no node has more than this multiple of a tail's weight over the node
  // count.
  constexpr double kMaxNodeWeight = 20;
  // Nodes with less weight than this, relative to the largest, are left out of the fit.
  constexpr double kMinRelativeWeight = 0.01;
  const Index dimension = sampler.dimension();
  const auto node_count = static_cast<Index>(
      std::clamp<std::size_t>(std::bit_ceil(kNodesPerDimension * dimension), 1024, 8192));
  const bool is_event = std::isnan(level);
  // The first iteration searches widely, for regions that the lowest values do not lead to.
  NormalMixture search = make_wide_normal(dimension);
  search.components[0].weight = 0.5;
  search.components.push_back({0.5, Eigen::VectorXd::Zero(dimension), kSearchSd});
  TailProposal proposal{add_defensive_components(search, dimension), level > 0.5 ? -1.0 : 1.0};
  NodePool pool;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    const Nodes nodes = sampler.draw_nodes(proposal.mixture, (iteration == 0 ? 2 : 1) * node_count,
                                           derive_seed(seed, iteration),
                                           is_event ? NoiseModel::event : NoiseModel::quantile);
    if (is_event && iteration == 0 && (nodes.values.sign() * nodes.weights).sum() < 0)
      proposal.sign = -1;
    const double threshold =
        is_event ? 0
                 : WeightedValues(proposal.sign * nodes.values)
                       .reduce(Estimand::Kind::quantile, std::min(level, 1 - level), nodes.weights);
    pool.add(nodes, proposal.mixture);
    const ArrayXd weights = pool.compute_weights();
    ArrayXd elite_weights = ArrayXd::Zero(weights.size());
    bool is_final = iteration > 0;
    for (const double multiple : kErrorMultiples) {
      const ArrayXd values = proposal.sign * pool.values - multiple * pool.errors;
      // While too few nodes are in the tail, the lowest take their place.
      const double limit = select_value(values, weights, node_count / kNodesPerElite);
      elite_weights += select_elite(values, weights, std::max(limit, threshold));
      const ArrayXd in_tail = (values < threshold).select(weights, 0.0);
      is_final =
          is_final && limit <= threshold &&
          in_tail.maxCoeff() * static_cast<double>(node_count) <= kMaxNodeWeight * in_tail.sum();
    }
    std::vector<Index> elite;
    const double min_weight = kMinRelativeWeight * elite_weights.maxCoeff();
    for (Index i = 0; i < weights.size(); ++i) {
      if (elite_weights[i] > min_weight) elite.push_back(i);
    }
    proposal.mixture = add_defensive_components(
        fit_normal_mixture(pool.normals(Eigen::all, elite), elite_weights(elite)), dimension);
    if (is_final) break;
  }
  return proposal;
}

}  // namespace sonde::propagation
