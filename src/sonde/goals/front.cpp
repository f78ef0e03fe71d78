// `minimize` and `maximize` with several outputs: the settings that trade one against another.
#include <algorithm>

#include "sonde/goals/front_answer.h"
#include "sonde/goals/kind.h"
#include "sonde/optimize/pareto/pareto_target.h"

namespace sonde {
namespace {

class FrontGoal final : public Goal {
 public:
  explicit FrontGoal(MultiObjective goal)
      : goal_(std::move(goal)), first_(make_optimum_goal(goal_[0])) {}

  BatchStrategy get_batch_strategy() const override { return {.exploration_fraction = 0.08}; }

  // Until some setting is feasible with high probability, the task is to find one, as it is for one
  // objective.
  AcquisitionTarget make_target(PlanningState& planning) const override {
    const ParetoSearch search = search_pareto_front(planning.context, goal_, planning.failures,
                                                    kQuickSearch, planning.random);
    return search.feasible ? make_pareto_target(planning, goal_, search)
                           : first_->make_target(planning);
  }

  ValidationRegion validation_region() const override { return {"front", " near the front"}; }
  std::vector<Point> locate_answer(const StudyContext& context) const override {
    Random random(0);
    const FailureRegion failures(context.space, context.runs);
    const ParetoSearch search = search_pareto_front(context, goal_, failures, kQuickSearch, random);
    std::vector<Point> points(search.front.size());
    std::ranges::transform(search.front, points.begin(), &ParetoCandidate::point);
    return points;
  }

  std::vector<std::size_t> outputs() const override { return get_goal_outputs(goal_); }
  std::vector<OutputLevel> levels() const override { return first_->levels(); }
  std::vector<Constraint> constraints() const override { return goal_[0].subject_to; }

  std::optional<Answer> compute_answer(const StudyContext& context,
                                       std::span<const std::string> names,
                                       const OptimumOptions& options) const override {
    const IncumbentOptions thorough{.feasibility = options.feasibility,
                                    .caution = options.caution,
                                    .rounds = 40,
                                    .last_radius = 0.002};
    Random random(0);
    const FailureRegion failures(context.space, context.runs);
    return make_front_answer(
        context, names, goal_,
        search_pareto_front(options.search_context ? *options.search_context : context, goal_,
                            failures, thorough, random));
  }

  AnswerCommand command() const override { return {"optimum", "the best trade-offs"}; }

 private:
  static constexpr IncumbentOptions kQuickSearch{.rounds = 6, .last_radius = 0.03};

  MultiObjective goal_;
  GoalPtr first_;
};

GoalPtr read_front(const Node& section, const GoalSymbols& symbols) {
  MultiObjective goal = read_objectives(section, symbols);
  if (goal.size() < 2) return nullptr;
  goal[0].subject_to = read_constraints(section, symbols);
  return std::make_shared<FrontGoal>(std::move(goal));
}

}  // namespace

GoalKind make_front_kind() {
  GoalKind kind = make_optimum_kind();
  kind.read = read_front;
  return kind;
}

}  // namespace sonde
