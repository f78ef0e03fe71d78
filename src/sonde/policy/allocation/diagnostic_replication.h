// Replications that test the model. The acquisition function trusts the model, and sees no gain in
// them.
#pragma once

#include <vector>

#include "sonde/policy/batch/planning_state.h"

namespace sonde {

/// Replications that differ at this many points show an output's noise, and let validation check
/// its estimate.
inline constexpr int kMinReplicatedPoints = 3;
/// The fraction of the points that are replicated where the output may well be deterministic.
inline constexpr double kReplicatedFraction = 0.1;

/// Published criteria and classical models run unmodified.
bool uses_diagnostic_replication(const StudyContext& context, const DesignOptions& design);

/// Design points with one run and a significant leave-one-out residual, largest first.
std::vector<const PointRunCounts*> find_loo_outliers(const StudyContext& context,
                                                     const BudgetTracker& tracker);

/// Plans a second run at each such outlier, which separates noise from lack of fit; and at
/// space-filling points, until each output is shown to be either noisy or deterministic.
void plan_diagnostic_replications(PlanningState& planning);

}  // namespace sonde
