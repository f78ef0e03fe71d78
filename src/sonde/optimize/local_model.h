// A model of the neighbourhood of one point. A global model fits the largest features, but an
// optimiser needs the shape near the optimum.
#pragma once

#include "sonde/model/model.h"
#include "sonde/optimize/search_options.h"

namespace sonde {

/// Fits the design points within about the ranges of `box`. `global_loo` is the leave-one-out
/// prediction of `global_model`, which also gives the noise. Null if the output is not a mean,
/// there are too few points, the fit fails, or `global_model` predicts the points better.
ModelPtr fit_local_model(const Space& space, const ModelPtr& global_model,
                         std::span<const LooPrediction> global_loo, const Point& centre,
                         const Space& box, const SearchOptions& options);

}  // namespace sonde
