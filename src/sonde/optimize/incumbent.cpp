#include "sonde/optimize/incumbent.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "sonde/policy/batch/candidates.h"
#include "sonde/space/distance.h"
#include "sonde/space/region.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

std::vector<CandidateScore> select_separated_starts(const Space& space,
                                                    std::span<const CandidateScore> ranked,
                                                    std::size_t count) {
  std::vector<CandidateScore> starts;
  for (const CandidateScore& score : ranked) {
    const UnitPoints query(space, {&score.point, 1});
    const auto is_near = [&](const CandidateScore& start) {
      return query.squared_distance(0, UnitPoints(space, {&start.point, 1}), 0) <=
             square(kBasinRadius);
    };
    if (std::ranges::none_of(starts, is_near)) starts.push_back(score);
    if (starts.size() == count) break;
  }
  return starts;
}

}  // namespace

double IncumbentOptions::get_radius(int round) const {
  const double first_radius = kBasinRadius / 2;
  return first_radius * std::pow(last_radius / first_radius, round / std::max(1.0, rounds - 1.0));
}

bool IncumbentOptions::prefers(const CandidateScore& a, const CandidateScore& b) const {
  const double required = std::log(feasibility);
  const auto rank = [&](const CandidateScore& s) {
    return std::pair(std::max(0.0, required - s.log_feasible),
                     s.objective + caution * s.objective_se);
  };
  return rank(a) < rank(b);
}

double compute_constraint_margin(const Constraint& constraint, const Prediction& prediction) {
  const double sign = constraint.is_upper_bound ? 1 : -1;
  const double slack = sign * (constraint.bound - prediction.mean);
  // A bound that the output's whole support satisfies holds with certainty.
  const bool certain = constraint.is_upper_bound ? prediction.upper_bound <= constraint.bound
                                                 : prediction.lower_bound >= constraint.bound;
  if (certain) return kInfinity;
  // An exact output that meets its bound exactly is feasible, whatever the rounding.
  const double rounding = 1e-9 * std::max(std::abs(constraint.bound), std::abs(prediction.mean));
  const double tiny = std::max(1e-150 * prediction.unit, std::numeric_limits<double>::min());
  const double margin = (slack + 10 * rounding + 10 * tiny) /
                        std::max({prediction.se_towards(constraint.bound), rounding, tiny});
  // Beyond the long side of a skewed interval the tail is lognormal, as that of a small probability
  // is, but no heavier than exponential.
  const double skew =
      std::log(prediction.se_towards(sign * kInfinity) / prediction.se_towards(-sign * kInfinity));
  if (!(margin > kZ95 && skew > 0)) return margin;
  const double ratio = margin / kZ95;
  return kZ95 *
         std::max(1 + std::log(std::lerp(ratio, 1, std::exp(-skew))) / skew, std::sqrt(ratio));
}

double compute_log_feasibility(std::span<const Constraint> constraints, std::size_t output,
                               const Prediction& prediction) {
  // Of the bounds on one side, only the tightest matters.
  std::array margins{kInfinity, kInfinity};
  for (const Constraint& constraint : constraints) {
    if (constraint.output != output) continue;
    double& margin = margins[constraint.is_upper_bound ? 1 : 0];
    margin = std::min(margin, compute_constraint_margin(constraint, prediction));
  }
  const auto [tight, loose] = std::minmax(margins[0], margins[1]);
  const double within_tight = log_normal_cdf(tight);
  if (std::isinf(loose) || std::isinf(within_tight)) return within_tight;
  // Violations of the two bounds are disjoint events, so their probabilities add.
  const double kept = -std::expm1(log_normal_cdf(-loose) - within_tight);
  return within_tight + std::log(std::max(kept, std::numeric_limits<double>::min()));
}

std::set<std::size_t> get_constrained_outputs(const Objective& goal) {
  std::set<std::size_t> outputs;
  for (const Constraint& constraint : goal.subject_to) outputs.insert(constraint.output);
  return outputs;
}

std::vector<std::size_t> get_goal_outputs(std::span<const Objective> objectives) {
  std::vector<std::size_t> outputs(objectives.size());
  std::ranges::transform(objectives, outputs.begin(), &Objective::output);
  for (const std::size_t output : get_constrained_outputs(objectives[0])) {
    if (std::ranges::count(outputs, output) == 0) outputs.push_back(output);
  }
  return outputs;
}

std::vector<Point> select_best_design_points(const StudyContext& context, const Objective& goal) {
  std::vector<const DesignPoint*> ranked;
  for (const DesignPoint& design_point : context.models[goal.output]->dataset().points) {
    if (context.space.allows(design_point.location.point)) ranked.push_back(&design_point);
  }
  std::ranges::stable_sort(
      ranked, {}, [&](const DesignPoint* point) { return goal.sign() * point->summary.mean; });
  std::vector<Point> points;
  for (const DesignPoint* design_point : ranked) {
    // A table may hold values that are off a factor's grid, which are not settings to recommend.
    Point setting = design_point->location.point;
    for (std::size_t j = 0; j < setting.size(); ++j) {
      setting[j] = context.space.factors[j].snap(setting[j]);
    }
    if (context.space.allows(setting)) points.push_back(std::move(setting));
    if (points.size() == kMaxScoredPoints) break;
  }
  return points;
}

std::vector<CandidateScore> score_candidates(const StudyContext& context, const Objective& goal,
                                             const FailureRegion& failures,
                                             std::span<const Point> points) {
  constexpr double kMaxRisk = 0.25;
  std::vector<Location> all_locations = make_locations(points, context.space.top_fidelity());
  std::vector<Location> locations;
  for (auto location = all_locations.begin(); const double risk : failures.risk(all_locations)) {
    if (risk < kMaxRisk) locations.push_back(std::move(*location));
    ++location;
  }
  std::vector<CandidateScore> scores;
  scores.reserve(locations.size());
  for (const Prediction& objective : context.models[goal.output]->predict(locations))
    scores.push_back(
        {locations[scores.size()].point, goal.sign() * objective.mean, objective.se()});
  for (const std::size_t output : get_constrained_outputs(goal)) {
    const std::vector<Prediction> bounded = context.models[output]->predict(locations);
    for (std::size_t i = 0; i < locations.size(); ++i) {
      scores[i].log_feasible += compute_log_feasibility(goal.subject_to, output, bounded[i]);
    }
  }
  return scores;
}

IncumbentSearch find_incumbent(const StudyContext& context, const Objective& goal,
                               const FailureRegion& failures, const IncumbentOptions& options,
                               Random& random, const Point* centre) {
  const Space& space = context.space;
  const auto better = std::bind_front(&IncumbentOptions::prefers, options);
  const std::size_t size = get_reference_size(space);
  std::vector<Point> points = select_best_design_points(context, goal);
  if (centre != nullptr) points.push_back(*centre);
  // At this radius, about a tenth of the values fall on each face.
  std::ranges::move(centre != nullptr
                        ? sample_points_near(space, *centre, 2 * kBasinRadius, size / 4, random)
                        : make_integration_points(space, 2 * size, random.uniform_bits()),
                    std::back_inserter(points));
  IncumbentSearch search{.global_candidates = score_candidates(context, goal, failures, points)};
  if (search.global_candidates.empty())
    search.global_candidates = score_candidates(context, goal, FailureRegion(space, {}), points);
  std::stable_sort(search.global_candidates.begin(), search.global_candidates.end(), better);
  search.local_optima = select_separated_starts(space, search.global_candidates, options.starts);

  const std::size_t trials = 16 + 6 * std::min<std::size_t>(space.size(), 20);
  for (int round = 0; round < options.rounds; ++round) {
    for (CandidateScore& finalist : search.local_optima) {
      const std::vector<Point> near =
          sample_points_near(space, finalist.point, options.get_radius(round), trials, random);
      for (CandidateScore& trial : score_candidates(context, goal, failures, near)) {
        if (better(trial, finalist)) finalist = std::move(trial);
      }
    }
  }
  std::stable_sort(search.local_optima.begin(), search.local_optima.end(), better);
  return search;
}

}  // namespace sonde
