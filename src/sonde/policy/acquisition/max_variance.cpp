#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/policy/acquisition/acquisition.h"
#include "sonde/policy/acquisition/resampling.h"
#include "sonde/policy/batch/candidates.h"

namespace sonde {
namespace {

/// One output's part in the score of each candidate point.
struct OutputScore {
  Lookahead lookahead;
  /// The criterion's variance over the plug-in variance, normalised. Multiplied by the plug-in
  /// variance after each selection, it keeps a batch from clustering.
  std::vector<double> ratios;
};

std::vector<Prediction> compute_criterion_variances(PlanningState& planning,
                                                    const FittedModel& model,
                                                    std::span<const Location> locations) {
  const DesignOptions& design = planning.options.design;
  const std::string_view name = get_enum_name(kCriteria, design.criterion);
  const VarianceOptions options{
      .kind = parse_enum(kVarianceKinds, name).value_or(VarianceKind::plugin),
      .resamples = design.resamples,
      .seed = planning.random.uniform_bits()};
  try {
    return predict_with_variance(planning.space, model, locations, options);
  } catch (const InputError& error) {
    planning.notes.push_back(
        fmt::format("The plug-in variance stands in for criterion {}: {}.", name, error.what()));
    return model.predict(locations);
  }
}

// The fidelity whose runs are most informative about the top one at this point, for their cost.
std::optional<std::size_t> select_fidelity(const PlanningState& planning,
                                           std::vector<OutputScore>& scores,
                                           std::span<const Candidate> candidates, std::size_t top,
                                           int runs) {
  const int top_fidelity = planning.space.top_fidelity();
  std::vector<double> utility(top_fidelity + 1, 0.0);
  for (OutputScore& score : scores) {
    const Eigen::VectorXd covariances = score.lookahead.covariances(top);
    for (int l = 0; l <= top_fidelity; ++l) {
      const std::size_t c = top - top_fidelity + l;
      utility[l] += score.ratios[top / utility.size()] * square(covariances[c]) /
                    score.lookahead.outcome_variance(c, runs) / planning.tracker.cost(l);
    }
  }
  std::optional<int> best;
  for (int l = planning.requires_top_fidelity() ? top_fidelity : 0; l <= top_fidelity; ++l) {
    if (!candidates[top - top_fidelity + l].open || planning.tracker.get_run_capacity(l) == 0)
      continue;
    if (!best || utility[l] > utility[*best]) best = l;
  }
  if (!best) return std::nullopt;
  return top - top_fidelity + *best;
}

std::vector<OutputScore> score_outputs(PlanningState& planning, const AcquisitionTarget& target,
                                       std::span<const Candidate> candidates,
                                       std::span<const std::size_t> tops) {
  const std::vector<Location> locations = get_locations(candidates);
  std::vector<Location> top_locations;
  for (const std::size_t top : tops) top_locations.push_back(locations[top]);

  std::vector<OutputScore> scores;
  for (std::size_t o = 0; o < target.output_weights.size(); ++o) {
    if (!(target.output_weights[o].importance > 0)) continue;
    const FittedModel& model = *planning.context.models[o];
    const std::vector<Prediction> predictions =
        compute_criterion_variances(planning, model, top_locations);
    double total = 0;
    for (const Prediction& prediction : predictions) total += prediction.variance;
    if (!(total > 0)) continue;

    OutputScore score{.lookahead = Lookahead(model, {}, locations)};
    for (std::size_t p = 0; p < tops.size(); ++p) {
      score.ratios.push_back(target.output_weights[o].importance *
                             (predictions[p].variance / total) /
                             score.lookahead.outcome_variance(tops[p], kInfinity));
    }
    for (std::size_t c = 0; c < candidates.size(); ++c) {
      if (candidates[c].outstanding > 0) score.lookahead.condition_on_mean(c);
    }
    scores.push_back(std::move(score));
  }
  return scores;
}

}  // namespace

void plan_by_variance(PlanningState& planning, const AcquisitionTarget& target, int count,
                      int runs) {
  if (count == 0 || planning.tracker.is_full()) return;
  std::set<Point> distinct;
  for (const Point& point : target.candidate_points)
    distinct.insert(planning.space.make_point_key(point));
  const std::vector<Candidate> candidates =
      make_candidates(planning, target.candidate_points, ExistingPoints::excluded);
  std::vector<std::size_t> tops;
  for (std::size_t p = 1; p <= distinct.size(); ++p) {
    tops.push_back(p * planning.space.fidelity_count - 1);
  }
  std::vector<OutputScore> scores = score_outputs(planning, target, candidates, tops);

  std::vector<bool> used(tops.size(), false);
  for (count = std::min(count, kMaxSelections); count > 0 && !planning.tracker.is_full();) {
    std::optional<std::size_t> best;
    double best_score = 0;
    for (std::size_t p = 0; p < tops.size(); ++p) {
      if (used[p] || !candidates[tops[p]].open) continue;
      double sum = 0;
      for (const OutputScore& score : scores) {
        sum += score.ratios[p] * score.lookahead.outcome_variance(tops[p], kInfinity);
      }
      sum *= candidates[tops[p]].compute_risk_discount();
      if (sum > best_score) {
        best = p;
        best_score = sum;
      }
    }
    if (!best) return;
    used[*best] = true;
    const auto pick = select_fidelity(planning, scores, candidates, tops[*best], runs);
    if (!pick || !planning.reserve_failure_risk(candidates[*pick].risk, runs)) continue;
    if (planning.tracker.plan_runs(candidates[*pick].location, runs) == 0) continue;
    for (OutputScore& score : scores) score.lookahead.condition_on_mean(*pick);
    --count;
  }
}

}  // namespace sonde
