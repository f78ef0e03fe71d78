// The acquisition strategy for a single objective.
#pragma once

#include "sonde/optimize/search_options.h"
#include "sonde/policy/acquisition/target.h"

namespace sonde {

/// Targets the candidates that may beat the incumbent, which is the first reference location.
AcquisitionTarget make_optimum_target(PlanningState& planning, const Objective& goal);

/// Divides a batch between the whole region and the trust region. The confirmation batch goes to
/// the finalists.
void plan_search(PlanningState& planning, const Objective& goal,
                 const TargetScheduler& schedule_target, const SearchOptions& options);

}  // namespace sonde
