// The rules for how many runs each point gets. docs/design.md has the formulas.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "sonde/policy/batch/planning_state.h"

namespace sonde {

/// The budget fractions that asymptotically minimise the integrated mean squared error (Ankenman,
/// Nelson and Staum 2010). `cross_covariance` has a row per reference location; `variances` are per
/// run. `budget` only scales the nugget that is added if `design_covariance` is ill-conditioned.
std::vector<double> compute_imse_fractions(const Eigen::MatrixXd& design_covariance,
                                           const Eigen::MatrixXd& cross_covariance,
                                           std::span<const double> variances, double budget);

/// Distributes `extra_runs` so that the totals approximate `fractions` (any scale). Points already
/// above their fraction get none; the rest is rounded by largest remainder.
std::vector<int> apportion_runs(std::span<const double> fractions,
                                std::span<const int> current_counts, int extra_runs);

/// The number of runs that the points of a balanced design have, or are being brought up to.
int get_common_replications(const PlanningState& planning);

/// These plan runs at existing design points. The first brings all of them up to `level` runs; the
/// others fill the batch.
void replicate_up_to(PlanningState& planning, int level);
void replicate_equally(PlanningState& planning);
void replicate_by_variance(PlanningState& planning);
void replicate_by_imse_fractions(PlanningState& planning);

/// The runs to make next at the points whose means are not yet as precise as design.precision asks.
std::vector<Request> compute_precision_requests(const StudyContext& context,
                                                const PolicyOptions& options,
                                                const BudgetTracker& tracker);

}  // namespace sonde
