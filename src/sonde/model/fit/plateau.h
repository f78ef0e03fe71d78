// Detects saturation: a cluster of means at the minimum or maximum of the response.
#pragma once

#include <optional>
#include <vector>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/stats/replications.h"

namespace sonde::gp {

struct PointMeans {
  Vector mean;
  /// The standard error of each, by the fitted noise.
  Vector sd;
  /// Fitted means, and replication summaries; either may be empty.
  Vector smooth;
  std::vector<ReplicationSummary> runs;
  bool detects_plateau = true;
};

struct Plateau {
  double level = 0;
  /// Of the estimated level.
  double variance = 0;
  /// Of one run on it: by replications, if it has any.
  double noise_sd = 0;
};

/// Returns nullopt for noise-free data, or if replications place some means significantly beyond
/// the level.
std::optional<Plateau> find_upper_plateau(const PointMeans& means);
std::optional<Plateau> find_lower_plateau(PointMeans means);

}  // namespace sonde::gp
