// Turns a planned batch into runs.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "sonde/policy/policy.h"

namespace sonde {

/// Orders the runs round-robin over locations, so that a truncated batch still covers its points.
/// Only Run::seed_source is set, assuming that the first run will be numbered `first_id`.
std::vector<Run> expand_batch(const Batch& batch, std::int64_t first_id);

/// Gives the numbered runs of a batch their forecasts, one for each location, for out-of-sample
/// validation. Of a huge batch, only a fixed random part of the locations gets one.
void forecast_batch(const Space& space, std::span<const ModelPtr> models,
                    const std::string& model_key, std::span<Run> batch);

}  // namespace sonde
