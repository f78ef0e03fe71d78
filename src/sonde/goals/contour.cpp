// `contour`: the boundary at which an output's mean crosses a level.
#include <cmath>

#include "sonde/goals/contour_answer.h"
#include "sonde/goals/kind.h"
#include "sonde/goals/weighted_target.h"
#include "sonde/policy/batch/candidates.h"

namespace sonde {
namespace {

class ContourGoal final : public Goal {
 public:
  ContourGoal(std::size_t output, double level) : output_(output), level_(level) {}

  AcquisitionTarget make_target(PlanningState& planning) const override;

  ValidationRegion validation_region() const override { return {"contour", " near the contour"}; }
  std::vector<std::size_t> outputs() const override { return {output_}; }
  std::vector<OutputLevel> levels() const override { return {{output_, level_}}; }

  std::optional<Answer> compute_answer(const StudyContext& context,
                                       std::span<const std::string> names,
                                       const OptimumOptions& options) const override {
    return make_contour_answer(options.search_context ? *options.search_context : context, context,
                               names[output_], {output_, level_});
  }

  AnswerCommand command() const override { return {"optimum", "where it crosses the level"}; }

 private:
  std::size_t output_;
  double level_;
};

// On where the output may lie on either side of the level.
AcquisitionTarget ContourGoal::make_target(PlanningState& planning) const {
  const std::vector<Location> pool = sample_working_region(
      planning.space, planning.failures, 8 * get_weighted_target_size(planning.space),
      planning.random.uniform_bits());
  const FittedModel& model = *planning.context.models[output_];

  // The expected misclassified area falls with the variance at the rate pdf(z) / variance. A
  // heavy-tailed density keeps some weight on regions that nearly reach the level.
  std::vector<double> losses;
  losses.reserve(pool.size());
  for (const Prediction& prediction : model.predict(pool)) {
    const double gap = (prediction.mean - level_) / prediction.unit;
    const double z2 = square(gap / kAcquisitionSeInflation) / prediction.variance;
    losses.push_back(prediction.variance > 0 ? std::pow(1 + z2 / 7, -4) : 0);
  }
  return make_weighted_target(planning, output_, model, pool, losses);
}

GoalPtr read_contour(const Node& section, const GoalSymbols& symbols) {
  const Node* name = section.find("contour");
  if (!name) return nullptr;
  const std::size_t output = name->choice(symbols.outputs);
  return std::make_shared<ContourGoal>(output, section.at("level").number());
}

}  // namespace

GoalKind make_contour_kind() {
  return {.keys = {"contour"},
          .qualifiers = {{"level", "'level' goes with `contour`; add that, or remove it"}},
          .read = read_contour};
}

}  // namespace sonde
