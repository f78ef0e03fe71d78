#include <algorithm>

#include "sonde/policy/acquisition/acquisition.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

// Uses the cheapest fidelity, unless the top fidelity is below its minimum cost fraction.
int select_filling_fidelity(const PlanningState& planning) {
  if (planning.requires_top_fidelity()) return planning.space.top_fidelity();
  int fidelity = 0;
  while (fidelity < planning.space.top_fidelity() &&
         planning.tracker.get_run_capacity(fidelity) == 0)
    ++fidelity;
  return fidelity;
}

// Untried points. Risky ones are left out, unless there are no others.
std::vector<Point> make_filling_pool(PlanningState& planning, std::size_t size) {
  const BudgetTracker& tracker = planning.tracker;
  std::vector<Point> pool =
      make_integration_points(planning.space, size, planning.random.uniform_bits());
  std::erase_if(pool, [&](const Point& point) { return tracker.contains_point(point); });
  const std::vector<double> risks =
      planning.failures.risk(make_locations(pool, planning.space.top_fidelity()));
  std::vector<Point> safe;
  for (std::size_t i = 0; i < pool.size(); ++i) {
    if (risks[i] < kNegligibleRisk) safe.push_back(pool[i]);
  }
  const Budget& budget = planning.options.budget;
  const bool has_replicable_point =
      (budget.runs || budget.cost || !budget.points) &&
      std::any_of(
          tracker.design_points().begin(), tracker.design_points().end(),
          [&](const PointRunCounts& design_point) { return planning.can_replicate(design_point); });
  return safe.empty() && !has_replicable_point ? pool : safe;
}

}  // namespace

void plan_space_filling(PlanningState& planning, int count, int runs) {
  BudgetTracker& tracker = planning.tracker;
  const auto requested = static_cast<std::size_t>(std::min(count, tracker.get_point_capacity()));
  if (requested == 0 || tracker.is_full()) return;

  std::vector<Point> points = make_filling_pool(planning, 4096 + 2 * requested);
  if (static_cast<double>(points.size() * (tracker.design_points().size() + requested)) <
      kMaxDistanceCount) {
    std::vector<Point> taken;
    for (const PointRunCounts& design_point : tracker.design_points())
      taken.push_back(design_point.location.point);
    points = select_farthest_points(planning.space, points, taken, requested);
  }
  for (std::size_t i = 0, added = 0; i < points.size() && added < requested; ++i) {
    if (tracker.contains_point(points[i])) continue;
    if (tracker.plan_runs({points[i], select_filling_fidelity(planning)}, runs) == 0) return;
    ++added;
  }
}

}  // namespace sonde
