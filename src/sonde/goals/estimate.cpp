// `estimate`: one statistic over the uncertain factors, with the chosen ones at their start.
#include <algorithm>
#include <cmath>
#include <utility>

#include "sonde/goals/kind.h"
#include "sonde/goals/propagation_answer.h"
#include "sonde/goals/weighted_target.h"
#include "sonde/model/propagation/propagator.h"
#include "sonde/policy/answer.h"

namespace sonde {
namespace {

class EstimateGoal final : public Goal {
 public:
  explicit EstimateGoal(std::size_t output) : output_(output) {}

  AcquisitionTarget make_target(PlanningState& planning) const override {
    return make_target(planning, find_influences(planning), &Influences::losses);
  }

  void plan(PlanningState& planning, const TargetScheduler& schedule_target) const override {
    // Of a probability's runs, those that look for failure regions that are not yet found.
    constexpr double kSearchFraction = 0.2;
    const Influences influences = find_influences(planning);
    if (!influences.search_losses.empty()) {
      schedule_target(kSearchFraction, [&] {
        return make_target(planning, influences, &Influences::search_losses);
      });
    }
    schedule_target(1, [&] { return make_target(planning, influences, &Influences::losses); });
  }

  std::vector<std::size_t> outputs() const override { return {output_}; }
  bool has_relative_width() const override { return true; }

  double compute_relative_width(const StudyContext& context) const override {
    // Fewer runs than this for each varying input cannot show that a model is overconfident.
    constexpr std::size_t kMinRunsPerInput = 10;
    const FittedModel& model = *context.models[output_];
    const InputDistribution inputs(context.space, complete_setting(context.space, {}));
    const auto run_count = std::ranges::count_if(
        context.runs, [](const Run& run) { return run.result.status == RunStatus::ok; });
    if (std::cmp_less(run_count, kMinRunsPerInput * (inputs.dimension() + 1)) ||
        is_event_unobserved(model)) {
      return kInfinity;
    }
    const Prediction estimate = propagate(context.space, inputs, model);
    return estimate.mean == 0 ? kInfinity
                              : (estimate.upper() - estimate.lower()) / 2 / std::abs(estimate.mean);
  }

  std::optional<Answer> compute_answer(const StudyContext& context,
                                       std::span<const std::string> names,
                                       const OptimumOptions&) const override {
    return Answer{
        make_propagation_document(context, names, outputs(), complete_setting(context.space, {}))};
  }

  AnswerCommand command() const override { return {"propagate", "the estimate"}; }

 private:
  Influences find_influences(PlanningState& planning) const {
    const InputDistribution inputs(planning.space, complete_setting(planning.space, {}));
    return Propagator(planning.space, inputs, make_estimand(*planning.context.models[output_]),
                      planning.random.uniform_bits())
        .find_influences();
  }

  /// Runs inform the statistic through the model of the mean that it is derived from.
  AcquisitionTarget make_target(PlanningState& planning, const Influences& influences,
                                std::vector<double> Influences::*losses) const {
    const std::span<const ModelPtr> models = planning.context.models;
    const ModelPtr source(models[output_], make_estimand(*models[output_]).source);
    AcquisitionTarget target =
        make_weighted_target(planning, output_, *source, influences.locations, influences.*losses);
    target.models.assign(models.begin(), models.end());
    target.models[output_] = source;
    return target;
  }

  std::size_t output_;
};

GoalPtr read_estimate(const Node& section, const GoalSymbols& symbols) {
  const Node* name = section.find("estimate");
  return name ? std::make_shared<EstimateGoal>(name->choice(symbols.outputs)) : nullptr;
}

}  // namespace

GoalKind make_estimate_kind() { return {.keys = {"estimate"}, .read = read_estimate}; }

}  // namespace sonde
