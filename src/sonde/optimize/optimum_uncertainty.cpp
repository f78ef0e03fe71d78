#include "sonde/optimize/optimum_uncertainty.h"

#include <algorithm>

#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

#include "sonde/analysis/sensitivity.h"
#include "sonde/optimize/neighbourhood.h"
#include "sonde/space/distance.h"

namespace sonde {
namespace {

FactorInterval compute_factor_interval(const Space& space, std::size_t j,
                                       const PosteriorRanking& ranking) {
  constexpr double kTail = 0.05;
  const double best = ranking.candidates.front()[j];
  FactorInterval interval{.lower = best, .upper = best};
  if (space.factors[j].is_qualitative()) {
    interval.level_probabilities.assign(space.factors[j].levels.size(), 0.0);
    for (std::size_t i = 0; i < ranking.candidates.size(); ++i) {
      interval.level_probabilities[static_cast<std::size_t>(ranking.candidates[i][j])] +=
          ranking.win_probabilities[i];
    }
    return interval;
  }
  std::vector<std::pair<double, double>> winners;
  winners.reserve(ranking.candidates.size());
  for (std::size_t i = 0; i < ranking.candidates.size(); ++i) {
    winners.emplace_back(ranking.candidates[i][j], ranking.win_probabilities[i]);
  }
  std::sort(winners.begin(), winners.end());
  double below = 0;
  for (const auto& [value, fraction] : winners) {
    if (below + fraction > kTail && below < 1 - kTail) {
      interval.lower = std::min(interval.lower, value);
      interval.upper = std::max(interval.upper, value);
    }
    below += fraction;
  }
  return interval;
}

/// The expected regret due to the candidates in the trust region or the incumbent's basin, and to
/// the others.
Eigen::Array2d split_regret(const Space& space, const PosteriorRanking& ranking,
                            const TrustRegion* trust_region) {
  const UnitPoints units(space, ranking.candidates);
  Eigen::Array2d parts(0, 0);
  for (std::size_t i = 0; i < ranking.candidates.size(); ++i) {
    const bool is_inside =
        units.squared_distance(0, units, i) < square(kBasinRadius) ||
        (trust_region != nullptr && trust_region->region.allows(ranking.candidates[i]));
    parts[is_inside ? 0 : 1] += ranking.expected_improvements[i];
  }
  return parts;
}

/// `point`, and then the points that differ from it in factor j.
std::vector<Point> make_axis_candidates(const StudyContext& context, const Objective& goal,
                                        const FailureRegion& failures, const Point& point,
                                        std::size_t j) {
  constexpr std::size_t kValuesOnLine = 33;
  std::vector<Point> line;
  for (const double value : make_grid_values(context.space.factors[j], kValuesOnLine)) {
    Point moved = point;
    moved[j] = value;
    moved = context.space.project_onto_equalities(std::move(moved), j);
    if (moved != point && context.space.allows(moved)) line.push_back(std::move(moved));
  }
  std::vector<Point> candidates{point};
  for (CandidateScore& candidate : score_candidates(context, goal, failures, line))
    candidates.push_back(std::move(candidate.point));
  return candidates;
}

// The best of many estimates is biased towards the better side.
void correct_selection_bias(const Objective& goal, double factor, Optimum& optimum) {
  Prediction& prediction = optimum.outputs[goal.output];
  const bool minimizes = goal.sense == Sense::minimize;
  const double margin = minimizes ? prediction.get_upper_margin() : prediction.get_lower_margin();
  (minimizes ? prediction.upper_margin : prediction.lower_margin) = factor * margin;
  Prediction& gain = optimum.improvement;
  if (optimum.start && optimum.start->point != optimum.point)
    gain.lower_margin = std::hypot(gain.get_lower_margin(), std::sqrt(square(factor) - 1) * margin);
}

}  // namespace

void add_optimum_uncertainty(const StudyContext& context, const Objective& goal,
                             const FailureRegion& failures, const IncumbentSearch& search,
                             const UncertaintyOptions& options, Random& random, Optimum& optimum) {
  const Space& space = context.space;

  const PosteriorRanking ranking = rank_candidates(
      context, goal, select_candidates(context, goal, failures, search, 1, random),
      {.sample_count = 2048, .trust_region = options.trust_region, .estimator = options.estimator},
      random);
  correct_selection_bias(goal, ranking.selection_bias_factor, optimum);
  for (std::size_t j = 0; j < space.size(); ++j)
    optimum.factors.push_back(compute_factor_interval(space, j, ranking));

  // In more than two dimensions, no finite candidate set contains a sample's optimum, so the
  // ranking is overconfident. It is widened to that along each axis.
  Eigen::Array2d axis_regret(0, 0);
  for (const std::size_t j :
       space.size() > 2 ? find_numeric_axes(space) : std::vector<std::size_t>()) {
    const PosteriorRanking axis_ranking = rank_candidates(
        context, goal, make_axis_candidates(context, goal, failures, optimum.point, j),
        {options.axis_inflation, 1024, options.trust_region}, random);
    const FactorInterval interval = compute_factor_interval(space, j, axis_ranking);
    optimum.factors[j].lower = std::min(optimum.factors[j].lower, interval.lower);
    optimum.factors[j].upper = std::max(optimum.factors[j].upper, interval.upper);
    // With a constraint, each factor's gain uses the same slack, so the gains do not add.
    if (goal.subject_to.empty())
      axis_regret += split_regret(space, axis_ranking, options.trust_region);
  }
  Eigen::Array2d regret = split_regret(space, ranking, options.trust_region);
  if (axis_regret.sum() > regret.sum()) regret = axis_regret;
  optimum.expected_regret = std::min(regret[0], options.max_local_regret) + regret[1];
}

// Near a minimum at a kink or a jump, the volume with loss below t grows as t^dimension, so the
// k-th least loss exceeds the minimum in proportion to Gamma(k + 1 / dimension) / Gamma(k) on
// average (Zhigljavsky and Zilinskas 2008). At a smooth minimum this errs on the large side.
double estimate_regret_from_order_statistics(std::span<const double> sorted_losses,
                                             std::size_t dimension) {
  const std::size_t k = count_required_points(dimension);
  if (sorted_losses.size() < k) return kInfinity;
  const double exponent = 1 / static_cast<double>(dimension);
  const double ratio = boost::math::tgamma_delta_ratio(1.0, exponent) /
                       boost::math::tgamma_delta_ratio(static_cast<double>(k), exponent);
  return (sorted_losses[k - 1] - sorted_losses[0]) / (ratio - 1);
}

}  // namespace sonde
