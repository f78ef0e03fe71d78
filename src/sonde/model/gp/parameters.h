// Hyperparameters, on scales where a normal prior suits them (mostly logarithms).
#pragma once

#include <string>
#include <vector>

#include "sonde/model/gp/linear_algebra.h"

namespace sonde::gp {

inline constexpr Index kNoParameter = -1;

/// A split normal distribution.
struct Prior {
  double center = 0;
  double sd_below = 1;
  double sd_above = sd_below;
};

struct Parameter {
  /// Names are consistent across structures, so that one can warm-start another.
  std::string name;
  Prior prior;
  /// Equal for a parameter that is fixed.
  double lower = 0;
  double upper = 0;

  bool is_free() const { return lower < upper; }
};

class Parameters {
 public:
  /// Bounded far out in the prior's tails.
  Index add(std::string name, Prior prior);
  Index add(std::string name, Prior prior, double lower, double upper);
  void fix(Index index, double value);

  Index size() const { return static_cast<Index>(list_.size()); }
  const Parameter& operator[](Index index) const { return list_[index]; }
  Rows get_free_indices() const;

  /// The priors' modes, or the fixed values.
  Vector get_prior_modes() const;
  Vector clamp(Vector values) const;
  /// `values` of the `other` list where the names agree, and centres elsewhere.
  Vector transfer_values(const Parameters& other, const Vector& values) const;

  /// Minus the log prior of the free parameters, up to a constant; adds its gradient.
  double compute_penalty(const Vector& values, Vector& gradient) const;
  /// The prior's standard deviations on the side where `values` lie.
  Vector get_prior_sds(const Vector& values) const;

 private:
  std::vector<Parameter> list_;
};

}  // namespace sonde::gp
