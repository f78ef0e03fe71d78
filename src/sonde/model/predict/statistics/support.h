// The support of the run distribution, inferred from the runs.
#pragma once

#include <vector>

#include "sonde/model/model.h"

namespace sonde::gp {

class Support {
 public:
  explicit Support(const FittedModel& model);

  double lower_bound() const { return lower_bound_; }
  double upper_bound() const { return upper_bound_; }
  /// Where to evaluate a continuous CDF for P(run <= value): half a step higher for counts.
  double apply_continuity_correction(double value) const;
  /// The greatest possible value below this one.
  double get_predecessor(double value) const;
  /// The possible value that is nearest.
  double round_to_support(double value) const;
  /// A repeated run value in [lower, upper], or `default_value`.
  double find_atom_in(double lower, double upper, double default_value) const;

 private:
  double lower_bound_ = -kInfinity;
  double upper_bound_ = kInfinity;
  /// Unless the step is 0, runs lie a whole number of steps from the origin.
  double origin_ = 0;
  double step_ = 0;
  std::vector<double> repeated_;
};

}  // namespace sonde::gp
