// Fits a TensorTrain to a function that can be evaluated anywhere in the factors' ranges.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "sonde/analysis/approximation/tensor_train.h"
#include "sonde/base/numbers.h"

namespace sonde {

/// A point at which the error is measured.
struct CheckPoint {
  Point point;
  double value = 0;
  /// The error is divided by this, which is positive.
  double scale = 1;
};

struct CrossProblem {
  std::vector<Factor> factors;
  std::function<std::vector<double>(std::span<const Point>)> evaluate;
  std::vector<CheckPoint> checks;
  /// The range of the function's values, where it is known.
  double lower_bound = -kInfinity;
  double upper_bound = kInfinity;
  /// Whether the check points cover only a part of the ranges.
  bool is_restricted = false;
};

struct CrossOptions {
  /// For the root mean square of the scaled errors.
  double tolerance = 0;
  /// The train has fewer entries than it took evaluations.
  double max_evaluations = 0;
};

struct CrossResult {
  TensorTrain train;
  /// The root mean square of the scaled errors. The check points guide the fit, so it is
  /// optimistic.
  double error = kInfinity;
};

/// Adds nodes and rank until the tolerance is met or the evaluations are spent. Deterministic.
CrossResult cross_approximate(const CrossProblem& problem, const CrossOptions& options);

}  // namespace sonde
