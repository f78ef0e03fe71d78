#pragma once

#include <Eigen/Core>
#include <vector>

#include "sonde/model/propagation/estimand.h"

namespace sonde::propagation {

/// Values that are sorted once, and then reduced under any number of weightings.
class WeightedValues {
 public:
  explicit WeightedValues(Eigen::ArrayXd values);

  const Eigen::ArrayXd& values() const { return values_; }
  /// The indices of the values, in ascending order of value.
  const std::vector<Eigen::Index>& order() const { return order_; }

  /// A probability is that of a negative value, and a tail is the lower one. These use `weights` as
  /// they are, since the sum of importance weights is noisy; moments normalize them.
  double reduce(Estimand::Kind kind, double level, const Eigen::ArrayXd& weights) const;

 private:
  Eigen::ArrayXd values_;
  std::vector<Eigen::Index> order_;
};

}  // namespace sonde::propagation
