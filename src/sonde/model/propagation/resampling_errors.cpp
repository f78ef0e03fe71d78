#include "sonde/model/propagation/resampling_errors.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/base/parallel.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/stats/distributions.h"

namespace sonde::propagation {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;

/// Multiplies each node's weight by a random factor, of mean 1, that its group shares.
ArrayXd draw_group_errors(const Nodes& nodes, const std::vector<Index>& groups,
                          const std::function<ArrayXd(Random&)>& draw_multipliers,
                          const Reduction& reduce, Index draw_count, std::uint64_t seed) {
  ArrayXd draws(draw_count);
  parallel_for(draw_count, [&](std::size_t k) {
    Random random(derive_seed(seed, k));
    const ArrayXd multipliers = draw_multipliers(random);
    ArrayXd weights = nodes.weights;
    for (Index i = 0; i < weights.size(); ++i) weights[i] *= multipliers[groups[i]];
    draws[static_cast<Index>(k)] = reduce(weights);
  });
  return draws - reduce(nodes.weights);
}

/// `columns` are factors that are drawn from the same rows.
ArrayXd draw_row_errors(const Space& space, const std::vector<std::size_t>& columns,
                        const Nodes& nodes, const Reduction& reduce, Index draw_count,
                        Random& random) {
  const auto get_column = [&](std::size_t factor) -> const std::vector<double>& {
    return static_cast<const DiscreteMarginal&>(*space.factors[factor].distribution).values;
  };
  // Equal rows form one group. Group 0 has the nodes that match no row, and keeps its weight.
  std::map<Point, Index> indices;
  std::vector<Index> row_groups(get_column(columns[0]).size());
  Point key(columns.size());
  for (std::size_t row = 0; row < row_groups.size(); ++row) {
    for (std::size_t c = 0; c < columns.size(); ++c) key[c] = get_column(columns[c])[row];
    row_groups[row] = indices.try_emplace(key, indices.size() + 1).first->second;
  }
  std::vector<Index> groups;
  groups.reserve(nodes.locations.size());
  for (const Location& location : nodes.locations) {
    for (std::size_t c = 0; c < columns.size(); ++c) key[c] = location.point[columns[c]];
    const auto match = indices.find(key);
    groups.push_back(match == indices.end() ? 0 : match->second);
  }
  ArrayXd sizes = ArrayXd::Zero(std::ssize(indices) + 1);
  for (const Index group : row_groups) ++sizes[group];
  const auto row_count = static_cast<double>(row_groups.size());
  const auto draw_multipliers = [&](Random& stream) {
    ArrayXd sums = ArrayXd::Zero(sizes.size());
    for (const Index group : row_groups) sums[group] -= std::log(stream.uniform());
    return ArrayXd((sizes > 0).select(sums / sizes * row_count / sums.sum(), 1.0));
  };
  // With this factor the interval of a mean is Student's.
  const double degrees = std::max(row_count - 1, 1.0);
  return student_quantile(normal_cdf(kZ95), degrees) / kZ95 * std::sqrt(1 + 2 / degrees) *
         draw_group_errors(nodes, groups, draw_multipliers, reduce, draw_count,
                           random.uniform_bits());
}

}  // namespace

ArrayXd draw_integration_errors(const Nodes& nodes, const Reduction& reduce, Index draw_count,
                                Random& random) {
  // The jackknife, which unlike a batch on its own keeps a quantile within the nodes.
  const Index batch_size = nodes.weights.size() / kBatchCount;
  constexpr double kOtherCount = kBatchCount - 1;
  ArrayXd estimates(kBatchCount);
  for (Index batch = 0; batch < kBatchCount; ++batch) {
    ArrayXd weights = nodes.weights * (kBatchCount / kOtherCount);
    weights.segment(batch * batch_size, batch_size) = 0;
    estimates[batch] = reduce(weights);
  }
  const double se = std::sqrt(kOtherCount * (estimates - estimates.mean()).square().mean());
  return se * student_quantile(normal_cdf(kZ95), kOtherCount) / kZ95 *
         draw_normals(draw_count, 1, random).array();
}

// The log density of the noise's rank gets a random coefficient for each Legendre polynomial, with
// the sampling variance 1 / run_count (Neyman 1937). The first two stand for location and scale.
ArrayXd draw_noise_shape_errors(const Nodes& nodes, double run_count, const Reduction& reduce,
                                Index draw_count, Random& random) {
  constexpr Index kBinCount = 128;
  constexpr int kFirstDegree = 3;
  constexpr int kLastDegree = 8;
  std::vector<Index> bins;
  bins.reserve(nodes.locations.size());
  for (const double score : nodes.normals.row(nodes.normals.rows() - 1))
    bins.push_back(std::min(static_cast<Index>(kBinCount * normal_cdf(score)), kBinCount - 1));
  const ArrayXd centers = ArrayXd::LinSpaced(kBinCount, 1 - kBinCount, kBinCount - 1) / kBinCount;
  std::vector<ArrayXd> legendre{ArrayXd::Ones(kBinCount), centers};
  for (int k = 1; k < kLastDegree; ++k)
    legendre.emplace_back(((2 * k + 1) * centers * legendre[k] - k * legendre[k - 1]) / (k + 1));
  const auto draw_multipliers = [&](Random& stream) {
    ArrayXd log_density = ArrayXd::Zero(kBinCount);
    for (int k = kFirstDegree; k <= kLastDegree; ++k)
      log_density += stream.normal() * std::sqrt((2 * k + 1) / run_count) * legendre[k];
    return ArrayXd(log_density.exp() / log_density.exp().mean());
  };
  return draw_group_errors(nodes, bins, draw_multipliers, reduce, draw_count,
                           random.uniform_bits());
}

ArrayXd draw_data_errors(const OutcomeSampler& sampler, const Nodes& nodes, const Reduction& reduce,
                         Index draw_count, Random& random) {
  const Space& space = sampler.space();
  const auto get_source = [&](std::size_t factor) {
    const auto* marginal =
        dynamic_cast<const DiscreteMarginal*>(space.factors[factor].distribution.get());
    return marginal != nullptr ? marginal->source : "";
  };
  ArrayXd errors = ArrayXd::Zero(draw_count);
  for (std::size_t coordinate = 0; coordinate < sampler.inputs().dimension(); ++coordinate) {
    const std::string source = get_source(sampler.inputs().get_factor(coordinate));
    if (source.empty()) continue;
    std::vector<std::size_t> columns;
    for (std::size_t j = 0; j < space.size(); ++j) {
      const auto differs = [&](const Location& other) {
        return other.point[j] != nodes.locations[0].point[j];
      };
      if (get_source(j) == source && std::ranges::any_of(nodes.locations, differs))
        columns.push_back(j);
    }
    if (!columns.empty())
      errors += draw_row_errors(space, columns, nodes, reduce, draw_count, random);
  }
  return errors;
}

}  // namespace sonde::propagation
