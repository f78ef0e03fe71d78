#include "sonde/policy/goal.h"

#include "sonde/policy/acquisition/target.h"
#include "sonde/policy/answer.h"

namespace sonde {
namespace {

class PredictionGoal final : public Goal {
 public:
  BatchStrategy get_batch_strategy() const override {
    return {.exploration_fraction = 1, .batch_growth = 0.4, .pilot_replications = 3};
  }
  AcquisitionTarget make_target(PlanningState& planning) const override {
    return make_global_target(planning, {});
  }
};

}  // namespace

void Goal::plan(PlanningState& planning, const TargetScheduler& schedule_target) const {
  schedule_target(1, [&] { return make_target(planning); });
}

std::optional<Answer> Goal::compute_answer(const StudyContext&, std::span<const std::string>,
                                           const OptimumOptions&) const {
  return std::nullopt;
}

const GoalPtr& get_prediction_goal() {
  static const GoalPtr goal = std::make_shared<PredictionGoal>();
  return goal;
}

}  // namespace sonde
