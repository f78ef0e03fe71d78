#include "sonde/space/input_distribution.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <optional>

#include "sonde/base/error.h"
#include "sonde/space/region.h"
#include "sonde/space/sobol.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

using Triangle = std::vector<std::vector<double>>;

const DiscreteMarginal* as_discrete(const MarginalPtr& marginal) {
  return dynamic_cast<const DiscreteMarginal*>(marginal.get());
}

bool is_sampled(const MarginalPtr& marginal) {
  return as_discrete(marginal) != nullptr && !as_discrete(marginal)->source.empty();
}

bool is_correlated(const Space& space, std::size_t factor) {
  return std::ranges::any_of(space.correlations, [&](const RankCorrelation& pair) {
    return pair.first == factor || pair.second == factor;
  });
}

bool is_in_equality(const Space& space, std::size_t factor) {
  return std::ranges::any_of(space.dependent_factors, [&](const DependentFactor& dependent) {
    return dependent.equality.coefficients[factor] != 0;
  });
}

/// The Cholesky factor of the copula's correlations between `factors`; nullopt unless they are
/// positive definite.
std::optional<Triangle> factorize_copula(const Space& space, std::span<const std::size_t> factors) {
  constexpr double kMinPivot = 1e-10;
  Triangle rows;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    std::vector<double>& row = rows.emplace_back(i + 1, 0.0);
    row[i] = 1;
    for (std::size_t k = 0; k <= i; ++k) {
      for (const auto& [first, second, rank] : space.correlations) {
        if (std::minmax(first, second) == std::minmax(factors[i], factors[k]))
          row[k] = 2 * std::sin(std::numbers::pi * rank / 6);
      }
      row[k] -= std::inner_product(row.data(), row.data() + k, rows[k].data(), 0.0);
      if (k == i && !(row[k] > kMinPivot)) return std::nullopt;
      row[k] = k == i ? std::sqrt(row[k]) : row[k] / rows[k][k];
    }
  }
  return rows;
}

}  // namespace

InputDistribution::InputDistribution(const Space& space, Setting setting)
    : space_(&space), setting_(std::move(setting)) {
  setting_.resize(space.size(), kNaN);
  const Point held = space.from_unit(std::vector(space.size(), 0.0));
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (std::isnan(setting_[j]) && !space.varies(j)) setting_[j] = held[j];
  }
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    const bool is_free = std::isnan(setting_[j]);
    if (is_free && is_sampled(factor.distribution)) {
      add_sample_coordinate(j);
    } else if (is_free && !space.is_dependent(j)) {
      coordinates_.push_back({j, factor.distribution});
    }
    // Points that are drawn from the whole region must stay on its equalities.
    if (factor.tolerance > 0 && !(is_free && is_in_equality(space, j)))
      coordinates_.push_back({.factor = j, .is_tolerance = true});
  }
  if (!space.correlations.empty()) apply_correlations();
}

// Given some columns, the others come from the sqrt(n) rows that are nearest in those.
void InputDistribution::add_sample_coordinate(std::size_t factor) {
  const auto get_samples = [&](std::size_t j) {
    return as_discrete(space_->factors[j].distribution);
  };
  Coordinate coordinate{factor};
  std::vector<double> distances;
  for (std::size_t j = 0; j < space_->size(); ++j) {
    const DiscreteMarginal* column = get_samples(j);
    if (column == nullptr || column->source != get_samples(factor)->source) continue;
    if (std::isnan(setting_[j])) {
      if (j < factor) return;
      coordinate.columns.push_back(j);
      if (is_correlated(*space_, j)) coordinate.factor = j;
    } else if (column->sd > 0) {
      distances.resize(column->values.size());
      for (std::size_t row = 0; row < distances.size(); ++row) {
        const double gap = column->values[row] - setting_[j];
        distances[row] += space_->factors[j].is_qualitative() ? (gap == 0 ? 0 : kInfinity)
                                                              : square(gap / column->sd);
      }
    }
  }
  coordinate.marginal = space_->factors[coordinate.factor].distribution;
  if (!distances.empty()) {
    std::vector<double> sorted = distances;
    std::ranges::sort(sorted);
    auto count = static_cast<std::size_t>(std::sqrt(sorted.size()));
    // Rows of another level count only if no row has the given one.
    while (count > 0 && std::isinf(sorted[count]) && std::isfinite(sorted[0])) --count;
    for (double& distance : distances) distance = distance <= sorted[count] ? 1 : 0;
    const DiscreteMarginal& lead = *get_samples(coordinate.factor);
    coordinate.marginal = std::make_shared<DiscreteMarginal>(lead.values, distances, lead.source);
  }
  coordinates_.push_back(std::move(coordinate));
}

// With the given factors first, the remaining rows of the Cholesky factor give the conditional
// distribution.
void InputDistribution::apply_correlations() {
  std::vector<std::size_t> factors;
  for (std::size_t j = 0; j < space_->size(); ++j) {
    if (space_->factors[j].is_uncertain() && !std::isnan(setting_[j]) && is_correlated(*space_, j))
      factors.push_back(j);
  }
  const std::size_t given_count = factors.size();
  std::vector<std::size_t> indices;
  for (std::size_t k = 0; k < dimension(); ++k) {
    const Coordinate& coordinate = coordinates_[k];
    if (!(coordinate.marginal || coordinate.is_tolerance) ||
        !is_correlated(*space_, coordinate.factor))
      continue;
    factors.push_back(coordinate.factor);
    indices.push_back(k);
  }
  const Triangle rows = factorize_copula(*space_, factors).value();
  std::vector<double> given_normals;
  for (std::size_t i = 0; i < factors.size(); ++i) {
    const double offset =
        std::inner_product(given_normals.begin(), given_normals.end(), rows[i].begin(), 0.0);
    if (i < given_count) {
      const double score = space_->factors[factors[i]].distribution->to_score(setting_[factors[i]]);
      given_normals.push_back((score - offset) / rows[i][i]);
      continue;
    }
    Coordinate& coordinate = coordinates_[indices[i - given_count]];
    coordinate.offset = offset;
    coordinate.loadings.resize(indices[i - given_count] + 1);
    for (std::size_t k = given_count; k <= i; ++k)
      coordinate.loadings[indices[k - given_count]] = rows[i][k];
  }
}

double InputDistribution::compute_score(std::size_t coordinate,
                                        std::span<const double> normals) const {
  const std::vector<double>& loadings = coordinates_[coordinate].loadings;
  if (loadings.empty()) return normals[coordinate];
  return std::inner_product(loadings.begin(), loadings.end(), normals.begin(),
                            coordinates_[coordinate].offset);
}

Point InputDistribution::map_to_nominal(std::span<const double> normals) const {
  Point point = setting_;
  std::ranges::replace_if(
      point, [](double value) { return std::isnan(value); }, 0.0);
  for (std::size_t k = 0; k < dimension(); ++k) {
    const Coordinate& coordinate = coordinates_[k];
    if (coordinate.is_tolerance) continue;
    const Factor& factor = space_->factors[coordinate.factor];
    const double score = compute_score(k, normals);
    if (coordinate.columns.empty()) {
      point[coordinate.factor] = coordinate.marginal
                                     ? factor.snap(coordinate.marginal->to_value(score))
                                     : factor.from_unit(normal_cdf(score));
      continue;
    }
    const std::size_t row = as_discrete(coordinate.marginal)->find_index(score);
    for (const std::size_t j : coordinate.columns)
      point[j] = as_discrete(space_->factors[j].distribution)->values[row];
  }
  if (space_->dependent_factors.empty()) return point;
  const Point solved = space_->solve_dependent_factors(point);
  for (std::size_t j = 0; j < point.size(); ++j) {
    if (std::isnan(setting_[j])) point[j] = solved[j];
  }
  return point;
}

Point InputDistribution::apply_tolerances(std::span<const double> normals, Point point) const {
  for (std::size_t k = 0; k < dimension(); ++k) {
    if (!coordinates_[k].is_tolerance) continue;
    const Factor& factor = space_->factors[coordinates_[k].factor];
    double& value = point[coordinates_[k].factor];
    value = std::clamp(value, factor.lower_limit, factor.upper_limit);
    value += factor.tolerance *
             compute_truncated_normal_quantile(compute_score(k, normals),
                                               (factor.lower_limit - value) / factor.tolerance,
                                               (factor.upper_limit - value) / factor.tolerance);
    if (factor.kind == FactorKind::integer) value = std::round(value) + 0.0;
    value = std::clamp(value, factor.lower_limit, factor.upper_limit);
  }
  return point;
}

Point InputDistribution::map_normals(std::span<const double> normals) const {
  return apply_tolerances(normals, map_to_nominal(normals));
}

Point InputDistribution::map_unit(std::span<const double> unit, double spread) const {
  constexpr double kMinTail = 0x1p-53;
  std::vector<double> normals;
  normals.reserve(dimension());
  for (const Coordinate& coordinate : coordinates_) {
    const bool is_random = coordinate.marginal || coordinate.is_tolerance;
    normals.push_back((is_random ? spread : 1) *
                      normal_quantile(std::clamp(unit[coordinate.factor], kMinTail, 1 - kMinTail)));
  }
  return map_normals(normals);
}

bool InputDistribution::allows(const Point& point) const {
  if (space_->restrictions.empty()) return true;
  Point nominal = point;
  for (std::size_t j = 0; j < point.size(); ++j) {
    if (!std::isnan(setting_[j])) nominal[j] = setting_[j];
  }
  return space_->satisfies_restrictions(nominal);
}

std::vector<Point> InputDistribution::draw_points(std::size_t count, std::uint64_t seed) const {
  constexpr std::size_t kTriesPerPoint = 64;
  constexpr std::size_t kMaxTriesPerPoint = 4096;
  std::vector<Point> points;
  points.reserve(count);
  SobolSequence sequence(dimension(), seed);
  std::vector<double> normals(dimension());
  // In a region that is too small for rejection sampling, these give the chosen factors.
  std::vector<Point> allowed_points;
  for (std::size_t tries = 0; points.size() < count; ++tries) {
    if (tries == kTriesPerPoint * count) allowed_points = draw_uniform_points(*space_, count, seed);
    if (tries == kMaxTriesPerPoint * count) {
      throw InputError(
          "the restrictions exclude almost all of the factors' distributions; loosen them, or "
          "change the distributions");
    }
    std::ranges::transform(sequence.next(), normals.begin(), normal_quantile);
    Point point = map_to_nominal(normals);
    for (std::size_t j = 0; j < point.size() && !allowed_points.empty(); ++j) {
      if (std::isnan(setting_[j]) && !space_->factors[j].is_uncertain())
        point[j] = allowed_points[tries % count][j];
    }
    point = apply_tolerances(normals, std::move(point));
    if (allows(point)) points.push_back(std::move(point));
  }
  return points;
}

double InputDistribution::compute_log_density(const Point& point) const {
  if (!allows(point)) return -kInfinity;
  double log_density = 0;
  std::vector<double> normals(dimension(), 0.0);
  for (std::size_t k = 0; k < dimension(); ++k) {
    const Coordinate& coordinate = coordinates_[k];
    const Factor& factor = space_->factors[coordinate.factor];
    const double value = point[coordinate.factor];
    if (!factor.is_qualitative() && !factor.is_within_limits(value)) return -kInfinity;
    const double nominal = setting_[coordinate.factor];
    double score = 0;
    if (coordinate.marginal) {
      log_density += coordinate.marginal->compute_log_density(value);
      score = coordinate.marginal->to_score(value);
    } else if (!std::isnan(nominal)) {
      score = (value - nominal) / factor.tolerance;
      log_density -= square(score) / 2;
    } else if (factor.log_scale && !coordinate.is_tolerance) {
      log_density -= std::log(value);
    }
    if (coordinate.loadings.empty()) continue;
    normals[k] = (score - compute_score(k, normals)) / coordinate.loadings[k];
    log_density += (square(score) - square(normals[k])) / 2;
  }
  return log_density;
}

bool InputDistribution::has_samples() const {
  return std::ranges::any_of(coordinates_, is_sampled, &Coordinate::marginal);
}

InputDistribution InputDistribution::resample_rows(Random& random) const {
  InputDistribution replicate = *this;
  for (Coordinate& coordinate : replicate.coordinates_) {
    if (!is_sampled(coordinate.marginal)) continue;
    const DiscreteMarginal& rows = *as_discrete(coordinate.marginal);
    std::vector<double> counts(rows.values.size(), 0.0);
    for (const double probability : rows.probabilities) {
      if (probability > 0) ++counts[rows.find_index(random.normal())];
    }
    coordinate.marginal = std::make_shared<DiscreteMarginal>(rows.values, counts, rows.source);
  }
  return replicate;
}

Setting InputDistribution::get_nominal_setting() const {
  return fill_nominal_values(*space_, setting_);
}

Setting fill_nominal_values(const Space& space, Setting setting) {
  for (std::size_t j = 0; j < setting.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (std::isnan(setting[j]) && factor.is_uncertain()) setting[j] = factor.get_nominal_value();
  }
  return setting;
}

bool has_valid_correlations(const Space& space) {
  std::vector<std::size_t> factors;
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (is_correlated(space, j)) factors.push_back(j);
  }
  return factorize_copula(space, factors).has_value();
}

}  // namespace sonde
