// Standardised errors for each ValidationMethod: forecasts, k-fold, leave-one-out and lack of fit.
#pragma once

#include <vector>

#include "sonde/analysis/validation/validation_points.h"

namespace sonde {

struct PointScore {
  /// Index into the validation points.
  std::size_t point_index = 0;
  /// Standard normal if the model is right.
  double score = 0;
  /// The fraction of the error's variance that is posterior variance. Only that part tests the
  /// intervals for the mean.
  double model_variance_fraction = 1;
};

/// The later half of the forecasts: the model has been fitted to the earlier ones since.
std::vector<PointScore> compute_recent_forecast_scores(const ValidationPoints& validation_points);

/// Empty if there are too few design points, or this many that refitting would take too long.
/// Folds whose refit fails are reported in `warnings`.
std::vector<PointScore> compute_cross_validation_scores(const ValidationPoints& validation_points,
                                                        std::vector<std::string>& warnings);

std::vector<PointScore> compute_loo_scores(const ValidationPoints& validation_points);

/// Of the design points whose own runs show a variance. The model's noise is not used.
std::vector<PointScore> compute_lack_of_fit_scores(const ValidationPoints& validation_points);

}  // namespace sonde
