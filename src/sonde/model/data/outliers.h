// Screens the runs for gross outliers, such as a failure code, that no likelihood could explain.
#pragma once

#include <vector>

#include "sonde/model/data/dataset.h"

namespace sonde::gp {

/// A few values at each end that lie beyond a gap too wide for the tail of the other
/// runs, unless a neighboring run confirms them. Ascending.
std::vector<double> find_gross_outliers(const Space& space, const Dataset& dataset);

}  // namespace sonde::gp
