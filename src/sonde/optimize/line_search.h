// Model-free coordinate search for deterministic outputs. It locates kinks and discontinuities that
// a smooth model blurs.
#pragma once

#include "sonde/optimize/trust_region.h"
#include "sonde/policy/batch/planning_state.h"

namespace sonde {

/// Plans up to `runs` runs from the best point so far: probes that bisect a bracket along each
/// numeric factor, and points that combine the best moves.
void plan_line_search(PlanningState& planning, const Objective& goal,
                      const TrustRegion& trust_region, int runs);

}  // namespace sonde
