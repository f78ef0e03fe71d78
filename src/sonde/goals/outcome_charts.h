// Charts of the distribution of one outcome.
#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "sonde/model/predict/prediction.h"
#include "sonde/plot/chart.h"

namespace sonde {

/// A histogram, and the probability of exceeding each value with the intervals of `quantiles`,
/// which are at the ascending `levels`. `outcomes` are values with their weights, in ascending
/// order. Empty if they do not vary.
std::vector<plot::Chart> make_outcome_charts(const std::string& name,
                                             std::span<const std::pair<double, double>> outcomes,
                                             std::span<const double> levels,
                                             std::span<const Prediction> quantiles);

}  // namespace sonde
