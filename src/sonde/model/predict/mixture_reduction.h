// Prediction time is proportional to the number of components of a mixture, and most of them are
// nearly interchangeable.
#pragma once

#include <functional>
#include <vector>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/prediction.h"

namespace sonde::gp {

/// The RMS difference that a reduction may cause. It is in standard errors for a mean, and relative
/// for a standard deviation.
inline constexpr double kReductionTolerance = 0.15;

/// Selects the fewest components, and new weights for them, whose mixture reproduces the whole
/// mixture's leave-one-out predictions. Returns their indices, of which the first is 0, and
/// replaces `weights` by theirs. The result does not depend on units or on the order of the points.
Rows reduce_mixture(std::vector<double>& weights, Index point_count,
                    const std::function<Prediction(std::size_t component, Index point)>& get_loo);

}  // namespace sonde::gp
