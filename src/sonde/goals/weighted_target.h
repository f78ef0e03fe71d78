#pragma once

#include <span>

#include "sonde/policy/acquisition/target.h"

namespace sonde {

/// The most locations that a weighted target has.
std::size_t get_weighted_target_size(const Space& space);

/// Targets the sum of `losses`, each of which is taken to fall in proportion to the variance of
/// `model` at its location in `pool`. Targets the whole region if the sum is zero.
AcquisitionTarget make_weighted_target(PlanningState& planning, std::size_t output,
                                       const FittedModel& model, std::span<const Location> pool,
                                       std::span<const double> losses);

}  // namespace sonde
