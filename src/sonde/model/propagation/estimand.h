// A statistic of one run's outcome, over the random inputs and the noise together.
#pragma once

#include <functional>

#include "sonde/model/model.h"

namespace sonde {

/// The outcome is unit * (a run of `source` + offset(point)).
struct Estimand {
  using Kind = Statistic::Kind;
  /// Never `exact`.
  Kind kind = Kind::mean;
  /// Of a quantile or a tail mean.
  double level = kNaN;
  /// If false, the mean of `source` replaces its runs.
  bool include_noise = true;

  /// A model of a mean, whose unit is 1. It must outlive all that use this object.
  const FittedModel* source = nullptr;
  /// May be null.
  std::function<double(const Point&)> offset;
  double unit = 1;

  /// A probability's event is that the outcome is below zero, or else above it.
  bool below = true;
  bool or_equal = false;
  /// The event is instead that a run of `source`, which is 0 or 1, gives 1.
  bool is_indicator = false;
};

/// What `model` predicts.
Estimand make_estimand(const FittedModel& model);

}  // namespace sonde
