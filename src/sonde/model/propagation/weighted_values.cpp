#include "sonde/model/propagation/weighted_values.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/gp/linear_algebra.h"

namespace sonde::propagation {

WeightedValues::WeightedValues(Eigen::ArrayXd values)
    : values_(std::move(values)), order_(gp::make_row_range(0, values_.size())) {
  std::ranges::stable_sort(order_, {}, [this](Eigen::Index i) { return values_[i]; });
}

double WeightedValues::reduce(Estimand::Kind kind, double level,
                              const Eigen::ArrayXd& weights) const {
  using enum Estimand::Kind;
  if (kind == probability) return (values_ < 0).select(weights, 0.0).sum();
  if (kind == mean || kind == sd) {
    // Relative to one of the values, so that a constant is its own mean exactly.
    const double origin = values_[order_[order_.size() / 2]];
    const double shift = (weights * (values_ - origin)).sum() / weights.sum();
    if (kind == mean) return origin + shift;
    return std::sqrt((weights * (values_ - origin - shift).square()).sum() / weights.sum());
  }
  double mass = 0;
  double last = kNaN;
  // The expected amount by which a value falls short of `last`.
  double shortfall = 0;
  for (auto i = order_.begin(); i != order_.end() && mass < level; ++i) {
    if (weights[*i] == 0) continue;
    if (mass > 0) shortfall += mass * (values_[*i] - last);
    mass += weights[*i];
    last = values_[*i];
  }
  return kind == quantile ? last : last - shortfall / level;
}

}  // namespace sonde::propagation
