#include "sonde/policy/batch/planning_state.h"

#include <algorithm>
#include <cmath>

namespace sonde {

PlanningState::PlanningState(const StudyContext& context, const PolicyOptions& options,
                             std::uint64_t seed)
    : context(context),
      space(context.space),
      options(options),
      tracker(context, options.budget),
      failures(space, context.runs),
      random(seed),
      deterministic(!context.models.empty() &&
                    std::all_of(context.models.begin(), context.models.end(),
                                [](const ModelPtr& m) { return m->summary().deterministic; })) {}

bool PlanningState::requires_top_fidelity() const {
  constexpr double kMinFraction = 0.4;
  const int top = space.top_fidelity();
  return tracker.cost_at_fidelity(top) < kMinFraction * tracker.total_cost() &&
         tracker.get_run_capacity(top) > 0;
}

bool PlanningState::reserve_failure_risk(double risk, int runs) {
  if (risk < kNegligibleRisk) return true;
  if (failure_allowance <= 0) return false;
  // The boundary can lie anywhere between a successful and a failed point, so small risks are
  // underestimated.
  failure_allowance -= std::sqrt(risk) * runs;
  return true;
}

bool can_confirm_incumbent(const PlanningState& planning) {
  return planning.options.goal->get_batch_strategy().has_incumbent && !planning.deterministic &&
         planning.options.design.allocation == Allocation::imse &&
         planning.space.fidelity_count == 1;
}

bool needs_replicated_points(const ModelOptions& model, const DesignOptions& design) {
  if (design.criterion == Criterion::bootstrap || design.allocation == Allocation::proportional ||
      design.allocation == Allocation::two_stage) {
    return true;
  }
  switch (model.kind) {
    case ModelKind::automatic:
    case ModelKind::sk:
    case ModelKind::skq:
    case ModelKind::sck:
      return model.noise == NoiseKind::sample || model.noise == NoiseKind::pooled;
    default:
      return model.noise != NoiseKind::none;
  }
}

}  // namespace sonde
