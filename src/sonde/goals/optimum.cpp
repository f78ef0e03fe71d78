// `minimize` and `maximize`: the best setting for one output, within bounds on any.

#include "sonde/goals/kind.h"
#include "sonde/goals/optimum_answer.h"
#include "sonde/optimize/failure_boundary.h"
#include "sonde/optimize/incumbent.h"
#include "sonde/optimize/search.h"

namespace sonde {
namespace {

class OptimumGoal final : public Goal {
 public:
  OptimumGoal(Objective objective, const SearchOptions& search)
      : objective_(std::move(objective)), search_(search) {}

  // A missed basin gives a wrong answer, so it explores more than other goals.
  BatchStrategy get_batch_strategy() const override {
    return {.exploration_fraction = 0.12, .has_incumbent = search_.confirmation_batch};
  }
  AcquisitionTarget make_target(PlanningState& planning) const override {
    return make_optimum_target(planning, objective_);
  }
  void plan(PlanningState& planning, const TargetScheduler& schedule_target) const override {
    plan_search(planning, objective_, schedule_target, search_);
  }

  ValidationRegion validation_region() const override {
    return {"optimum", " near the best setting"};
  }
  std::vector<Point> locate_answer(const StudyContext& context) const override {
    Random random(0);
    const FailureRegion failures(context.space, context.runs);
    return {find_incumbent(context, objective_, failures, {}, random).local_optima.front().point};
  }

  std::vector<std::size_t> outputs() const override { return get_goal_outputs({&objective_, 1}); }

  std::vector<OutputLevel> levels() const override {
    std::vector<OutputLevel> levels;
    levels.reserve(objective_.subject_to.size());
    for (const Constraint& limit : objective_.subject_to)
      levels.push_back({limit.output, limit.bound});
    return levels;
  }

  std::vector<Constraint> constraints() const override { return objective_.subject_to; }
  const Objective* objective() const override { return &objective_; }

  std::optional<Answer> compute_answer(const StudyContext& context,
                                       std::span<const std::string> names,
                                       const OptimumOptions& options) const override {
    const Optimum optimum = find_optimum(context, objective_, options, search_);
    Answer answer = make_optimum_answer(context.space, names, objective_, optimum);
    add_failure_region_warning(
        context.space, find_better_point_in_failure_region(context, objective_, optimum.point),
        answer);
    return answer;
  }

  AnswerCommand command() const override { return {"optimum", "the best setting"}; }

 private:
  Objective objective_;
  SearchOptions search_;
};

GoalPtr read_optimum(const Node& section, const GoalSymbols& symbols) {
  std::vector<Objective> objectives = read_objectives(section, symbols);
  if (objectives.size() != 1) return nullptr;
  objectives[0].subject_to = read_constraints(section, symbols);
  return make_optimum_goal(std::move(objectives[0]));
}

}  // namespace

GoalPtr make_optimum_goal(Objective objective, const SearchOptions& search) {
  return std::make_shared<OptimumGoal>(std::move(objective), search);
}

GoalKind make_optimum_kind() {
  return {.keys = {"minimize", "maximize"},
          .qualifiers = {{"subject_to", "'subject_to' needs `minimize` or `maximize`; add one"}},
          .read = read_optimum};
}

}  // namespace sonde
