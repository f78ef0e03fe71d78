// `match`: the settings at which a run could give what was observed.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/analysis/calibration/tempering.h"
#include "sonde/base/text.h"
#include "sonde/goals/kind.h"
#include "sonde/goals/match_answer.h"
#include "sonde/policy/acquisition/target.h"
#include "sonde/policy/batch/candidates.h"

namespace sonde {
namespace {

constexpr std::size_t kMaxObservations = 50;

class MatchGoal final : public Goal {
 public:
  explicit MatchGoal(std::vector<Observation> observations)
      : observations_(std::move(observations)) {}

  AcquisitionTarget make_target(PlanningState& planning) const override;

  ValidationRegion validation_region() const override {
    return {"match", " near the observed value"};
  }

  std::vector<std::size_t> outputs() const override {
    std::vector<std::size_t> outputs(observations_.size());
    std::ranges::transform(observations_, outputs.begin(), &Observation::output);
    return outputs;
  }

  std::vector<OutputLevel> levels() const override {
    std::vector<OutputLevel> levels;
    levels.reserve(observations_.size());
    for (const Observation& seen : observations_) levels.push_back({seen.output, seen.value});
    return levels;
  }

  std::optional<Answer> compute_answer(const StudyContext& context,
                                       std::span<const std::string> names,
                                       const OptimumOptions& options) const override {
    return make_calibration_answer(context.space, names,
                                   calibrate(context, observations_, options.draws), options.draws);
  }

  AnswerCommand command() const override { return {"calibrate", "the settings that fit"}; }

 private:
  std::vector<Observation> observations_;
};

// Targets the settings that are not yet ruled out, as in history matching. An error in the mean
// changes the log likelihood by about its size over the observation's standard deviation, and the
// interval ends lie in the posterior's tails, so the reference is drawn wider than the posterior.
AcquisitionTarget MatchGoal::make_target(PlanningState& planning) const {
  constexpr TemperingOptions kQuick{
      .states = 768, .max_states = 768, .last_states = 768, .chain_length = 8, .power = 0.4};
  const StudyContext& context = planning.context;
  const MatchLikelihood likelihood(context, observations_);
  const std::vector<Point> draws = draw_from_density(
      planning.space,
      [&](std::span<const Point> points) { return likelihood.compute_log_likelihoods(points); },
      kQuick, planning.random);
  std::map<Point, double> counts;
  for (const Point& draw : draws) ++counts[draw];

  AcquisitionTarget target{.output_weights =
                               std::vector(context.models.size(), OutputWeights{.importance = 0})};
  for (const auto& entry : counts) target.candidate_points.push_back(entry.first);
  target.reference = make_locations(target.candidate_points, planning.space.top_fidelity());
  double importance = 0;
  for (const ObservationModel& observation_model : likelihood.observation_models()) {
    OutputWeights& output_weights = target.output_weights[observation_model.output];
    auto count = counts.begin();
    for (const Prediction& prediction :
         context.models[observation_model.output]->predict(target.reference)) {
      const double weight =
          (count++)->second *
          square(prediction.unit / observation_model.compute_total_sd(prediction));
      output_weights.weights.push_back(std::isfinite(weight) ? weight : 0);
      if (std::isfinite(weight)) output_weights.importance += weight * prediction.variance;
    }
    importance += output_weights.importance;
  }
  planning.random.shuffle(target.candidate_points);
  target.candidate_points.resize(
      std::min(counts.size(), kQuick.states / planning.space.fidelity_count));
  return importance > 0 ? target : make_global_target(planning, {});
}

Observation read_observation(const Node& node, const GoalSymbols& symbols) {
  const auto name = std::ranges::find(symbols.outputs, node.key());
  if (name == symbols.outputs.end()) {
    node.fail(fmt::format("there is no output '{}'; did you mean '{}'?", make_printable(node.key()),
                          make_printable(find_nearest_word(node.key(), symbols.outputs))));
  }
  Observation observation{.output = static_cast<std::size_t>(name - symbols.outputs.begin())};
  if (node.is_list() || node.is_null()) {
    node.fail("expected the observed value, as 120 or as {value: 120, sd: 5}");
  }
  if (node.is_map()) node.allow_keys({"value", "sd"});
  observation.value = (node.is_map() ? node.at("value") : node).number();
  if (const Node* sd = node.is_map() ? node.find("sd") : nullptr) {
    observation.sd = sd->number();
    if (observation.sd < 0) sd->fail("a standard deviation cannot be negative; drop its sign");
  }
  return observation;
}

GoalPtr read_match(const Node& section, const GoalSymbols& symbols) {
  const Node* match = section.find("match");
  if (!match) return nullptr;
  if (!match->is_map() || match->entries().empty()) {
    match->fail(fmt::format("expected the observed value of one output or more, as in {{{}: 120}}",
                            make_printable(symbols.outputs.at(0))));
  }
  if (match->entries().size() > kMaxObservations) {
    match->fail(fmt::format("{} outputs are matched, and the limit is {}; keep the most telling",
                            match->entries().size(), kMaxObservations));
  }
  std::vector<Observation> observations;
  for (const Node& node : match->entries()) observations.push_back(read_observation(node, symbols));
  return std::make_shared<MatchGoal>(std::move(observations));
}

}  // namespace

GoalKind make_match_kind() { return {.keys = {"match"}, .read = read_match}; }

}  // namespace sonde
