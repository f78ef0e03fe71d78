#include "sonde/optimize/empirical_estimator.h"

#include <algorithm>
#include <cmath>

#include "sonde/optimize/incumbent.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

// In standard errors, with a multiple-comparison adjustment for the best of `settings` points.
double adjust_tolerance(std::size_t settings) {
  return std::sqrt(square(kZ95) + 2 * std::log(static_cast<double>(settings)));
}

std::vector<Point> find_last_finalists(const StudyContext& context) {
  std::vector<Point> finalists;
  int last = -1;
  for (auto run = context.runs.rbegin(); run != context.runs.rend(); ++run) {
    if (run->result.status != RunStatus::ok) continue;
    if (std::exchange(last, std::max(last, run->batch)) > run->batch) break;
    if (run->seed_source != 0 && context.space.allows(run->point) &&
        std::ranges::count(finalists, run->point) == 0) {
      finalists.push_back(run->point);
    }
  }
  return finalists;
}

// The output at `to` less that at `from`, for each seed that both have had.
std::vector<Replicate> compute_paired_differences(std::span<const Run> runs, std::size_t output,
                                                  const Point& from, const Point& to) {
  std::map<std::int64_t, std::array<const Measurement*, 2>> pairs;
  std::array<double, 2> weights{};
  for (const Run& run : runs) {
    if (run.seed_source == 0 || run.result.status != RunStatus::ok) continue;
    if (run.point == from || run.point == to)
      pairs[run.seed_source][run.point == to ? 1 : 0] = &run.result.outputs[output];
  }
  std::erase_if(pairs, [](const auto& pair) {
    return std::ranges::any_of(pair.second, [](const Measurement* side) {
      return side == nullptr || std::isnan(side->value);
    });
  });
  // A ratio's runs count by their denominators, so each is set against the ratio of the sums.
  std::array<double, 2> totals{};
  for (const auto& [seed, pair] : pairs) {
    for (std::size_t side = 0; side < 2; ++side) {
      totals[side] += pair[side]->value;
      weights[side] += pair[side]->weight;
    }
  }
  std::vector<Replicate> differences;
  for (const auto& [seed, pair] : pairs) {
    const auto term = [&, &both = pair](std::size_t side) {
      const double ratio = totals[side] / weights[side];
      return ratio + (both[side]->value - ratio * both[side]->weight) *
                         static_cast<double>(pairs.size()) / weights[side];
    };
    differences.push_back({.value = term(1) - term(0)});
  }
  return differences;
}

// The weight of an unbiased estimate with standard error `se` against one that differs by `gap`: 0
// within `tolerance` standard errors, tending to 1 (Breiman's garrote).
double compute_garrote_weight(double gap, double se, double tolerance) {
  return gap == 0 ? 0 : std::max(0.0, 1 - square(tolerance * se / gap));
}

}  // namespace

Prediction reconcile_prediction(Prediction prediction, const ReplicationSummary& runs,
                                double tolerance) {
  // A single run gives no noise estimate, and may come from a tail that the model has not seen.
  const double noise = prediction.noise_sd();
  if (runs.count < 2 && noise > 0 && !(runs.variance >= 0)) return prediction;
  const double se = std::fmax(noise, runs.sd()) / std::sqrt(runs.count);
  const double gap = runs.mean - prediction.mean;
  const double fraction = compute_garrote_weight(gap, se, tolerance);
  if (fraction == 0) return prediction;
  // The interval moves towards that of the runs by the same weight.
  const double left = (1 - fraction) * gap;
  prediction.lower_margin =
      std::lerp(prediction.get_lower_margin(), kZ95 * se, fraction) + std::max(-left, 0.0);
  prediction.upper_margin =
      std::lerp(prediction.get_upper_margin(), kZ95 * se, fraction) + std::max(left, 0.0);
  prediction.variance = square(std::lerp(prediction.se(), se, fraction) / prediction.unit);
  prediction.mean = runs.mean - left;
  return prediction;
}

EmpiricalEstimator::EmpiricalEstimator(const StudyContext& context, const Objective& goal,
                                       const std::optional<TrustRegion>& trust_region)
    : context_(context),
      goal_(goal),
      trust_region_(trust_region),
      finalists_(find_last_finalists(context)) {
  const bool has_borrowers = std::ranges::any_of(context.runs, &Run::reuses_seed);
  for (const std::size_t output : get_goal_outputs({&goal, 1})) {
    const FittedModel& model = *context.models[output];
    const Statistic statistic = model.statistic();
    Summaries& summaries = summaries_[output];
    const auto add = [&](const Dataset& sample) {
      for (const DesignPoint& design_point : sample.points) {
        if (design_point.location.fidelity == context.space.top_fidelity())
          summaries[design_point.location.point] = design_point.summary;
      }
    };
    // Within one setting, runs that reuse seeds are independent like any others.
    if (has_borrowers && statistic.is_measured()) {
      add(make_dataset(context.space, context.runs, output, true));
    } else if (statistic.is_average() && statistic.kind != Statistic::Kind::exact) {
      add(model.dataset());
    }
  }
}

const FittedModel& EmpiricalEstimator::select_model(const Point& point) const {
  const FittedModel& study_model = *context_.models[goal_.output];
  if (!trust_region_) return study_model;
  const FittedModel& global = *trust_region_->global_models[goal_.output];
  const FittedModel& local = *trust_region_->local_models[goal_.output];
  // The start point usually has a high loss, where the local noise and shape do not hold.
  if (&local != &global && trust_region_->region.allows(point) && point != context_.space.start())
    return local;
  const double mean = global.predict_mean(make_locations({&point, 1}, 0)).front();
  return goal_.sign() * (mean - trust_region_->compression_threshold) < 0 ? global : study_model;
}

void EmpiricalEstimator::reconcile(PointEvaluation& evaluation, double tolerance) const {
  for (const auto& [output, summaries] : summaries_) {
    if (const auto observed = summaries.find(evaluation.point); observed != summaries.end())
      evaluation.outputs[output] =
          reconcile_prediction(evaluation.outputs[output], observed->second, tolerance);
  }
  evaluation.feasible = compute_feasibility(goal_, evaluation.outputs);
}

PointEvaluation EmpiricalEstimator::evaluate_point(const Point& point) const {
  PointEvaluation evaluation = sonde::evaluate_point(context_, goal_, point);
  const Location location{point, context_.space.top_fidelity()};
  evaluation.outputs[goal_.output] = select_model(point).predict({&location, 1}).front();
  reconcile(evaluation, kZ95);
  return evaluation;
}

Prediction EmpiricalEstimator::estimate_improvement(const Point& from, const Point& to) const {
  if (from == to) return {};
  const std::size_t output = goal_.output;
  const std::vector<Location> pair =
      make_locations(std::vector{from, to}, context_.space.top_fidelity());
  const FittedModel& from_model = select_model(from);
  const FittedModel& to_model = select_model(to);
  const Prediction gain =
      &from_model == &to_model
          ? sonde::estimate_improvement(to_model, goal_, pair[0], pair[1])
          : subtract_predictions(goal_, from_model.predict(pair)[0], to_model.predict(pair)[1], 0);
  const std::array ends{evaluate_point(from).outputs[output], evaluate_point(to).outputs[output]};
  const std::vector<Replicate> differences =
      context_.models[output]->statistic().is_measured()
          ? compute_paired_differences(context_.runs, output, from, to)
          : std::vector<Replicate>();
  if (differences.size() < 2) {
    // Either end may have been moved by its own runs, and is then only as precise as their mean.
    const Prediction reconciled = subtract_predictions(goal_, ends[0], ends[1], 0);
    return std::abs(reconciled.mean - gain.mean) > 1e-6 * gain.se() ? reconciled : gain;
  }

  // A few pairs may all miss a rare event, so one independent pair's scatter is added to theirs.
  const ReplicationSummary pairs = summarize_replicates(differences, gain.unit);
  const double count = pairs.count;
  const double se =
      std::hypot(std::sqrt(count - 1) * pairs.sd(), ends[0].noise_sd(), ends[1].noise_sd()) / count;
  const double gap = -goal_.sign() * pairs.mean - gain.mean;
  const double by_precision = gain.se() > 0 ? 1 / (1 + square(se / gain.se())) : 0;
  const double fraction = std::max(by_precision, compute_garrote_weight(gap, se, kZ95));
  return {.mean = gain.mean + fraction * gap,
          .variance = square(std::hypot((1 - fraction) * gain.se(), fraction * se) / gain.unit),
          .unit = gain.unit};
}

std::vector<PointEvaluation> EmpiricalEstimator::rank_observed_points(double feasibility) const {
  const std::vector<Location> locations =
      make_locations(select_best_design_points(context_, goal_), context_.space.top_fidelity());
  std::map<const FittedModel*, std::vector<Prediction>> predictions;
  std::vector<PointEvaluation> ranked;
  for (std::size_t i = 0; i < locations.size(); ++i) {
    PointEvaluation evaluation{locations[i].point, std::vector<Prediction>(context_.models.size())};
    if (!summaries_.at(goal_.output).contains(evaluation.point)) continue;
    for (const std::size_t output : get_goal_outputs({&goal_, 1})) {
      const FittedModel& model =
          output == goal_.output ? select_model(evaluation.point) : *context_.models[output];
      if (!predictions.contains(&model)) predictions[&model] = model.predict(locations);
      evaluation.outputs[output] = predictions[&model][i];
    }
    reconcile(evaluation, adjust_tolerance(locations.size()));
    if (evaluation.feasible >= feasibility && std::isfinite(evaluation.outputs[goal_.output].mean))
      ranked.push_back(std::move(evaluation));
  }
  std::ranges::stable_sort(ranked, {}, [&](const PointEvaluation& evaluation) {
    return get_pessimistic_bound(goal_, evaluation.outputs[goal_.output]);
  });
  return ranked;
}

}  // namespace sonde
