// The model's normal score of a value: the normal quantile of its predictive probability.
#pragma once

#include <functional>

#include "sonde/model/predict/statistics/support.h"

namespace sonde::gp {

/// Where a CDF would round to 0 or 1, the score is extended linearly in the value. It is finite.
UncertainScore compute_score(const PredictiveDistribution& predictive, const Support& support,
                             double value);

/// The smallest value whose score reaches `target(UncertainScore::fraction)`.
double find_value_at_score(const PredictiveDistribution& predictive, const Support& support,
                           const std::function<double(double fraction)>& target);

struct Bracket {
  double lower = 0;
  double upper = 0;
  /// Interpolated between them.
  double root = 0;
};

/// Of an increasing function, by bisection. The points depend only on the signs found, so the roots
/// of ordered functions are ordered even if the functions are not monotone.
Bracket find_root(const std::function<double(double)>& function, double lower, double upper);

}  // namespace sonde::gp
