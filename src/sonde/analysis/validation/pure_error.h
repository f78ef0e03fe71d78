// Tests against pure error. The fitted noise is never the reference, since it absorbs lack of fit.
#pragma once

#include <vector>

#include "sonde/analysis/validation/regions.h"
#include "sonde/analysis/validation/validation_points.h"

namespace sonde {

/// The root of the lack-of-fit F ratio of the replicated design points. Skewed runs inflate each
/// design point's own t, but not this, whose sums are unbiased under any distribution.
double compute_lack_of_fit_ratio(const ValidationPoints& validation_points,
                                 const RegionMembership& membership);

NoiseCheck check_noise(const ValidationPoints& validation_points,
                       const RegionMembership& membership);

std::vector<BandCheck> check_bands(const ValidationPoints& validation_points);

}  // namespace sonde
