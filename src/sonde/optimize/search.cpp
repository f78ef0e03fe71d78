#include "sonde/optimize/search.h"

#include <algorithm>
#include <cmath>

#include "sonde/optimize/line_search.h"
#include "sonde/optimize/ranking.h"
#include "sonde/optimize/trust_region.h"

namespace sonde {
namespace {

// Divided by the factor count, the fraction of runs for global search, which seldom succeeds in
// high dimension.
constexpr double kGlobalSearchWeight = 1.5;
// Fraction of the trust region's runs, for deterministic outputs.
constexpr double kLineSearchFraction = 0.7;
constexpr int kMaxFinalists = 3;
// The minimum for estimating the variance of a paired difference.
constexpr int kMinFinalRuns = 4;

// With a `centre`, the candidates are sampled around it.
PosteriorRanking search_and_rank(PlanningState& planning, const StudyContext& context,
                                 const Objective& goal, const Point* centre = nullptr) {
  const IncumbentSearch search =
      find_incumbent(context, goal, planning.failures, {}, planning.random, centre);
  return rank_candidates(context, goal,
                         select_candidates(context, goal, planning.failures, search,
                                           kAcquisitionSeInflation, planning.random),
                         {.inflation = kAcquisitionSeInflation}, planning.random);
}

// A large batch starts its points with several runs, which keeps the models small and quick.
int count_initial_runs(const PlanningState& planning) {
  constexpr int kMaxRuns = 3;
  if (planning.deterministic || planning.options.design.replications) return 1;
  const auto points = static_cast<int>(2 * planning.space.size() + 4);
  return std::clamp((planning.tracker.get_run_capacity(0) + points - 1) / points, 1, kMaxRuns);
}

// Without noise, one run at the incumbent verifies the prediction.
void plan_incumbent_run(PlanningState& planning, const Location& incumbent) {
  if (!planning.deterministic || planning.tracker.find(incumbent) != nullptr) return;
  planning.tracker.plan_runs(incumbent, planning.options.design.replications.value_or(1));
  planning.finalists.push_back(incumbent);
}

// The incumbents, then the candidates with the largest regret contributions in each ranking.
std::vector<Point> select_finalists(std::vector<PosteriorRanking> rankings, std::size_t count) {
  std::vector<Point> finalists;
  const auto add = [&](const Point& point) {
    if (finalists.size() < count && std::ranges::count(finalists, point) == 0)
      finalists.push_back(point);
  };
  for (const PosteriorRanking& ranking : rankings) add(ranking.candidates.front());
  for (std::size_t rank = 0; rank < count; ++rank) {
    for (PosteriorRanking& ranking : rankings) {
      Eigen::Index best = 0;
      if (ranking.regrets.maxCoeff(&best) > 0) add(ranking.candidates[best]);
      ranking.regrets[best] = 0;
    }
  }
  return finalists;
}

void plan_confirmation_batch(PlanningState& planning, const Objective& goal,
                             const std::optional<TrustRegion>& trust_region) {
  BudgetTracker& tracker = planning.tracker;
  std::vector<PosteriorRanking> rankings;
  if (trust_region) {
    rankings.push_back(search_and_rank(planning, trust_region->make_local_context(planning.context),
                                       goal, &trust_region->centre));
  }
  rankings.push_back(search_and_rank(planning, planning.context, goal));
  // Common random numbers reduce the variance of a difference in a measured output. Feasibility
  // depends on the level, so with constraints all runs go to the incumbent.
  const Statistic statistic = planning.context.models[goal.output]->statistic();
  const bool compares = goal.subject_to.empty() && statistic.is_measured();
  const int max_count =
      compares ? std::clamp(tracker.get_run_capacity(0) / kMinFinalRuns, 1, kMaxFinalists) : 1;
  std::vector<Point> finalists = select_finalists(std::move(rankings), max_count);
  std::erase_if(finalists,
                [&, capacity = tracker.get_point_capacity()](const Point& point) mutable {
                  return !tracker.contains_point(point) && capacity-- <= 0;
                });
  for (auto left = static_cast<int>(finalists.size()); const Point& point : finalists) {
    const PointRunCounts* design_point = tracker.find({point});
    planning.finalists.push_back(design_point != nullptr ? design_point->location
                                                         : Location{point});
    tracker.plan_runs(planning.finalists.back(), (tracker.get_run_capacity(0) + left - 1) / left);
    --left;
  }
}

}  // namespace

AcquisitionTarget make_optimum_target(PlanningState& planning, const Objective& goal) {
  return make_ranking_target(planning.context, goal,
                             search_and_rank(planning, planning.context, goal));
}

void plan_search(PlanningState& planning, const Objective& goal,
                 const TargetScheduler& schedule_target, const SearchOptions& options) {
  // Published criteria run unmodified.
  const DesignOptions& design = planning.options.design;
  const bool is_default_design =
      design.criterion == Criterion::imse && design.allocation == Allocation::imse;
  const std::optional<TrustRegion> trust_region =
      is_default_design ? find_trust_region(planning.context, goal, planning.failures, options)
                        : std::nullopt;
  if (planning.is_confirmation_batch) return plan_confirmation_batch(planning, goal, trust_region);

  const int initial_runs =
      trust_region && options.initial_replications ? count_initial_runs(planning) : 1;
  const auto schedule_search = [&](double fraction, const StudyContext& context,
                                   const Point* centre) {
    schedule_target(fraction, [&] {
      AcquisitionTarget target =
          make_ranking_target(context, goal, search_and_rank(planning, context, goal, centre));
      target.initial_runs = initial_runs;
      if (centre != nullptr) target.region = &context.space;
      plan_incumbent_run(planning, target.reference.front());
      return target;
    });
  };
  if (!trust_region) return schedule_search(1, planning.context, nullptr);
  // Only the global ranking compares levels.
  const bool has_levels = std::ranges::any_of(planning.space.factors, &Factor::is_qualitative);
  const double global_fraction = std::max(
      kGlobalSearchWeight / static_cast<double>(planning.space.size()), has_levels ? 0.5 : 0);
  schedule_search(global_fraction, trust_region->make_global_context(planning.context), nullptr);
  if (global_fraction >= 1) return;
  if (planning.deterministic && options.line_search) {
    plan_line_search(planning, goal, *trust_region,
                     static_cast<int>(kLineSearchFraction * planning.tracker.get_run_capacity(0)));
  }
  schedule_search(1, trust_region->make_local_context(planning.context), &trust_region->centre);
}

}  // namespace sonde
