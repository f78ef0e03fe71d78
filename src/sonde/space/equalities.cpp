// The members of Space that keep points on its linear equalities.
#include <algorithm>
#include <cmath>
#include <tuple>

#include "sonde/base/numbers.h"
#include "sonde/space/space.h"

namespace sonde {
namespace {

bool is_continuous(const Factor& factor) { return std::isinf(factor.value_count()); }

std::size_t count_terms(const LinearEquality& equality) {
  return equality.coefficients.size() - std::ranges::count(equality.coefficients, 0.0);
}

void eliminate(const DependentFactor& dependent, LinearEquality& from) {
  const double multiplier = from.coefficients[dependent.factor];
  if (multiplier == 0) return;
  for (std::size_t j = 0; j < from.coefficients.size(); ++j) {
    const double removed = multiplier * dependent.equality.coefficients[j];
    double& coefficient = from.coefficients[j];
    coefficient = std::abs(coefficient - removed) <= kEqualityTolerance * std::abs(removed)
                      ? 0
                      : coefficient - removed;
  }
  from.constant -= multiplier * dependent.equality.constant;
}

// The factor for which the equality is most often solvable: a continuous one before any with steps,
// then the one with the finest steps, then the one with the widest effect.
std::size_t choose_dependent_factor(const Space& space, const LinearEquality& equality) {
  const auto score = [&](std::size_t j) {
    const Factor& factor = space.factors[j];
    const double size = std::abs(equality.coefficients[j]);
    const double step = is_continuous(factor) ? 0 : factor.step > 0 ? factor.step : 1;
    return std::tuple(size > 0, -size * step, size * (factor.upper - factor.lower));
  };
  std::size_t best = 0;
  for (std::size_t j = 1; j < space.size(); ++j) {
    if (score(j) >= score(best)) best = j;
  }
  return best;
}

/// Distributes the residual over the factors that can still move in that direction. False if none
/// moved.
bool reduce_residual(const Space& space, const DependentFactor& dependent,
                     std::optional<std::size_t> fixed_factor, Point& point) {
  const std::vector<double>& coefficients = dependent.equality.coefficients;
  const double residual = dependent.equality.compute_residual(point);
  if (std::abs(residual) <= dependent.equality.compute_tolerance(space) / 16) return false;
  const bool stepped = !is_continuous(space.factors[dependent.factor]);
  // Each factor's width, times its effect relative to the widest effect.
  std::vector<double> step_sizes(space.size(), 0.0);
  double max_effect = 0;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (coefficients[j] == 0 || j == fixed_factor || factor.is_qualitative()) continue;
    const bool rises = (residual > 0) == (coefficients[j] > 0);
    if (!(stepped || is_continuous(factor)) || point[j] == (rises ? factor.upper : factor.lower))
      continue;
    step_sizes[j] = factor.log_scale ? point[j] * std::log(factor.upper / factor.lower)
                                     : factor.upper - factor.lower;
    max_effect = std::max(max_effect, std::abs(coefficients[j]) * step_sizes[j]);
  }
  if (max_effect == 0) return false;
  double effect = 0;
  for (std::size_t j = 0; j < space.size(); ++j) {
    step_sizes[j] *= coefficients[j] * step_sizes[j] / max_effect;
    effect += coefficients[j] * step_sizes[j];
  }
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (step_sizes[j] == 0) continue;
    point[j] = std::clamp(point[j] + residual / effect * step_sizes[j], factor.lower, factor.upper);
  }
  return true;
}

}  // namespace

double LinearEquality::compute_residual(const Point& point) const {
  double residual = constant;
  for (std::size_t j = 0; j < coefficients.size(); ++j) residual -= coefficients[j] * point[j];
  return residual;
}

double LinearEquality::compute_tolerance(const Space& space) const {
  double size = 0;
  for (std::size_t j = 0; j < coefficients.size(); ++j) {
    const Factor& factor = space.factors[j];
    size += std::abs(coefficients[j]) * std::max(std::abs(factor.lower), std::abs(factor.upper));
  }
  return kEqualityTolerance * size;
}

// Gauss-Jordan elimination. An equality that contradicts the others is dropped here, and is left to
// its restriction, which then allows no point.
void Space::solve_equalities() {
  std::vector<LinearEquality> all;
  for (const Restriction& restriction : restrictions) {
    all.insert(all.end(), restriction.equalities.begin(), restriction.equalities.end());
  }
  // A factor that is set to a value gets exactly that value if its equality comes first.
  std::ranges::stable_sort(all, {}, count_terms);
  dependent_factors.clear();
  for (LinearEquality& equality : all) {
    for (const DependentFactor& dependent : dependent_factors) eliminate(dependent, equality);
    if (count_terms(equality) == 0) continue;
    DependentFactor added{choose_dependent_factor(*this, equality), std::move(equality)};
    const double pivot = added.equality.coefficients[added.factor];
    for (double& coefficient : added.equality.coefficients) coefficient /= pivot;
    added.equality.constant /= pivot;
    for (DependentFactor& dependent : dependent_factors) eliminate(added, dependent.equality);
    dependent_factors.push_back(std::move(added));
  }
}

Space Space::fix_factor(std::size_t factor, double value) const {
  LinearEquality equality{std::vector(size(), 0.0), value};
  equality.coefficients[factor] = 1;
  Space narrowed = *this;
  narrowed.restrictions.insert(narrowed.restrictions.begin(),
                               {factors[factor].name + " == " + factors[factor].format(value),
                                [=](const Point& point) { return point[factor] == value; },
                                {std::move(equality)}});
  narrowed.solve_equalities();
  return narrowed;
}

bool Space::is_dependent(std::size_t factor) const {
  return std::ranges::count(dependent_factors, factor, &DependentFactor::factor) > 0;
}

bool Space::varies(std::size_t factor) const {
  const auto dependent = std::ranges::find(dependent_factors, factor, &DependentFactor::factor);
  return factors[factor].value_count() > 1 &&
         (dependent == dependent_factors.end() || count_terms(dependent->equality) > 1);
}

Point Space::solve_dependent_factors(Point point) const {
  for (const DependentFactor& dependent : dependent_factors) {
    const Factor& factor = factors[dependent.factor];
    point[dependent.factor] = 0;
    double value = dependent.equality.compute_residual(point);
    for (const double end : {factor.lower, factor.upper}) {
      const bool rounded_off =
          std::abs(value - end) <= dependent.equality.compute_tolerance(*this) / 8;
      if (rounded_off && count_terms(dependent.equality) > 1) value = end;
    }
    point[dependent.factor] = factor.snap(value);
  }
  return point;
}

// Projects onto one equality after another (Kaczmarz 1937), within the ranges.
Point Space::project_onto_equalities(Point point, std::optional<std::size_t> fixed_factor) const {
  constexpr int kMaxRounds = 64;
  if (dependent_factors.empty()) return point;
  bool moved = true;
  for (int round = 0; moved && round < kMaxRounds; ++round) {
    moved = false;
    for (const DependentFactor& dependent : dependent_factors)
      moved = reduce_residual(*this, dependent, fixed_factor, point) || moved;
  }
  for (std::size_t j = 0; j < size(); ++j) point[j] = factors[j].snap(point[j]);
  return solve_dependent_factors(std::move(point));
}

}  // namespace sonde
