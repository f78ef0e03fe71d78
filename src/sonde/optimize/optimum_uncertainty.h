// The uncertainty of the optimum: expected regret, and an interval for each factor.
#pragma once

#include "sonde/optimize/optimum.h"
#include "sonde/optimize/ranking.h"

namespace sonde {

struct UncertaintyOptions {
  /// These may be null.
  const TrustRegion* trust_region = nullptr;
  const EmpiricalEstimator* estimator = nullptr;
  /// Multiplies the standard errors along each axis.
  double axis_inflation = 1;
  /// An upper bound on the part of the expected regret that is in the trust region or
  /// the basin of the optimum.
  double max_local_regret = kInfinity;
};

/// Sets the `expected_regret` and `factors` of `optimum`, which is the incumbent of `search`, and
/// widens its intervals for selection bias.
void add_optimum_uncertainty(const StudyContext& context, const Objective& goal,
                             const FailureRegion& failures, const IncumbentSearch& search,
                             const UncertaintyOptions& options, Random& random, Optimum& optimum);

/// The expected gap between the least of `sorted_losses` and the true minimum, for exact values
/// sampled near it in `dimension` factors. It needs no model, so it also holds at a discontinuity.
double estimate_regret_from_order_statistics(std::span<const double> sorted_losses,
                                             std::size_t dimension);

}  // namespace sonde
