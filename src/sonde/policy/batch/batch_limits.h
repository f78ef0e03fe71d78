// The size of a batch. A batch lasts as many rounds as it takes to give each of its runs a slot, so
// one that ends with a part of a round leaves slots idle.
#pragma once

#include <optional>

#include "sonde/policy/batch/planning_state.h"

namespace sonde {

/// The runs of one round. It is half the budget at most, so that a study with as many slots as runs
/// still learns from some of them.
double get_round_size(const PolicyOptions& options, const BudgetTracker& tracker);
double round_up_to_rounds(double runs, double round);

/// The runs that a new point starts with.
int count_starting_runs(const PlanningState& planning);

/// The limits of the next batch, which has `runs` runs if that is given. `rmse_ratio` is that of
/// compute_max_rmse_ratio. Sets planning.is_confirmation_batch.
BatchLimits compute_batch_limits(PlanningState& planning, std::optional<int> runs,
                                 double rmse_ratio);

}  // namespace sonde
