#include "sonde/analysis/pick_freeze.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "sonde/base/numbers.h"
#include "sonde/space/region.h"
#include "sonde/space/sobol.h"

namespace sonde {
namespace {

/// If this many draws are all rejected, the factors are effectively fixed, and keep their values.
constexpr int kMaxRedraws = 200;

std::vector<double> draw_unit_point(std::size_t dimension, Random& random) {
  std::vector<double> unit(dimension);
  for (double& value : unit) value = random.uniform();
  return unit;
}

}  // namespace

Point map_to_inputs(const Space& space, const InputDistribution& inputs,
                    std::span<const double> unit) {
  return space.has_random_factors() ? inputs.map_unit(unit) : space.from_unit(unit);
}

RegionSampler::RegionSampler(const Space& space, std::uint64_t seed)
    : space_(space), inputs_(space), is_correlated_(!space.correlations.empty()) {
  constexpr std::size_t kPoolSize = 16384;
  // Conditioning on a column of samples sorts the rows.
  constexpr std::size_t kRowsPerCost = 200;
  std::set<std::string> sources;
  for (const Factor& factor : space.factors) {
    const auto* column = dynamic_cast<const DiscreteMarginal*>(factor.distribution.get());
    if (column == nullptr || column->source.empty() || sources.insert(column->source).second)
      continue;
    is_correlated_ = true;
    relative_cost_ = std::max(relative_cost_, column->values.size() / kRowsPerCost);
  }
  if (space.restrictions.empty()) return;
  const auto draw_pool = [&](std::uint64_t pool_seed) {
    return space.has_random_factors() ? inputs_.draw_points(kPoolSize, pool_seed)
                                      : draw_uniform_points(space, kPoolSize, pool_seed);
  };
  pool_ = draw_pool(seed);
  spares_ = draw_pool(derive_seed(seed, 1));
  for (std::size_t factor = 0; factor < space.size(); ++factor) {
    std::vector<std::uint32_t>& order = orders_.emplace_back(pool_.size());
    std::iota(order.begin(), order.end(), 0);
    std::stable_sort(order.begin(), order.end(), [&](std::uint32_t a, std::uint32_t b) {
      return pool_[a][factor] < pool_[b][factor];
    });
  }
}

Point RegionSampler::sample_point(Point proposal, Random& random) const {
  if (pool_.empty() || space_.allows(proposal)) return proposal;
  return spares_[random.uniform_index(spares_.size())];
}

Point RegionSampler::sample_given_factor(Point proposal, std::size_t factor, Random& random) const {
  if (pool_.empty() || space_.allows(proposal)) return proposal;
  const std::vector<std::uint32_t>& order = orders_[factor];
  const auto first = std::partition_point(order.begin(), order.end() - 1, [&](std::uint32_t i) {
    return pool_[i][factor] < proposal[factor];
  });
  const auto past_ties = std::partition_point(first, order.end(), [&](std::uint32_t i) {
    return pool_[i][factor] == pool_[*first][factor];
  });
  return pool_[first[static_cast<std::ptrdiff_t>(random.uniform_index(past_ties - first))]];
}

Point RegionSampler::resample_factor(Point point, std::size_t factor, double value,
                                     Random& random) const {
  for (int attempt = 0; attempt <= kMaxRedraws; ++attempt) {
    Point changed = point;
    changed[factor] = value;
    changed = space_.project_onto_equalities(std::move(changed), factor);
    if (pool_.empty() || space_.allows(changed)) return changed;
    value = space_.factors[factor].is_random()
                ? propose(draw_unit_point(space_.size(), random))[factor]
                : space_.factors[factor].from_unit(random.uniform());
  }
  return point;
}

Point RegionSampler::sample_conditional(const Point& point, const std::vector<bool>& held,
                                        std::span<const double> unit, Random& random) const {
  Setting setting = point;
  for (std::size_t j = 0; j < held.size(); ++j) {
    if (!held[j]) setting[j] = kNaN;
  }
  const InputDistribution conditional(space_, setting);
  for (int attempt = 0; attempt <= kMaxRedraws; ++attempt) {
    Point changed = attempt == 0 ? conditional.map_unit(unit)
                                 : conditional.map_unit(draw_unit_point(space_.size(), random));
    // A held value already includes its tolerance.
    for (std::size_t j = 0; j < held.size(); ++j) {
      if (held[j]) changed[j] = point[j];
    }
    if (space_.satisfies_restrictions(changed)) return changed;
  }
  return point;
}

std::size_t PickFreezeDesign::add_location(const RegionSampler& sampler, Point point) {
  locations_.push_back({std::move(point), sampler.space().top_fidelity()});
  return locations_.size() - 1;
}

void PickFreezeDesign::add_conditional_points(const RegionSampler& sampler,
                                              std::span<const double> unit, Row& row,
                                              Random& random) {
  const std::size_t factors = sampler.space().size();
  const auto add = [&](std::size_t from, const std::vector<bool>& held) {
    return add_location(sampler,
                        sampler.sample_conditional(
                            locations_[from].point, held,
                            from == row.a ? unit.last(factors) : unit.first(factors), random));
  };
  std::vector<std::size_t> order;
  for (std::size_t j = 0; j < factors; ++j) {
    std::vector held(factors, false);
    held[j] = true;
    row.like_a.push_back(add(row.a, held));
    held.flip();
    row.like_b.push_back(add(row.b, held));
    order.push_back(j);
  }
  random.shuffle(order);
  std::vector held(factors, false);
  for (const std::size_t j : order) {
    held[j] = true;
    row.steps.emplace_back(j, j == order.back()    ? row.a
                              : j == order.front() ? row.like_a[j]
                                                   : add(row.a, held));
  }
}

PickFreezeDesign::PickFreezeDesign(const RegionSampler& sampler, std::size_t rows,
                                   std::uint64_t seed) {
  const Space& space = sampler.space();
  const std::size_t factors = space.size();
  SobolSequence sequence(2 * factors, seed);
  Random random(seed);
  const auto add = [&](const Point& point) { return add_location(sampler, point); };
  for (std::size_t r = 0; r < rows; ++r) {
    const std::span<const double> unit = sequence.next();
    const Point proposed_a = sampler.propose(unit.first(factors));
    const Point proposed_b = sampler.propose(unit.last(factors));
    const Point a = sampler.sample_point(proposed_a, random);
    const Point b = sampler.sample_point(proposed_b, random);
    Row row{add(a), add(b)};
    if (sampler.is_correlated()) add_conditional_points(sampler, unit, row, random);
    for (std::size_t j = row.like_a.size(); j < factors; ++j) {
      Point mixed = proposed_b;
      mixed[j] = a[j];
      const Point like_a = sampler.sample_given_factor(mixed, j, random);
      const Point like_b = sampler.resample_factor(b, j, proposed_a[j], random);
      row.like_a.push_back(add(like_a));
      row.like_b.push_back(like_b == like_a ? row.like_a.back() : add(like_b));
    }
    rows_.push_back(std::move(row));
  }
}

SobolEstimate PickFreezeDesign::estimate(std::span<const double> values) const {
  const auto count = static_cast<double>(rows_.size());
  const std::size_t factors = rows_.front().like_a.size();
  const std::vector zeros(factors, 0.0);
  SobolEstimate result{.first = zeros, .total = zeros, .shapley = zeros};
  for (const Row& row : rows_) result.mean += (values[row.a] + values[row.b]) / (2 * count);
  for (const Row& row : rows_) {
    result.variance +=
        (square(values[row.a] - result.mean) + square(values[row.b] - result.mean)) / (2 * count);
  }
  if (std::sqrt(result.variance) <= 1e-12 * std::abs(result.mean)) {
    result.variance = 0;
    return result;
  }
  for (const Row& row : rows_) {
    for (std::size_t j = 0; j < factors; ++j) {
      result.first[j] += (values[row.a] - result.mean) * (values[row.like_a[j]] - values[row.b]) /
                         (count * result.variance);
      result.total[j] +=
          square(values[row.like_b[j]] - values[row.b]) / (2 * count * result.variance);
    }
    std::size_t previous = row.b;
    for (const auto& [j, next] : row.steps) {
      result.shapley[j] +=
          square(values[previous] - values[row.a]) - square(values[next] - values[row.a]);
      previous = next;
    }
  }
  if (const double sum = std::reduce(result.shapley.begin(), result.shapley.end()); sum > 0) {
    for (double& effect : result.shapley) effect /= sum;
  }
  return result;
}

}  // namespace sonde
