#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/space/factor.h"

namespace sonde {

/// A value for each factor, in the order of Space::factors.
using Point = std::vector<double>;

/// A point at a fidelity. Fidelities count from 0, the cheapest.
struct Location {
  Point point;
  int fidelity = 0;

  bool operator==(const Location&) const = default;
  bool operator<(const Location& other) const {
    return fidelity != other.fidelity ? fidelity < other.fidelity : point < other.point;
  }
};

struct Space;

/// The relative tolerance of an equality, which admits values written with 15 digits.
inline constexpr double kEqualityTolerance = 1e-12;

/// The sum of coefficient * factor is the constant.
struct LinearEquality {
  std::vector<double> coefficients;
  double constant = 0;

  double compute_residual(const Point& point) const;
  /// The largest residual that counts as rounding error.
  double compute_tolerance(const Space& space) const;
};

struct Restriction {
  /// As the user wrote it.
  std::string text;
  std::function<bool(const Point&)> is_satisfied;
  /// The equalities that it implies. They have measure zero, so points are constructed on them.
  std::vector<LinearEquality> equalities;
};

/// A factor that an equality determines from the others. In `equality` it has the coefficient 1,
/// and no other dependent factor appears.
struct DependentFactor {
  std::size_t factor = 0;
  LinearEquality equality;
};

/// Spearman's correlation of two factors that are uncertain or have a tolerance.
struct RankCorrelation {
  std::size_t first = 0;
  std::size_t second = 0;
  double rank = 0;
};

/// Where the simulator can be run.
struct Space {
  std::vector<Factor> factors;
  std::vector<Restriction> restrictions;
  int fidelity_count = 1;
  /// See solve_equalities.
  std::vector<DependentFactor> dependent_factors;
  std::vector<RankCorrelation> correlations;

  std::size_t size() const { return factors.size(); }
  int top_fidelity() const { return fidelity_count - 1; }
  std::optional<std::size_t> find(std::string_view factor_name) const;

  /// Whether any factor is uncertain or has a tolerance.
  bool has_random_factors() const;

  bool in_range(const Point& point) const;
  bool satisfies_restrictions(const Point& point) const;
  /// In range, and within every restriction.
  bool allows(const Point& point) const;
  /// See Factor::from_unit. Dependent factors are solved, but the point may not be allowed.
  Point from_unit(std::span<const double> unit) const;
  /// The baseline setting, if there is a `start`. An uncertain factor without one has its nominal
  /// value.
  std::optional<Point> start() const;

  /// Makes one factor dependent for each of the restrictions' equalities. Call it when they change.
  void solve_equalities();
  /// The part of this space in which a factor has one value.
  Space fix_factor(std::size_t factor, double value) const;
  bool is_dependent(std::size_t factor) const;
  /// False for a factor that its range or an equality holds at one value.
  bool varies(std::size_t factor) const;
  /// Computes the dependent factors from the others, clamped to their ranges and steps. The allowed
  /// ones among uniform points stay uniform.
  Point solve_dependent_factors(Point point) const;
  /// An approximate projection onto the equalities within the ranges, which does not change
  /// `fixed_factor`. Unlike solve_dependent_factors, it treats all factors alike.
  Point project_onto_equalities(Point point,
                                std::optional<std::size_t> fixed_factor = std::nullopt) const;

  /// A value that is equal for points that differ only by rounding, such as 0.3 and
  /// 0.30000000000000004, or 0 and -0: the key by which runs count as replications of one point.
  Point make_point_key(const Point& point) const;

  /// "rate = 1.5, rule = fifo", rounded for reading.
  std::string describe(const Point& point) const;
};

std::vector<Location> make_locations(std::span<const Point> points, int fidelity);

}  // namespace sonde
