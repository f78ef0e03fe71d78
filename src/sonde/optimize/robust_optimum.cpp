#include "sonde/optimize/robust_optimum.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "sonde/optimize/optimum_uncertainty.h"
#include "sonde/policy/batch/candidates.h"
#include "sonde/space/distance.h"
#include "sonde/space/region.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// An average costs as much as a hundred predictions, so this scores far fewer points than
/// find_incumbent does.
class RobustSearch {
 public:
  RobustSearch(const StudyContext& coarse, const StudyContext& fine, const Objective& goal,
               const OptimumOptions& options)
      : coarse_(coarse),
        fine_(fine),
        goal_(goal),
        ranking_{options.feasibility, options.caution},
        failures_(coarse.space, coarse.runs) {}

  Optimum run() {
    constexpr std::size_t kPointsPerFactor = 96;
    constexpr std::size_t kMaxPointCount = 384;
    const std::vector<Point> points = make_integration_points(
        coarse_.space, std::min(kPointsPerFactor * coarse_.space.size(), kMaxPointCount), 0);
    if (score_candidates(coarse_, goal_, failures_, points).empty())
      failures_ = {coarse_.space, {}};
    IncumbentSearch search{.global_candidates =
                               score_candidates(coarse_, goal_, failures_, points)};
    std::ranges::stable_sort(search.global_candidates,
                             std::bind_front(&IncumbentOptions::prefers, ranking_));

    std::vector<Point> finalists;
    for (const Point& start : select_starts(search.global_candidates))
      finalists.push_back(refine(start));
    const Point answer = std::ranges::min(score_candidates(fine_, goal_, failures_, finalists),
                                          std::bind_front(&IncumbentOptions::prefers, ranking_))
                             .point;
    Optimum optimum{evaluate_point(fine_, goal_, answer)};
    optimum.global_prediction = optimum.outputs[goal_.output];
    for (const Constraint& constraint : goal_.subject_to) {
      optimum.constraint_probabilities.push_back(
          normal_cdf(compute_constraint_margin(constraint, optimum.outputs[constraint.output])));
    }
    optimum.likely_feasible = optimum.feasible >= 0.5;
    if (const std::optional<Point> start = get_allowed_start(fine_.space)) {
      optimum.start = evaluate_point(fine_, goal_, *start);
      optimum.improvement = estimate_improvement(fine_, goal_, *start, answer);
    }
    const Objective corrected = correct_bounds(answer, 0);
    search.local_optima = score_candidates(coarse_, corrected, failures_, {&answer, 1});
    add_optimum_uncertainty(coarse_, corrected, failures_, search, {}, random_, optimum);
    return optimum;
  }

 private:
  /// The best candidate, and the best of another basin.
  std::vector<Point> select_starts(std::span<const CandidateScore> ranked) const {
    const UnitPoints best(coarse_.space, {&ranked.front().point, 1});
    const auto distant = std::ranges::find_if(ranked, [&](const CandidateScore& score) {
      return best.squared_distance(0, UnitPoints(coarse_.space, {&score.point, 1}), 0) >
             square(kBasinRadius);
    });
    if (distant == ranked.end()) return {ranked.front().point};
    return {ranked.front().point, distant->point};
  }

  /// A random local search whose radius shrinks geometrically.
  Point search_locally(const Objective& goal, const Point& start, double first_radius,
                       int round_count) {
    constexpr double kLastRadius = 0.001;
    const Space& space = coarse_.space;
    const std::size_t trial_count = 8 + 4 * std::min<std::size_t>(space.size(), 12);
    CandidateScore best = score_candidates(coarse_, goal, failures_, {&start, 1}).at(0);
    for (int round = 0; round < round_count; ++round) {
      const double radius =
          first_radius * std::pow(kLastRadius / first_radius, round / (round_count - 1.0));
      const std::vector<Point> near =
          sample_points_near(space, best.point, radius, trial_count, random_);
      for (CandidateScore& trial : score_candidates(coarse_, goal, failures_, near)) {
        if (ranking_.prefers(trial, best)) best = std::move(trial);
      }
    }
    return best.point;
  }

  /// The goal with each bound moved so that, at `point`, the coarse model meets it where the fine
  /// one meets the original, with `extra_margin` more standard errors.
  Objective correct_bounds(const Point& point, double extra_margin) const {
    Objective corrected = goal_;
    const Location location{point, fine_.space.top_fidelity()};
    const double score = normal_quantile(ranking_.feasibility);
    for (Constraint& constraint : corrected.subject_to) {
      const double sign = constraint.is_upper_bound ? 1 : -1;
      const auto compute_end = [&](const StudyContext& context, double margin) {
        const Prediction prediction = context.models[constraint.output]->predict({&location, 1})[0];
        return prediction.mean + sign * margin * prediction.se_towards(sign * kInfinity);
      };
      const double coarse = compute_end(coarse_, score);
      const double fine = compute_end(fine_, score + extra_margin);
      const double shift =
          normal_quantile(coarse) - normal_quantile(fine) + normal_quantile(constraint.bound);
      const bool is_probability = fine_.models[constraint.output]->statistic().averaged_kind ==
                                  Statistic::Kind::probability;
      if (!is_probability) constraint.bound += coarse - fine;
      if (is_probability && std::isfinite(shift)) constraint.bound = normal_cdf(shift);
    }
    return corrected;
  }

  /// The local optimum near `start`, corrected until it meets the fine constraints.
  Point refine(const Point& start) {
    constexpr int kRoundCount = 14;
    constexpr int kMaxCorrections = 4;
    constexpr double kExtraMargin = 0.1;
    Point point = search_locally(correct_bounds(start, 0), start, 0.15, kRoundCount);
    Point most_feasible = point;
    for (int step = 0; step < kMaxCorrections && !goal_.subject_to.empty(); ++step) {
      point = search_locally(correct_bounds(point, kExtraMargin * step), point, 0.04 / (1 + step),
                             kRoundCount / 2);
      if (evaluate_feasibility(point) >= ranking_.feasibility) return point;
      if (evaluate_feasibility(point) > evaluate_feasibility(most_feasible)) most_feasible = point;
    }
    return most_feasible;
  }

  /// Does not evaluate the objective, whose fine average is costly.
  double evaluate_feasibility(const Point& point) const {
    const Location location{point, fine_.space.top_fidelity()};
    std::vector<Prediction> outputs(fine_.models.size());
    for (const std::size_t output : get_constrained_outputs(goal_))
      outputs[output] = fine_.models[output]->predict({&location, 1})[0];
    return compute_feasibility(goal_, outputs);
  }

  const StudyContext& coarse_;
  const StudyContext& fine_;
  const Objective& goal_;
  IncumbentOptions ranking_;
  FailureRegion failures_;
  Random random_{0};
};

}  // namespace

Optimum find_robust_optimum(const AveragedStudy& coarse, const AveragedStudy& fine,
                            const Objective& goal, const OptimumOptions& options) {
  return RobustSearch(coarse.context(), fine.context(), goal, options).run();
}

std::optional<Point> find_nominal_optimum(const StudyContext& study, const Objective& goal,
                                          const OptimumOptions& options) {
  Space space = study.space;
  space.correlations.clear();
  for (std::size_t j = 0; j < space.size(); ++j) {
    Factor& factor = space.factors[j];
    factor.tolerance = 0;
    if (!factor.is_uncertain()) continue;
    const double value = study.space.varies(j) && !factor.is_qualitative()
                             ? factor.distribution->mean
                             : InputDistribution(study.space).get_nominal_setting()[j];
    factor.distribution = nullptr;
    if (factor.is_qualitative()) {
      space = space.fix_factor(j, value);
    } else {
      factor.lower = factor.upper = value;
    }
  }
  if (diagnose_empty_region(space)) return std::nullopt;
  Random random(0);
  const IncumbentOptions thorough{options.feasibility, options.caution, 16, 1e-4, 2};
  // The averaged models give each statistic the same kind of interval as at the robust optimum.
  const StudyContext pinned{space, study.model_options, study.runs, study.models};
  const AveragedStudy averaged(pinned, kSearchAveraging);
  return find_incumbent(averaged.context(), goal, FailureRegion(study.space, study.runs), thorough,
                        random)
      .local_optima.front()
      .point;
}

}  // namespace sonde
