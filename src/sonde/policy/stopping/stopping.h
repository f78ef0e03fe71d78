// The parts of the stop rules that the choice of a batch must know.
#pragma once

#include "sonde/policy/batch/budget_tracker.h"

namespace sonde {

/// The largest ratio of an output's estimated RMSE to its target; NaN if there is no target.
double compute_max_rmse_ratio(const StopOptions& stop, std::span<const Accuracy> accuracy);

/// The number of further distinct points required before the precision rule may stop the study.
int count_missing_stop_points(const Space& space, const BudgetTracker& tracker);

/// Whether the design has no more runs to ask for, whatever is left of the budget.
bool is_design_complete(const StudyContext& context, const PolicyOptions& options,
                        const BudgetTracker& tracker);

}  // namespace sonde
