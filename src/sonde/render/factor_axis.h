// A factor as an axis of a chart.
#pragma once

#include <vector>

#include "sonde/plot/chart.h"
#include "sonde/space/factor.h"

namespace sonde {

/// The factor's whole range, or its levels.
plot::Axis make_factor_axis(const Factor& factor);

/// The edges of bins that each hold an equal fraction of the factor's values or of its range.
std::vector<double> compute_bin_edges(const Factor& factor);

}  // namespace sonde
