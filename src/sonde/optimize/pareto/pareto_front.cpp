#include "sonde/optimize/pareto/pareto_front.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/base/error.h"
#include "sonde/policy/batch/candidates.h"
#include "sonde/space/distance.h"
#include "sonde/space/region.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

using ParetoCandidates = std::vector<ParetoCandidate>;

/// In rising order of the first objective.
ParetoCandidates filter_non_dominated(ParetoCandidates candidates) {
  std::ranges::stable_sort(candidates, [](const ParetoCandidate& a, const ParetoCandidate& b) {
    return std::ranges::lexicographical_compare(a.pessimistic, b.pessimistic);
  });
  ParetoCandidates kept;
  for (ParetoCandidate& next : candidates) {
    const auto dominates = [&](const ParetoCandidate& candidate) {
      return (candidate.pessimistic <= next.pessimistic).all();
    };
    if (std::none_of(kept.rbegin(), kept.rend(), dominates)) kept.push_back(std::move(next));
  }
  return kept;
}

ParetoScale compute_scale(const ParetoCandidates& front) {
  Eigen::ArrayXd best = front[0].pessimistic;
  Eigen::ArrayXd worst = best;
  for (const ParetoCandidate& member : front) {
    best = best.min(member.pessimistic);
    worst = worst.max(member.pessimistic);
  }
  return {worst, (worst - best).max(front[0].ses).max(1e-9 * worst.abs()).max(1e-300)};
}

// Where an objective is flat, model error creates long tails of the front that trade a large loss
// for an insignificant gain. Across another objective's span, a gain must be significant.
void remove_insignificant_tradeoffs(ParetoCandidates& front) {
  constexpr double kSteepest = 0.05;
  const ParetoScale scale = compute_scale(front);
  const auto is_insignificant = [&](const ParetoCandidate& member) {
    const Eigen::ArrayXd slopes = (kZ95 * member.ses / scale.span).min(kSteepest);
    return std::ranges::any_of(front, [&](const ParetoCandidate& other) {
      const auto lead = (other.pessimistic - member.pessimistic) / scale.span;
      const double given_up = -lead.minCoeff();
      return given_up > 0 && (lead <= slopes * given_up).all();
    });
  };
  ParetoCandidates kept;
  std::ranges::remove_copy_if(front, std::back_inserter(kept), is_insignificant);
  front = std::move(kept);
}

/// The best in each objective.
std::vector<std::size_t> find_extreme_members(const ParetoCandidates& front) {
  std::set<std::size_t> ends;
  for (Eigen::Index o = 0; o < front[0].pessimistic.size(); ++o) {
    const auto value = [o](const ParetoCandidate& member) { return member.pessimistic[o]; };
    ends.insert(std::ranges::min_element(front, {}, value) - front.begin());
  }
  return {ends.begin(), ends.end()};
}

ParetoCandidates select_members(const ParetoCandidates& front,
                                const std::vector<std::size_t>& indices) {
  ParetoCandidates members;
  for (const std::size_t i : std::set(indices.begin(), indices.end())) members.push_back(front[i]);
  return members;
}

/// The extreme members, and the maximiser along each ray.
ParetoCandidates select_ray_maximizers(const ParetoCandidates& front, const HypervolumeRays& rays) {
  const ParetoScale scale = compute_scale(front);
  RayMaxima maxima(rays);
  for (std::size_t i = 0; i < front.size(); ++i) maxima.add(i, scale.gains(front[i].pessimistic));
  std::ranges::copy(find_extreme_members(front), std::back_inserter(maxima.winners));
  return select_members(front, maxima.winners);
}

/// The front of the feasible ones or, if there are none, the few that come nearest.
ParetoCandidates select_survivors(ParetoCandidates candidates, const IncumbentOptions& options) {
  const double required = std::log(options.feasibility);
  std::ranges::stable_sort(candidates, std::greater(), &ParetoCandidate::log_feasible);
  if (candidates[0].log_feasible < required) {
    candidates.resize(std::min(candidates.size(), options.starts));
    return candidates;
  }
  std::erase_if(candidates, [&](const ParetoCandidate& candidate) {
    return candidate.log_feasible < required;
  });
  ParetoCandidates front = filter_non_dominated(std::move(candidates));
  remove_insignificant_tradeoffs(front);
  return front;
}

// Settings on a front tend to share some factors' values, and to lie along a line in the others.
Point cross_settings(const Space& space, Point point, const Point& mate, Random& random) {
  const bool along_line = random.uniform() < 0.5;
  const double extent = 1.5 * random.uniform() - 0.5;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (!along_line) {
      if (random.uniform() < 0.5) point[j] = mate[j];
    } else if (!factor.is_qualitative() && point[j] != mate[j]) {
      point[j] = value_at_unit(
          factor, std::lerp(factor.to_unit(point[j]), factor.to_unit(mate[j]), extent));
    }
  }
  return space.project_onto_equalities(std::move(point));
}

std::vector<Point> generate_offspring(const Space& space, const ParetoCandidates& parents,
                                      double radius, Random& random) {
  constexpr std::size_t kTriesAtEachEnd = 12;
  constexpr std::size_t kNeighbours = 8;
  const std::size_t matings = 48 + 12 * std::min<std::size_t>(space.size(), 20);
  std::vector<Point> points;
  const auto mutate = [&](std::size_t parent, std::size_t count) {
    std::ranges::move(sample_points_near(space, parents[parent].point, radius, count, random),
                      std::back_inserter(points));
  };
  for (const std::size_t end : find_extreme_members(parents)) mutate(end, kTriesAtEachEnd);
  for (std::size_t k = 0; k < matings; ++k) {
    const std::size_t parent = random.uniform_index(parents.size());
    mutate(parent, 2);
    const std::size_t mate =
        (parent + 1 + random.uniform_index(k % 2 == 0 ? kNeighbours : parents.size())) %
        parents.size();
    Point child = cross_settings(space, parents[parent].point, parents[mate].point, random);
    if (child != parents[parent].point && space.allows(child)) points.push_back(std::move(child));
  }
  return points;
}

// Those that dominate most volume crowd at a sharp knee, so a few more fill the widest gaps.
ParetoCandidates select_diverse_subset(const ParetoCandidates& front, const ParetoScale& scale) {
  constexpr std::size_t kByVolume = 30;
  constexpr std::size_t kMax = 36;
  // Of the objectives' spans, and in two of them; more leave wider gaps.
  const double widest_gap = 0.06 * (scale.span.size() - 1);
  if (front.size() <= kByVolume) return front;
  Eigen::ArrayXXd gains(scale.span.size(), std::ssize(front));
  for (Eigen::Index i = 0; i < gains.cols(); ++i) gains.col(i) = scale.gains(front[i].pessimistic);
  std::vector<std::size_t> chosen = find_extreme_members(front);
  select_by_hypervolume(gains, kByVolume, chosen);
  while (chosen.size() < kMax) {
    Eigen::ArrayXd gaps = Eigen::ArrayXd::Constant(gains.cols(), kInfinity);
    for (const std::size_t i : chosen) {
      gaps = gaps.min((gains.colwise() - gains.col(i)).square().colwise().sum().transpose());
    }
    Eigen::Index farthest = 0;
    if (gaps.maxCoeff(&farthest) < square(widest_gap)) break;
    chosen.push_back(farthest);
  }
  return select_members(front, chosen);
}

}  // namespace

Eigen::ArrayXd ParetoScale::gains(const Eigen::ArrayXd& values) const {
  return (worst - values) / span + kReferenceMargin;
}

ParetoCandidates score_pareto_candidates(const StudyContext& context, const MultiObjective& goal,
                                         const FailureRegion& failures, double caution,
                                         std::span<const Point> points) {
  const Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(std::ssize(goal));
  ParetoCandidates candidates;
  for (Eigen::Index o = 0; o < zeros.size(); ++o) {
    const std::vector<CandidateScore> scores = score_candidates(context, goal[o], failures, points);
    for (std::size_t i = 0; i < scores.size(); ++i) {
      if (o == 0)
        candidates.push_back({scores[i].point, zeros, zeros, zeros, scores[i].log_feasible});
      candidates[i].means[o] = scores[i].objective;
      candidates[i].ses[o] = scores[i].objective_se;
      candidates[i].pessimistic[o] = scores[i].objective + caution * scores[i].objective_se;
    }
  }
  // A formula may be undefined at some points.
  std::erase_if(candidates, [](const ParetoCandidate& candidate) {
    return !candidate.pessimistic.allFinite() || std::isnan(candidate.log_feasible);
  });
  return candidates;
}

ParetoSearch search_pareto_front(const StudyContext& context, const MultiObjective& goal,
                                 const FailureRegion& failures, const IncumbentOptions& options,
                                 Random& random) {
  constexpr Eigen::Index kRaysPerObjective = 128;
  const Space& space = context.space;
  const double required = std::log(options.feasibility);
  std::vector<Point> first =
      make_integration_points(space, 2 * get_reference_size(space), random.uniform_bits());
  for (const Objective& objective : goal)
    std::ranges::move(select_best_design_points(context, objective), std::back_inserter(first));
  std::ranges::sort(first);
  first.erase(std::unique(first.begin(), first.end()), first.end());
  ParetoSearch search{.global_candidates =
                          score_pareto_candidates(context, goal, failures, options.caution, first)};
  if (search.global_candidates.empty()) {
    search.global_candidates =
        score_pareto_candidates(context, goal, {space, {}}, options.caution, first);
  }
  if (search.global_candidates.empty())
    throw InputError("the objectives have no value anywhere in the region");

  const HypervolumeRays rays(goal.size(), kRaysPerObjective << (goal.size() - 2));
  ParetoCandidates front = select_survivors(search.global_candidates, options);
  for (int round = 0; round < options.rounds; ++round) {
    if (front[0].log_feasible >= required) front = select_ray_maximizers(front, rays);
    const std::vector offspring =
        generate_offspring(space, front, options.get_radius(round), random);
    std::ranges::move(score_pareto_candidates(context, goal, failures, options.caution, offspring),
                      std::back_inserter(front));
    front = select_survivors(std::move(front), options);
  }
  search.feasible = front[0].log_feasible >= required;
  if (!search.feasible) front.resize(1);
  search.scale = compute_scale(front);
  search.front = select_diverse_subset(front, search.scale);
  return search;
}

}  // namespace sonde
