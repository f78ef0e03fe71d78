// The design point of first-order reliability analysis. The name "design point" is taken here by
// the locations of runs.
#pragma once

#include "sonde/model/propagation/outcome_sampler.h"

namespace sonde {

/// The most probable values of the inputs at which an event occurs.
struct MostProbablePoint {
  Point point;
  /// For each factor, its fraction of the inputs' variance of the outcome linearized at `point`.
  std::vector<double> importance;
};

namespace propagation {

/// The event is that `sign` times the value is negative. The search starts from the most probable
/// of `nodes` in it, and gives nothing if there is none.
std::optional<MostProbablePoint> find_most_probable_point(const OutcomeSampler& sampler,
                                                          const Nodes& nodes, double sign);

}  // namespace propagation
}  // namespace sonde
