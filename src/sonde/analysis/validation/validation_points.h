// The design points on which a model is validated, with its predictions there.
#pragma once

#include <vector>

#include "sonde/analysis/validation/thresholds.h"
#include "sonde/model/model.h"

namespace sonde {

/// Those of the highest fidelity that has any, or a fixed random part of very many. It must not
/// outlive the model, which is to be one with no unit.
struct ValidationPoints {
  explicit ValidationPoints(const FittedModel& fitted_model);

  std::size_t size() const { return positions.size(); }
  const DesignPoint& design_point(std::size_t i) const {
    return model.dataset().points[positions[i]];
  }

  const FittedModel& model;
  /// See compute_resolution.
  double resolution;
  /// In the model's sample.
  std::vector<std::size_t> positions;
  std::vector<Location> locations;
  std::vector<Prediction> fitted;
  std::vector<LooPrediction> loo;
  /// The noise standard deviation estimated from the interquartile range, since a few runs seldom
  /// reach a heavy tail.
  std::vector<double> robust_noise_sd;
};

}  // namespace sonde
