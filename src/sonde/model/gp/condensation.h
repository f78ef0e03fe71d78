// Compresses many noisy observations of a smooth process into a few with correlated noise. If the
// process values at the anchor points determine it elsewhere, their generalized least squares
// estimate is a sufficient statistic: it has the likelihood of all the data, for this covariance
// and nearby ones.
#pragma once

#include <optional>

#include "sonde/model/gp/covariance.h"

namespace sonde::gp {

/// Returns nullopt if the variance conditional on `anchor_count` points is not negligible relative
/// to the noise. `data` must have more than `anchor_count` rows, with independent noise and no
/// noise multipliers.
std::optional<Observations> condense(const Covariance& covariance, const Observations& data,
                                     Index anchor_count);

}  // namespace sonde::gp
