// The acquisition functions, each of which plans runs for an AcquisitionTarget. docs/design.md has
// the formulas.
#pragma once

#include <functional>

#include "sonde/policy/acquisition/target.h"

namespace sonde {

/// Bounds the work per batch: larger batches select several runs at a time.
inline constexpr int kMaxSelections = 320;

struct GreedyOptions {
  /// The runs that a new location starts with; 0 to add none.
  int initial_runs = 1;
  bool replicate = true;
  /// Stops after this many new locations.
  int max_new_points = kMaxSelections;
  /// Called after each selection, with the remaining fraction of each output's loss.
  std::function<void(std::span<const double>)> on_selection;
};

/// Greedily adds the runs with the largest reduction of the target's loss per unit cost, until the
/// batch is full or no run reduces it.
void plan_by_imse(PlanningState& planning, const AcquisitionTarget& target,
                  const GreedyOptions& options);

/// Prepares a target from make_global_target for plan_by_imse: concentrates the reference locations
/// where the error is, and optimises the candidates by an evolutionary search. In several factors,
/// uniform points are seldom near the best locations, which often lie on the boundary. Does nothing
/// if there is a failure region, or more design points than reference locations.
void refine_target(PlanningState& planning, AcquisitionTarget& target, int initial_runs);

/// Plans up to `count` new locations of `runs` runs each, where the variance that design.criterion
/// names is greatest.
void plan_by_variance(PlanningState& planning, const AcquisitionTarget& target, int count,
                      int runs);

/// The same, maximising the distance to existing points. It needs no model.
void plan_space_filling(PlanningState& planning, int count, int runs);

}  // namespace sonde
