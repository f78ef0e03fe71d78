// A model of the response with high losses compressed. Uncompressed, they dominate the
// hyperparameters, and their variance attracts runs to poor regions.
#pragma once

#include <optional>

#include "sonde/model/model.h"

namespace sonde {

/// The minimum depth of the sublevel set around the optimum, in noise standard deviations.
inline constexpr double kSublevelDepthInNoiseSds = 3;

struct CompressedModel {
  /// Of the response, which beyond `compression_threshold` grows only logarithmically.
  ModelPtr model;
  double compression_threshold = 0;
};

/// `best` is the global prediction at the best point, and `sign` times the response is minimised.
/// Empty unless high losses dominate the variance over `region` and the fit succeeds.
std::optional<CompressedModel> fit_compressed_model(const Space& space, const ModelOptions& options,
                                                    const FittedModel& global_model,
                                                    std::span<const Location> region,
                                                    const Prediction& best, double sign);

}  // namespace sonde
