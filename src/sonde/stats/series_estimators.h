// Estimators of the variance parameter lim n Var(mean) of a stationary series, after Alexopoulos,
// Argon, Goldsman, Tokol and Wilson 2007, "Overlapping variance estimators for simulation".
#pragma once

#include <cstddef>
#include <span>

#include "sonde/stats/series.h"

namespace sonde {

/// Accurate even when the values lie far from zero.
double compute_series_mean(std::span<const double> values);

/// Needs two batches or more; values short of a whole batch are dropped at the start. A
/// Cramér-von Mises estimate can be negative.
double estimate_variance_parameter(std::span<const double> values, std::size_t batch_size,
                                   SeriesEstimator estimator);

/// The degrees of freedom of the scaled chi-squared distribution that has the estimator's limiting
/// variance.
double get_estimator_dof(SeriesEstimator estimator, std::size_t batch_count);

}  // namespace sonde
