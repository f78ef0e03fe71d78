#include "sonde/optimize/optimum.h"

#include <algorithm>
#include <cmath>

#include "sonde/optimize/empirical_estimator.h"
#include "sonde/optimize/neighbourhood.h"
#include "sonde/optimize/optimum_uncertainty.h"
#include "sonde/optimize/trust_region.h"
#include "sonde/space/distance.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

// From this dimension, the global posterior is uninformative away from the data.
constexpr std::size_t kManyFactors = 7;
// The same runs selected the trust region and fitted its model, which is therefore overconfident.
constexpr double kTrustRegionInflation = 1.6;

// The largest leave-one-out score near `point`, over 1.96; at least 1.
double estimate_local_overconfidence(const StudyContext& context, const FittedModel& model,
                                     const Point& point) {
  const std::vector<DesignPoint>& design_points = model.dataset().points;
  const std::vector<LooPrediction>& loo = model.compute_loo();
  UnitPoints units(context.space, {&point, 1});
  std::vector<std::pair<double, double>> errors;
  for (std::size_t i = 0; i < design_points.size(); ++i) {
    units.add(design_points[i].location.point);
    errors.emplace_back(units.squared_distance(0, units, i + 1), loo[i].normal_score);
  }
  std::ranges::sort(errors);
  errors.resize(std::min(errors.size(), 2 * context.space.size()));
  double max_ratio = 1;
  for (const auto& [distance, error] : errors)
    max_ratio = std::fmax(max_ratio, std::abs(error) / kZ95);
  return max_ratio;
}

// Whether the study ran finalists in `region`, as it does for its own goal.
bool has_confirmation_runs(std::span<const Run> runs, const Space& region) {
  return std::ranges::any_of(
      runs, [&](const Run& run) { return run.seed_source != 0 && region.allows(run.point); });
}

class RecommendationSelector {
 public:
  RecommendationSelector(const StudyContext& context, const Objective& goal, double feasibility,
                         const EmpiricalEstimator& estimator)
      : context_(context), goal_(goal), feasibility_(feasibility), estimator_(estimator) {}

  /// A point supported by its own runs is replaced by the incumbent only if that is significantly
  /// better.
  Point select(const Point& incumbent, const PointEvaluation* best_observed,
               bool was_confirmed) const {
    if (context_.models[goal_.output]->summary().deterministic) {
      // After a search, the best run is as good as one more incumbent would be.
      const bool settled =
          best_observed && (was_confirmed || !beats_observed_value(incumbent, *best_observed));
      return settled ? best_observed->point : incumbent;
    }
    const std::optional<Point> winner = find_best_finalist();
    const bool confirmed =
        winner && !(estimator_.estimate_improvement(*winner, incumbent).lower() > 0 &&
                    is_feasible(incumbent));
    const PointEvaluation chosen = estimator_.evaluate_point(confirmed ? *winner : incumbent);
    if (!best_observed || chosen.feasible < 0.5)
      return best_observed ? best_observed->point : chosen.point;
    const bool beaten =
        get_pessimistic_bound(goal_, best_observed->outputs[goal_.output]) <
            goal_.sign() * chosen.outputs[goal_.output].mean &&
        estimator_.estimate_improvement(chosen.point, best_observed->point).mean > 0;
    return beaten ? best_observed->point : chosen.point;
  }

 private:
  bool is_feasible(const Point& point) const {
    // The incumbent often lies just on the required probability.
    return estimator_.evaluate_point(point).feasible >= feasibility_ - 1e-9;
  }

  std::optional<Point> find_best_finalist() const {
    std::optional<Point> winner;
    for (const Point& finalist : estimator_.finalists()) {
      if (is_feasible(finalist) &&
          (!winner || estimator_.estimate_improvement(*winner, finalist).mean > 0))
        winner = finalist;
    }
    return winner;
  }

  // A deterministic model is overconfident near a discontinuity, so its interval is inflated by its
  // local errors.
  bool beats_observed_value(const Point& incumbent, const PointEvaluation& run) const {
    const FittedModel& model = *context_.models[goal_.output];
    const Prediction prediction = estimator_.evaluate_point(incumbent).outputs[goal_.output];
    const double value = goal_.sign() * prediction.mean;
    const double extent = (get_pessimistic_bound(goal_, prediction) - value) *
                          estimate_local_overconfidence(context_, model, incumbent);
    return is_feasible(incumbent) && value + extent < goal_.sign() * run.outputs[goal_.output].mean;
  }

  const StudyContext& context_;
  const Objective& goal_;
  double feasibility_;
  const EmpiricalEstimator& estimator_;
};

/// The losses of those `observed` points that are inside `region`, in increasing order.
std::vector<double> collect_losses(const Objective& goal, std::span<const PointEvaluation> observed,
                                   const Space& region) {
  std::vector<double> losses;
  for (const PointEvaluation& evaluation : observed) {
    if (region.allows(evaluation.point))
      losses.push_back(goal.sign() * evaluation.outputs[goal.output].mean);
  }
  std::ranges::sort(losses);
  return losses;
}

}  // namespace

Optimum find_optimum(const StudyContext& study, const Objective& goal,
                     const OptimumOptions& options, const SearchOptions& search_options) {
  const Space& space = study.space;
  const FailureRegion failures(space, study.runs);
  std::optional<TrustRegion> trust_region =
      find_trust_region(study, goal, failures, search_options);
  const StudyContext global = trust_region ? trust_region->make_global_context(study) : study;
  const StudyContext local = trust_region ? trust_region->make_local_context(study) : study;
  const IncumbentOptions thorough{options.feasibility, options.caution, 40, 1e-5};
  Random random(0);
  IncumbentSearch global_search = find_incumbent(global, goal, failures, thorough, random);
  IncumbentSearch local_search;
  if (trust_region)
    local_search = find_incumbent(local, goal, failures, thorough, random, &trust_region->centre);
  Point incumbent = global_search.local_optima.front().point;
  if (local.models[goal.output] != global.models[goal.output]) {
    // If the local model won, a point outside the trust region must be better under both models.
    const std::vector<CandidateScore> scores =
        score_candidates(local, goal, failures, {&incumbent, 1});
    if (scores.empty() || !thorough.prefers(scores[0], local_search.local_optima.front()))
      incumbent = local_search.local_optima.front().point;
  }

  const EmpiricalEstimator estimator(study, goal, trust_region);
  const std::vector<PointEvaluation> observed = estimator.rank_observed_points(options.feasibility);
  const bool was_confirmed =
      has_confirmation_runs(study.runs, trust_region ? trust_region->step_bounds : space);
  const Point answer =
      RecommendationSelector(study, goal, options.feasibility, estimator)
          .select(incumbent, observed.empty() ? nullptr : observed.data(), was_confirmed);
  Optimum optimum{estimator.evaluate_point(answer)};
  optimum.global_prediction = evaluate_point(study, goal, answer).outputs[goal.output];
  for (const Constraint& constraint : goal.subject_to) {
    optimum.constraint_probabilities.push_back(
        normal_cdf(compute_constraint_margin(constraint, optimum.outputs[constraint.output])));
  }
  optimum.likely_feasible = optimum.feasible >= 0.5;
  if (const std::optional<Point> start = get_allowed_start(space)) {
    optimum.start = estimator.evaluate_point(*start);
    optimum.improvement = estimator.estimate_improvement(*start, answer);
  }

  UncertaintyOptions uncertainty{.trust_region = trust_region ? &*trust_region : nullptr,
                                 .estimator = &estimator};
  const bool has_converged =
      trust_region && was_confirmed && trust_region->step_bounds.allows(answer);
  if (has_converged && study.models[goal.output]->summary().deterministic) {
    uncertainty.max_local_regret = estimate_regret_from_order_statistics(
        collect_losses(goal, observed, trust_region->step_bounds), find_numeric_axes(space).size());
  }
  optimum.is_local = has_converged && space.size() >= kManyFactors &&
                     std::ranges::none_of(space.factors, &Factor::is_qualitative);
  if (optimum.is_local) {
    uncertainty.axis_inflation = kTrustRegionInflation;
    for (std::size_t j = 0; j < space.size(); ++j) {
      Factor& range = trust_region->region.factors[j];
      range.lower = std::min(range.lower, answer[j]);
      range.upper = std::max(range.upper, answer[j]);
    }
  }
  const StudyContext& context = optimum.is_local ? local : global;
  IncumbentSearch& search = optimum.is_local ? local_search : global_search;
  if (answer != search.local_optima.front().point) {
    search.local_optima.insert(
        search.local_optima.begin(),
        score_candidates(context, goal, FailureRegion(space, {}), {&answer, 1}).at(0));
  }
  add_optimum_uncertainty(context, goal, failures, search, uncertainty, random, optimum);
  return optimum;
}

}  // namespace sonde
