// The quadrature rule of an InputDistribution.
#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <numeric>

#include "sonde/space/input_distribution.h"
#include "sonde/space/sobol.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// The product of `rule` with all outcomes of one coordinate.
Quadrature enumerate_coordinate(const Quadrature& rule, std::size_t coordinate,
                                const DiscreteMarginal& marginal) {
  Quadrature product;
  const std::vector<double> scores = marginal.compute_index_scores();
  for (std::size_t i = 0; i < rule.weights.size(); ++i) {
    for (std::size_t atom = 0; atom < scores.size(); ++atom) {
      if (marginal.probabilities[atom] == 0) continue;
      product.normals.emplace_back(rule.normals[i])[coordinate] = scores[atom];
      product.weights.push_back(rule.weights[i] * marginal.probabilities[atom]);
    }
  }
  return product;
}

}  // namespace

// Each outcome of the enumerated coordinates gets a block of antithetic Sobol points, centered in
// their strata. Continuous coordinates are importance-sampled from a wider normal distribution.
Quadrature InputDistribution::make_quadrature(std::size_t count, std::uint64_t seed,
                                              double tail_score) const {
  constexpr std::size_t kMinBlockSize = 16;
  const auto get_discrete = [&](std::size_t k) {
    return dynamic_cast<const DiscreteMarginal*>(coordinates_[k].marginal.get());
  };
  Quadrature cells{{std::vector(dimension(), 0.0)}, {1.0}};
  std::vector<std::size_t> sampled;
  std::vector<double> atom_counts(dimension(), kInfinity);
  for (std::size_t k = 0; k < dimension(); ++k) {
    if (get_discrete(k) == nullptr || !coordinates_[k].loadings.empty()) continue;
    atom_counts[k] = std::ranges::count_if(get_discrete(k)->probabilities,
                                           [](double probability) { return probability > 0; });
  }
  const double outcome_count =
      std::accumulate(atom_counts.begin(), atom_counts.end(), 1.0, std::multiplies());
  const std::size_t max_cell_count = outcome_count <= count ? count : count / kMinBlockSize;
  for (std::size_t k = 0; k < dimension(); ++k) {
    if (atom_counts[k] * cells.weights.size() <= max_cell_count) {
      cells = enumerate_coordinate(cells, k, *get_discrete(k));
    } else {
      sampled.push_back(k);
    }
  }
  cells.is_exact = sampled.empty();
  if (cells.is_exact) return cells;

  const double continuous_count = std::ranges::count(sampled, nullptr, get_discrete);
  const double spread = std::sqrt(1 + square(tail_score) / std::max(continuous_count, 1.0));
  const std::size_t pair_count =
      std::bit_floor(std::max<std::size_t>(count / cells.weights.size() / 2, 1));
  SobolSequence sequence(sampled.size(), seed);
  const std::size_t cell_count = cells.weights.size();
  Quadrature rule{std::vector<std::vector<double>>(2 * pair_count * cell_count)};
  rule.weights.resize(rule.normals.size());
  for (std::size_t cell = 0; cell < cell_count; ++cell) {
    // The cells alternate, so that every prefix of the nodes is evenly spread.
    const auto get_index = [&](std::size_t pair) { return 2 * (pair * cell_count + cell); };
    double total = 0;
    for (std::size_t pair = 0; pair < pair_count; ++pair) {
      std::vector<double>& node = rule.normals[get_index(pair)] = cells.normals[cell];
      std::vector<double>& mirror = rule.normals[get_index(pair) + 1] = node;
      double log_weight = 0;
      for (std::size_t axis = 0; const double unit : sequence.next()) {
        const std::size_t k = sampled[axis++];
        // The mirror image then falls at the center of the stratum's other half.
        const double score = normal_quantile((std::floor(unit * pair_count) + 0.25) / pair_count);
        node[k] = get_discrete(k) != nullptr ? score : spread * score;
        mirror[k] = -node[k];
        log_weight += (square(score) - square(node[k])) / 2;
      }
      total += 2 * (rule.weights[get_index(pair)] = std::exp(log_weight));
    }
    for (std::size_t pair = 0; pair < pair_count; ++pair)
      rule.weights[get_index(pair) + 1] = rule.weights[get_index(pair)] *=
          cells.weights[cell] / total;
  }
  return rule;
}

}  // namespace sonde
