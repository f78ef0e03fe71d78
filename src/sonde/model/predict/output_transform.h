// The map from a predictor's response to the output: the only place where units are converted.
#pragma once

#include <functional>

#include "sonde/model/predict/predictor.h"

namespace sonde {

/// output = clamp(unit * response + offset(point), lower_bound, upper_bound)
struct OutputTransform {
  /// See FittedModel::unit.
  double unit = 1;
  double lower_bound = -kInfinity;
  double upper_bound = kInfinity;
  /// May be null.
  std::function<double(const Point&)> offset;
  /// The factor by which to multiply a standard error, given the predicted mean. May be null.
  std::function<double(const Location&, double mean)> inflation;

  double apply(const Location& location, double response) const;
  PosteriorPtr apply(Locations locations, PosteriorPtr posterior) const;
  /// `design_point` is in the output's units.
  LooPrediction apply(const DesignPoint& design_point, LooPrediction loo) const;
  /// Applies only the offset.
  GaussianPrior apply(Locations locations, GaussianPrior prior) const;
};

}  // namespace sonde
