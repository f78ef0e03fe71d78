// The acquisition target for a Pareto front: the candidates that may add hypervolume.
#pragma once

#include "sonde/optimize/pareto/pareto_front.h"
#include "sonde/policy/acquisition/target.h"

namespace sonde {

/// `search` must be feasible. Its front is the start of the reference.
AcquisitionTarget make_pareto_target(PlanningState& planning, const MultiObjective& goal,
                                     const ParetoSearch& search);

}  // namespace sonde
