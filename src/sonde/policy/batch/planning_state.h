// The state shared by the steps that plan one batch.
#pragma once

#include <string>
#include <vector>

#include "sonde/policy/batch/budget_tracker.h"
#include "sonde/policy/failures/failure_region.h"
#include "sonde/stats/random.h"

namespace sonde {

/// A location with a lower probability of failure counts as safe.
inline constexpr double kNegligibleRisk = 0.003;

struct PlanningState {
  PlanningState(const StudyContext& context, const PolicyOptions& options, std::uint64_t seed);

  /// Whether the design point is one at which more runs may be made.
  bool can_replicate(const PointRunCounts& design_point) const {
    return design_point.is_usable() && space.allows(design_point.location.point);
  }

  /// Whether the top fidelity's fraction of the cost is below its minimum, so that it gets the next
  /// run. With few top-fidelity runs, the model's own choice is unreliable.
  bool requires_top_fidelity() const;

  /// Deducts the expected failures of `runs` from `failure_allowance`; false if that is used up.
  /// This bounds the fraction of runs lost in locating the failure region's boundary.
  bool reserve_failure_risk(double risk, int runs);

  const StudyContext& context;
  const Space& space;
  const PolicyOptions& options;
  BudgetTracker tracker;
  FailureRegion failures;
  Random random;
  /// No output shows noise, so that replications are useless.
  bool deterministic = false;
  /// The last batch, which a goal with an incumbent reserves for its finalists.
  bool is_confirmation_batch = false;
  /// See Batch::finalists.
  std::vector<Location> finalists;
  std::vector<std::string> notes;
  /// The number of failures that the batch may still be expected to add.
  double failure_allowance = 0;
};

/// Whether the goal has an incumbent whose replication is possible and informative.
bool can_confirm_incumbent(const PlanningState& planning);

/// Whether the model, the criterion or the allocation needs a sample variance at every point.
bool needs_replicated_points(const ModelOptions& model, const DesignOptions& design);

}  // namespace sonde
