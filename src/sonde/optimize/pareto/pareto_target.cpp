#include "sonde/optimize/pareto/pareto_target.h"

#include <algorithm>
#include <cmath>

#include "sonde/optimize/candidate_samples.h"
#include "sonde/policy/batch/candidates.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// The members of the front, and then candidates from the whole region and from near the front.
std::vector<ParetoCandidate> select_front_candidates(PlanningState& planning,
                                                     const MultiObjective& goal,
                                                     const ParetoSearch& search) {
  std::vector<Point> neighbours;
  for (const ParetoCandidate& member : search.front) {
    for (const double radius : {0.2, 0.1, 0.04}) {
      std::ranges::move(
          sample_points_near(planning.space, member.point, radius,
                             2 * kCandidatesPerPool / search.front.size(), planning.random),
          std::back_inserter(neighbours));
    }
  }
  const std::vector<ParetoCandidate> near =
      score_pareto_candidates(planning.context, goal, planning.failures, 0, neighbours);

  // log(probability that no member dominates the candidate * its scaled standard error).
  const auto get_log_weight = [&](const ParetoCandidate& candidate) {
    const Eigen::ArrayXd ses = kAcquisitionSeInflation * candidate.ses + 1e-9 * search.scale.span;
    double z = -kInfinity;
    for (const ParetoCandidate& member : search.front)
      z = std::max(z, ((candidate.means - member.means) / ses).minCoeff());
    return log_normal_cdf(-z) + std::log((ses / search.scale.span).sum()) +
           candidate.log_feasible / square(kAcquisitionSeInflation);
  };
  std::vector<ParetoCandidate> candidates = search.front;
  for (const std::vector<ParetoCandidate>* pool : {&search.global_candidates, &near})
    sample_candidates(planning.space, *pool, kCandidatesPerPool, get_log_weight, planning.random,
                      candidates);
  return candidates;
}

/// The volumes are the gains over the front. `get_value(output, candidate)` is in the user's units.
template <class Value>
RayMaxima compute_ray_gains(const MultiObjective& goal, const ParetoSearch& search,
                            const HypervolumeRays& rays, Eigen::Index candidate_count,
                            const Value& get_value) {
  RayMaxima maxima(rays);
  Eigen::ArrayXd front_volumes = maxima.volumes;
  Eigen::ArrayXd losses(std::ssize(goal));
  for (Eigen::Index i = 0; i < candidate_count; ++i) {
    const auto is_violated = [&](const Constraint& limit) {
      return (limit.is_upper_bound ? 1 : -1) * (get_value(limit.output, i) - limit.bound) > 0;
    };
    if (std::ranges::any_of(goal[0].subject_to, is_violated)) continue;
    for (Eigen::Index o = 0; o < losses.size(); ++o)
      losses[o] = goal[o].sign() * get_value(goal[o].output, i);
    maxima.add(i, search.scale.gains(losses));
    if (i < std::ssize(search.front)) front_volumes = maxima.volumes;
  }
  maxima.volumes -= front_volumes;
  return maxima;
}

/// The expected hypervolume lost by excluding each candidate, on an arbitrary scale.
Eigen::ArrayXd estimate_hypervolume_regrets(const MultiObjective& goal, const ParetoSearch& search,
                                            std::span<const ParetoCandidate> candidates,
                                            const CandidateSamples& samples) {
  const HypervolumeRays rays(goal.size(), 128);
  const Eigen::Index count = std::ssize(candidates);
  const RayMaxima at_mean = compute_ray_gains(
      goal, search, rays, count,
      [&](std::size_t output, Eigen::Index i) { return samples.at(output).marginals[i].mean; });
  Eigen::ArrayXd regrets = Eigen::ArrayXd::Zero(count);
  for (Eigen::Index s = 0; s < samples.begin()->second.values.cols(); ++s) {
    const RayMaxima sampled = compute_ray_gains(
        goal, search, rays, count,
        [&](std::size_t output, Eigen::Index i) { return samples.at(output).values(i, s); });
    for (Eigen::Index r = 0; r < rays.size(); ++r) {
      // The gain at the posterior mean only fills a gap between members, and no run can reduce it,
      // unless the candidate is excluded by uncertain feasibility.
      const bool is_gap =
          candidates[at_mean.winners[r]].log_feasible >= std::log(IncumbentOptions().feasibility);
      regrets[sampled.winners[r]] +=
          std::max(0.0, sampled.volumes[r] - (is_gap ? at_mean.volumes[r] : 0));
    }
    // The reference point lies just beyond the known front, so an incomplete front would never
    // extend. A gain in one objective therefore counts across the margin of the others.
    for (std::size_t o = 0; o < goal.size(); ++o) {
      const Eigen::ArrayXd losses =
          goal[o].sign() * samples.at(goal[o].output).values.col(s) / search.scale.span[o];
      Eigen::Index winner = 0;
      const double gain =
          losses.head(std::ssize(search.front)).minCoeff() - losses.minCoeff(&winner);
      regrets[winner] +=
          rays.size() * kReferenceMargin * gain * std::exp(candidates[winner].log_feasible);
    }
  }
  return regrets;
}

}  // namespace

AcquisitionTarget make_pareto_target(PlanningState& planning, const MultiObjective& goal,
                                     const ParetoSearch& search) {
  constexpr int kSampleCount = 96;
  // The weight of the members' own intervals, which are a part of the answer.
  constexpr double kMemberFraction = 0.2;
  const std::vector<ParetoCandidate> candidates = select_front_candidates(planning, goal, search);
  std::vector<Point> points(candidates.size());
  std::ranges::transform(candidates, points.begin(), &ParetoCandidate::point);
  const CandidateSamples samples = draw_candidate_samples(
      planning.context, goal, points, kSampleCount, kAcquisitionSeInflation, planning.random);
  Eigen::ArrayXd weights = estimate_hypervolume_regrets(goal, search, candidates, samples);
  const Eigen::Index member_count = std::ssize(search.front);
  weights.head(member_count) =
      kMemberFraction * (weights.sum() > 0 ? weights.sum() : 1) / member_count;

  std::vector<CandidateRegret> regrets;
  for (Eigen::Index i = 0; i < weights.size(); ++i) {
    const auto nearest =
        std::ranges::min_element(search.front, {}, [&](const ParetoCandidate& member) {
          return ((member.means - candidates[i].means) / search.scale.span).square().sum();
        });
    regrets.push_back({weights[i], i < member_count ? i : nearest - search.front.begin(), 0.5});
  }
  return make_regret_target(planning.context, goal, search.scale.span, points, samples, regrets);
}

}  // namespace sonde
