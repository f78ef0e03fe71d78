#include "sonde/optimize/ranking.h"

#include <algorithm>
#include <cmath>

#include "sonde/policy/batch/candidates.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

// log(expected improvement over the incumbent * probability of feasibility).
double compute_log_expected_improvement(const CandidateScore& candidate,
                                        const CandidateScore& incumbent, double inflation) {
  if (incumbent.log_feasible < std::log(0.5)) return candidate.log_feasible;
  const double se = inflation * std::hypot(candidate.objective_se, incumbent.objective_se) + 1e-300;
  const double z = std::max(-1e100, (incumbent.objective - candidate.objective) / se);
  const double log_improvement = z > -6 ? std::log(z * normal_cdf(z) + normal_pdf(z))
                                        : -square(z) / 2 + std::log(normal_pdf(0) / square(z));
  return std::log(se) + log_improvement + candidate.log_feasible / square(inflation);
}

// The models leave out runs that reuse a seed, though such pairs measure a difference best.
void apply_paired_runs(const StudyContext& context, const Objective& goal,
                       const EmpiricalEstimator& estimator, PosteriorRanking& ranking) {
  std::set<Point> paired;
  for (const Run& run : context.runs) {
    if (run.seed_source != 0) paired.insert(run.point);
  }
  OutputSamples& objective = ranking.samples.at(goal.output);
  const std::vector<Point>& points = ranking.candidates;
  for (Eigen::Index i = 1; i < std::ssize(points) && paired.contains(points[0]); ++i) {
    const double sd = objective.marginals[i].unit * std::sqrt(objective.estimate_variance(i, 0));
    if (!paired.contains(points[i]) || !(sd > 0)) continue;
    const Prediction gain = estimator.estimate_improvement(points[i], points[0]);
    const Eigen::ArrayXXd differences = objective.values.row(i) - objective.values.row(0);
    objective.values.row(i) = objective.values.row(0) + goal.sign() * gain.mean +
                              gain.se() / sd * (differences - differences.mean());
  }
}

void accumulate_samples(const Objective& goal, PosteriorRanking& ranking) {
  const OutputSamples& objective = ranking.samples.at(goal.output);
  const Eigen::ArrayXXd losses = goal.sign() * objective.values;
  Eigen::ArrayXXd violations = Eigen::ArrayXXd::Zero(losses.rows(), losses.cols());
  for (const Constraint& constraint : goal.subject_to) {
    const OutputSamples& output = ranking.samples.at(constraint.output);
    const double scale = output.marginals[0].se() + 1e-150 * output.marginals[0].unit;
    violations +=
        ((constraint.is_upper_bound ? 1 : -1) * (output.values - constraint.bound)).max(0) /
        std::max(scale, std::numeric_limits<double>::min());
  }
  const auto standardize = [&](Eigen::Index i, Eigen::Index s) {
    const double se = objective.marginals[i].se_towards(objective.values(i, s));
    return se > 0 ? (goal.sign() * objective.marginals[i].mean - losses(i, s)) / se : 0;
  };

  const double weight = 1 / static_cast<double>(losses.cols());
  const double min_penalty = 2 * objective.marginals[0].se() + 1e-150 * objective.marginals[0].unit;
  ranking.win_probabilities = ranking.expected_improvements = ranking.regrets =
      Eigen::ArrayXd::Zero(losses.rows());
  std::vector<double> winner_errors;
  std::vector<double> incumbent_errors;
  for (Eigen::Index s = 0; s < losses.cols(); ++s) {
    Eigen::Index winner = 0;
    for (Eigen::Index i = 1; i < losses.rows(); ++i) {
      if (std::pair(violations(i, s), losses(i, s)) <
          std::pair(violations(winner, s), losses(winner, s)))
        winner = i;
    }
    winner_errors.push_back(standardize(winner, s));
    incumbent_errors.push_back(standardize(0, s));
    const double improvement = losses(0, s) - losses(winner, s);
    ranking.win_probabilities[winner] += weight;
    ranking.expected_improvements[winner] += weight * std::max(0.0, improvement);
    const bool is_feasible = violations(0, s) == 0;
    const double regret =
        weight * (is_feasible ? improvement : std::abs(improvement) + min_penalty);
    ranking.regrets[winner] += regret;
    if (!is_feasible && violations(winner, s) == 0) ranking.regrets[0] += regret / 2;
  }
  std::ranges::sort(winner_errors);
  std::ranges::sort(incumbent_errors);
  // The incumbent's quantile is 1.96 but for sampling error, so it is a control variate.
  const auto rank = static_cast<std::size_t>(0.975 / weight);
  ranking.selection_bias_factor =
      1 + std::max(0.0, winner_errors[rank] - incumbent_errors[rank]) / kZ95;
}

}  // namespace

std::vector<Point> select_candidates(const StudyContext& context, const Objective& goal,
                                     const FailureRegion& failures, const IncumbentSearch& search,
                                     double inflation, Random& random) {
  const Space& space = context.space;
  const std::size_t pool_count = space.size() == 1 ? 64 : kCandidatesPerPool;
  std::vector<Point> neighbours;
  for (const CandidateScore& optimum : search.local_optima) {
    const std::size_t count = pool_count / (neighbours.empty() ? 3 : 9);
    neighbours.push_back(optimum.point);
    for (const double radius : {0.12, 0.05, 0.02, 0.006})
      std::ranges::move(sample_points_near(space, optimum.point, radius, count, random),
                        std::back_inserter(neighbours));
  }
  const std::vector<CandidateScore> near = score_candidates(context, goal, failures, neighbours);
  const auto get_log_weight = [&](const CandidateScore& candidate) {
    return compute_log_expected_improvement(candidate, search.local_optima.front(), inflation);
  };
  std::vector<CandidateScore> selected{search.local_optima.front()};
  for (const std::vector<CandidateScore>* pool : {&search.global_candidates, &near})
    sample_candidates(space, *pool, pool_count, get_log_weight, random, selected);
  std::vector<Point> points(selected.size());
  std::ranges::transform(selected, points.begin(), &CandidateScore::point);
  return points;
}

PosteriorRanking rank_candidates(const StudyContext& context, const Objective& goal,
                                 std::vector<Point> candidates, const RankingOptions& options,
                                 Random& random) {
  const auto draw_samples = [&](const StudyContext& source) {
    return draw_candidate_samples(source, {&goal, 1}, candidates, options.sample_count,
                                  options.inflation, random);
  };
  CandidateSamples samples = draw_samples(context);
  const TrustRegion* trust_region = options.trust_region;
  if (trust_region != nullptr &&
      trust_region->local_models[goal.output] != context.models[goal.output]) {
    for (const auto& [output, local] : draw_samples(trust_region->make_local_context(context))) {
      for (Eigen::Index i = 0; i < std::ssize(candidates); ++i) {
        if (!trust_region->region.allows(candidates[i])) continue;
        samples[output].values.row(i) = local.values.row(i);
        samples[output].marginals[i] = local.marginals[i];
      }
    }
  }
  PosteriorRanking ranking{std::move(candidates), std::move(samples)};
  if (options.estimator != nullptr) apply_paired_runs(context, goal, *options.estimator, ranking);
  accumulate_samples(goal, ranking);
  return ranking;
}

AcquisitionTarget make_ranking_target(const StudyContext& context, const Objective& goal,
                                      const PosteriorRanking& ranking) {
  // This fraction of the weight goes to the closest candidates, by a heavy-tailed analogue of their
  // probability of winning, so that there is a target even if the incumbent wins every sample.
  constexpr double kReserveFraction = 0.02;
  const auto compute_tail = [](double z) {
    return std::pow(1 + square(std::clamp(z, -1e6, 0.0)), -3);
  };
  const OutputSamples& objective = ranking.samples.at(goal.output);
  const double unit = objective.marginals[0].unit;
  std::vector<CandidateRegret> regrets(ranking.candidates.size());
  Eigen::ArrayXd reserves = Eigen::ArrayXd::Zero(ranking.regrets.size());
  for (Eigen::Index i = 1; i < reserves.size(); ++i) {
    const double gain =
        goal.sign() * (objective.marginals[0].mean - objective.marginals[i].mean) / unit;
    const double z = gain / (std::sqrt(objective.estimate_variance(i, 0)) + 1e-300);
    regrets[i].exclusion_probability = normal_cdf(-std::min(z, 6.0));
    reserves[i] = compute_tail(z);
    for (const Constraint& limit : goal.subject_to)
      reserves[i] *= compute_tail(
          compute_constraint_margin(limit, ranking.samples.at(limit.output).marginals[i]));
  }
  const double total = ranking.regrets.sum();
  for (Eigen::Index i = 0; i < reserves.size(); ++i) {
    regrets[i].regret = (total > 0 ? ranking.regrets[i] / total : 0) +
                        (reserves[i] > 0 ? kReserveFraction * reserves[i] / reserves.sum() : 0);
  }
  return make_regret_target(context, {&goal, 1}, Eigen::ArrayXd::Constant(1, unit),
                            ranking.candidates, ranking.samples, regrets);
}

}  // namespace sonde
