// Storable predictive distributions of pending runs, and the scoring of completed runs against
// them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sonde/model/model.h"

namespace sonde {

std::vector<RunForecast> forecast_runs(const FittedModel& model,
                                       std::span<const Location> locations);

/// Scores the runs of one location against `forecast`. Ties in a discrete distribution are
/// randomized with `seed`, so that the score remains standard normal. `resolution` is a lower bound
/// on the forecast's standard deviation.
ForecastError score_runs(const RunForecast& forecast, std::span<const Replicate> runs,
                         std::uint64_t seed, double resolution = 0);

}  // namespace sonde
