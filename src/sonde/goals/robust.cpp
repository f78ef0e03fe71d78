// An optimum, a front or a contour whose outputs are averaged over the random factors.
#include <fmt/format.h>

#include "sonde/analysis/number_format.h"
#include "sonde/goals/answer_parts.h"
#include "sonde/goals/goals.h"
#include "sonde/goals/optimum_answer.h"
#include "sonde/optimize/failure_boundary.h"
#include "sonde/optimize/robust_optimum.h"

namespace sonde {
namespace {

void add_nominal_comparison(const StudyContext& settings, std::span<const std::string> names,
                            const Objective& goal, const Point& nominal, const Point& robust,
                            Section& section) {
  const PointEvaluation evaluation = evaluate_point(settings, goal, nominal);
  section.add_finding(
      fmt::format(
          "With the inputs at their means, the best setting would be {}. Averaged, {} there is {}.",
          settings.space.describe(nominal), names[goal.output],
          format_with_interval(evaluation.outputs[goal.output])),
      {{"nominal", evaluation_to_json(settings.space, names, evaluation)}});
  const Prediction gain = estimate_improvement(settings, goal, nominal, robust);
  std::string sentence =
      gain.mean < 0
          ? fmt::format("The answer gives up {} against that setting",
                        format_with_interval(estimate_improvement(settings, goal, robust, nominal)))
          : fmt::format("The answer gains {} over that setting", format_with_interval(gain));
  if (!goal.subject_to.empty()) {
    sentence += fmt::format(", whose probability of being feasible is {}",
                            format_percent(evaluation.feasible));
  }
  section.add_finding(sentence + ".", {{"gain_over_nominal", estimate_to_json(gain)}});
}

void add_averaging_notes(const Space& space, const AveragedStudy& averaged, std::size_t output,
                         Answer& answer) {
  // Less than this is within the error of the quadrature.
  constexpr double kMinExcluded = 0.001;
  std::vector<std::string> uncertain;
  std::vector<std::string> parts;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.tolerance > 0) parts.push_back("the tolerance of " + factor.name);
    if (!factor.is_uncertain() || !space.varies(j)) continue;
    uncertain.push_back(factor.name);
    parts.push_back(factor.name);
  }
  Section& summary = answer.document.sections.front();
  summary.add_finding(fmt::format("The outputs are averaged over {}.", format_list(parts)),
                      {{"averaged_over", uncertain}});
  if (!answer.setting) return;
  const double excluded =
      1 - averaged.compute_average(output, {*answer.setting, space.top_fidelity()})
              ->allowed_probability;
  if (excluded < kMinExcluded) return;
  const std::string text = fmt::format(
      "the restrictions exclude {} of the uncertain factors' probability, and the averages are "
      "over the rest",
      format_percent(excluded));
  summary.add_finding("At this setting " + text + ".", {{"excluded_probability", excluded}});
  answer.document.warnings.push_back("at the best setting " + text);
}

class RobustGoal final : public Goal {
 public:
  explicit RobustGoal(GoalPtr goal) : goal_(std::move(goal)) {}

  // No run observes an average, so there is no incumbent to replicate.
  BatchStrategy get_batch_strategy() const override {
    BatchStrategy strategy = goal_->get_batch_strategy();
    strategy.has_incumbent = false;
    return strategy;
  }

  AcquisitionTarget make_target(PlanningState& planning) const override {
    AveragingOptions options = kSearchAveraging;
    options.seed = planning.random.uniform_bits();
    const AveragedStudy averaged(planning.context, options);
    PlanningState settings(averaged.context(), planning.options, planning.random.uniform_bits());
    AcquisitionTarget target =
        averaged.expand_target(goal_->make_target(settings), planning.random);
    return target.reference.empty() ? make_global_target(planning, {}) : std::move(target);
  }

  std::vector<std::size_t> outputs() const override { return goal_->outputs(); }
  std::vector<OutputLevel> levels() const override { return goal_->levels(); }
  std::vector<Constraint> constraints() const override { return goal_->constraints(); }
  const Objective* objective() const override { return goal_->objective(); }
  AnswerCommand command() const override { return goal_->command(); }

  std::optional<Answer> compute_answer(const StudyContext& study,
                                       std::span<const std::string> names,
                                       const OptimumOptions& options) const override {
    if (!needs_averaging(study.space)) return goal_->compute_answer(study, names, options);
    const AveragedStudy averaged(study, {});
    Answer answer = search_settings(study, averaged, names, options);
    add_averaging_notes(study.space, averaged, outputs().front(), answer);
    if (answer.setting) answer.setting = averaged.to_nominal_point(*answer.setting);
    for (std::size_t& factor : answer.open_factors) factor = averaged.factors()[factor];
    return answer;
  }

 private:
  Answer search_settings(const StudyContext& study, const AveragedStudy& fine,
                         std::span<const std::string> names, OptimumOptions options) const {
    const AveragedStudy coarse(study, kSearchAveraging);
    const StudyContext& settings = fine.context();
    if (objective() == nullptr) {
      options.search_context = &coarse.context();
      return goal_->compute_answer(settings, names, options).value();
    }
    const Objective& goal = *objective();
    const Optimum optimum = find_robust_optimum(coarse, fine, goal, options);
    Answer answer = make_optimum_answer(settings.space, names, goal, optimum);
    add_failure_region_warning(
        settings.space, find_better_point_in_failure_region(coarse.context(), goal, optimum.point),
        answer);
    if (const std::optional<Point> nominal = find_nominal_optimum(study, goal, options)) {
      add_nominal_comparison(settings, names, goal, fine.project(*nominal), optimum.point,
                             answer.document.sections.front());
    }
    return answer;
  }

  GoalPtr goal_;
};

}  // namespace

GoalPtr make_robust_goal(const Space& space, GoalPtr goal) {
  if (goal->command().name != "optimum" || !needs_averaging(space)) return goal;
  return std::make_shared<RobustGoal>(std::move(goal));
}

}  // namespace sonde
