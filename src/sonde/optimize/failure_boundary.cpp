#include "sonde/optimize/failure_boundary.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/analysis/subsample.h"
#include "sonde/optimize/incumbent.h"

namespace sonde {
namespace {

/// A short step along each factor: a fraction of its range, or to the next value.
std::set<Point> generate_axis_steps(const Space& space, const Point& point) {
  std::set<Point> steps;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.is_qualitative()) continue;
    const double min_value = 1 / std::max(factor.value_count() - 1, 1.0);
    for (const double fraction : {-0.06, -0.02, 0.02, 0.06}) {
      const double step = std::copysign(std::max(std::abs(fraction), min_value), fraction);
      Point next = point;
      next[j] = factor.from_unit(std::clamp(factor.to_unit(point[j]) + step, 0.0, 1.0));
      if (space.allows(next)) steps.insert(std::move(next));
    }
  }
  return steps;
}

}  // namespace

std::optional<Point> find_better_point_in_failure_region(const StudyContext& context,
                                                         const Objective& goal, const Point& best) {
  const Space& space = context.space;
  std::vector<Point> failed;
  for (const Run& run : context.runs) {
    if (run.result.status == RunStatus::failed && space.allows(run.point))
      failed.push_back(run.point);
  }
  if (failed.empty()) return std::nullopt;
  const std::set<Point> steps = generate_axis_steps(space, best);
  std::vector<Point> candidates(steps.begin(), steps.end());
  for (const std::size_t i : subsample_indices(failed.size(), kMaxScoredPoints)) {
    candidates.push_back(failed[i]);
  }
  for (const CandidateScore& open :
       score_candidates(context, goal, FailureRegion(space, context.runs), candidates)) {
    std::erase(candidates, open.point);
  }

  const FailureRegion no_failures(space, {});
  const double incumbent_value =
      score_candidates(context, goal, no_failures, {&best, 1}).at(0).objective;
  for (const CandidateScore& candidate : score_candidates(context, goal, no_failures, candidates)) {
    // Far from successful runs the posterior is uninformative, so only neighbours are scored
    // optimistically.
    const double uncertainty = steps.contains(candidate.point) ? candidate.objective_se : 0;
    if (candidate.log_feasible > std::log(0.5) &&
        candidate.objective - uncertainty < incumbent_value)
      return candidate.point;
  }
  return std::nullopt;
}

}  // namespace sonde
