// A goal expressed as a weighted sum of posterior variances, which every acquisition function
// minimises.
#pragma once

#include <vector>

#include "sonde/policy/acquisition/lookahead.h"
#include "sonde/policy/batch/planning_state.h"

namespace sonde {

/// Inflates standard errors during acquisition, since an overconfident model converges prematurely.
inline constexpr double kAcquisitionSeInflation = 1.3;

struct AcquisitionTarget {
  std::vector<Location> reference;
  /// One for each output.
  std::vector<OutputWeights> output_weights;
  /// Candidates for new design points.
  std::vector<Point> candidate_points;
  /// If not empty, the criterion `imse` looks ahead with these in place of the study's.
  std::vector<ModelPtr> models;
  /// The minimum number of runs with which that criterion starts a point.
  int initial_runs = 1;
  /// If not null, `models` are valid only here, and that criterion plans no run elsewhere.
  const Space* region = nullptr;
};

/// Targets the whole region. Each output's loss is relative, so units do not matter; with a stop
/// rule, outputs far from their target RMSE weigh most.
AcquisitionTarget make_global_target(PlanningState& planning, std::span<const Accuracy> accuracy);

}  // namespace sonde
