#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace sonde {

class Marginal;

enum class FactorKind { continuous = 0, integer = 1, qualitative = 2 };

/// One input of the simulator. Its values are doubles in the user's units; for a qualitative
/// factor the value is the index of a level.
struct Factor {
  std::string name;
  FactorKind kind = FactorKind::continuous;

  /// Equal for a constant column of a table. For an unbounded distribution, its central part.
  double lower = 0;
  double upper = 1;
  /// If positive, the values are lower, lower + step, ... up to upper.
  double step = 0;
  bool log_scale = false;

  std::vector<std::string> levels;
  bool ordered = false;
  /// The group of each level, counting from 0; empty if the levels are not grouped.
  std::vector<int> groups;

  /// Its value in the baseline setting.
  std::optional<double> start;

  /// Null for a factor that is chosen. See InputDistribution.
  std::shared_ptr<const Marginal> distribution;
  /// If positive, the standard deviation of the actual value about the chosen one.
  double tolerance = 0;
  /// With a distribution or a tolerance, these bound the runs instead of `lower` and `upper`.
  double lower_limit = -std::numeric_limits<double>::infinity();
  double upper_limit = std::numeric_limits<double>::infinity();

  bool is_qualitative() const { return kind == FactorKind::qualitative; }
  bool is_uncertain() const { return distribution != nullptr; }
  /// Whether its actual value is a random variable.
  bool is_random() const { return is_uncertain() || tolerance > 0; }
  /// The mean of an uncertain factor, or its most probable level.
  double get_nominal_value() const;
  /// Whether a run of a numeric factor may have this value, steps aside.
  bool is_within_limits(double value) const {
    return is_random() ? value >= lower_limit && value <= upper_limit
                       : value >= lower && value <= upper;
  }

  /// How many values the factor can take; infinite for a continuous one with no step.
  double value_count() const;

  /// Maps a numeric factor's range onto [0, 1], and values outside it beyond. Models work on this.
  double to_unit(double value) const;
  /// The valid value nearest to `value`: in range and on the factor's grid. The range of an
  /// uncertain factor extends to its limits.
  double snap(double value) const;
  /// Maps a uniform draw from [0, 1] to a valid value; on a linear scale the values of a discrete
  /// factor are equally probable.
  double from_unit(double unit) const;

  /// The level's name, or the number written so that it reads back exactly.
  std::string format(double value) const;
};

/// An error message that names the nearest valid value, unless `value` is valid up to rounding.
std::optional<std::string> check_factor_value(const Factor& factor, double value);

}  // namespace sonde
