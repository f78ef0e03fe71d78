#include "sonde/policy/batch/budget_tracker.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/space/region.h"

namespace sonde {
namespace {

int clamp_to_count(double count) { return static_cast<int>(std::clamp(count, 0.0, 1e9)); }

// A cost that is not known is taken to differ tenfold from its neighbour's.
std::vector<double> complete_costs(const StudyContext& context, const Budget& budget) {
  constexpr double kRatio = 10;
  constexpr double kTopFidelityRunsInBudget = 40;
  std::vector<double> costs = context.costs;
  costs.resize(context.space.fidelity_count, 1.0);
  const auto known = [](double cost) { return cost > 0; };
  if (std::none_of(costs.begin(), costs.end(), known)) {
    costs.back() = budget.cost.value_or(kTopFidelityRunsInBudget) / kTopFidelityRunsInBudget;
  }
  for (std::size_t l = 1; l < costs.size(); ++l) {
    if (!known(costs[l])) costs[l] = costs[l - 1] * kRatio;
  }
  for (std::size_t l = costs.size() - 1; l > 0; --l) {
    if (!known(costs[l - 1])) costs[l - 1] = costs[l] / kRatio;
  }
  return costs;
}

}  // namespace

std::vector<PointRunCounts> count_runs_by_location(const Space& space, std::span<const Run> runs) {
  std::vector<PointRunCounts> design_points;
  std::map<Location, std::size_t> index;
  const Run* previous = nullptr;
  std::size_t design_point = 0;
  for (const Run& run : runs) {
    if (previous == nullptr || run.fidelity != previous->fidelity || run.point != previous->point) {
      design_point =
          index.try_emplace({space.make_point_key(run.point), run.fidelity}, design_points.size())
              .first->second;
      if (design_point == design_points.size())
        design_points.push_back({.location = {run.point, run.fidelity}});
    }
    previous = &run;
    switch (run.result.status) {
      case RunStatus::ok:
        ++design_points[design_point].ok;
        break;
      case RunStatus::failed:
        ++design_points[design_point].failed;
        break;
      case RunStatus::pending:
        ++design_points[design_point].pending;
        break;
    }
  }
  return design_points;
}

BudgetTracker::BudgetTracker(const StudyContext& context, const Budget& budget)
    : space_(context.space),
      budget_(budget),
      costs_(complete_costs(context, budget)),
      design_points_(count_runs_by_location(space_, context.runs)),
      runs_at_(costs_.size(), 0) {
  for (std::size_t i = 0; i < design_points_.size(); ++i) {
    const Location& location = design_points_[i].location;
    Point identity = space_.make_point_key(location.point);
    design_point_index_[{identity, location.fidelity}] = i;
    points_.insert(std::move(identity));
    runs_at_[location.fidelity] += design_points_[i].attempts();
  }
  if (budget.points) max_points_ = static_cast<double>(*budget.points);
  if (const auto region = enumerate_points(space_, 4096 + 2 * point_count())) {
    const auto untried = std::count_if(region->begin(), region->end(),
                                       [&](const Point& point) { return !contains_point(point); });
    max_points_ = std::min(max_points_, static_cast<double>(point_count() + untried));
  }
}

const PointRunCounts* BudgetTracker::find(const Location& location) const {
  const auto result =
      design_point_index_.find({space_.make_point_key(location.point), location.fidelity});
  return result == design_point_index_.end() ? nullptr : &design_points_[result->second];
}

bool BudgetTracker::contains_point(const Point& point) const {
  return points_.contains(space_.make_point_key(point));
}

std::int64_t BudgetTracker::run_count() const {
  return std::accumulate(runs_at_.begin(), runs_at_.end(), std::int64_t{0});
}

double BudgetTracker::cost_at_fidelity(int fidelity) const {
  return static_cast<double>(runs_at_[fidelity]) * cost(fidelity);
}

double BudgetTracker::total_cost() const {
  double sum = 0;
  for (int l = 0; l < space_.fidelity_count; ++l) sum += cost_at_fidelity(l);
  return sum;
}

int BudgetTracker::count_affordable_runs(int fidelity) const {
  // Relative tolerance, so that 30 runs at cost 0.1 fit a budget of 3.
  constexpr double kRounding = 1 + 1e-13;
  double count = budget_.runs ? static_cast<double>(*budget_.runs - run_count()) : kInfinity;
  if (budget_.cost)
    count = std::min(count, (*budget_.cost * kRounding - total_cost()) / cost(fidelity));
  return clamp_to_count(count);
}

bool BudgetTracker::is_exhausted() const {
  for (int l = 0; l < space_.fidelity_count; ++l) {
    if (count_affordable_runs(l) > 0) return false;
  }
  return true;
}

int BudgetTracker::get_run_capacity(int fidelity) const {
  const double by_cost = std::ceil((limits_.cost - planned_cost_) / cost(fidelity));
  const double by_runs = limits_.runs - static_cast<double>(planned_runs_);
  return std::min(count_affordable_runs(fidelity), clamp_to_count(std::min(by_cost, by_runs)));
}

int BudgetTracker::get_initial_run_capacity(int fidelity) const {
  if (get_run_capacity(fidelity) == 0) return 0;
  return std::min(count_affordable_runs(fidelity),
                  clamp_to_count(limits_.runs - static_cast<double>(planned_runs_)));
}

int BudgetTracker::get_point_capacity() const {
  return clamp_to_count(std::min(limits_.new_points - planned_points_,
                                 max_points_ - static_cast<double>(point_count())));
}

bool BudgetTracker::is_full() const {
  for (int l = 0; l < space_.fidelity_count; ++l) {
    if (get_run_capacity(l) > 0) return false;
  }
  return true;
}

int BudgetTracker::plan_runs(const Location& location, int run_count) {
  const int fidelity = location.fidelity;
  run_count = std::min(run_count, find(location) != nullptr ? get_run_capacity(fidelity)
                                                            : get_initial_run_capacity(fidelity));
  if (run_count <= 0) return 0;
  Point identity = space_.make_point_key(location.point);
  if (!points_.contains(identity)) {
    if (get_point_capacity() == 0) return 0;
    points_.insert(identity);
    ++planned_points_;
  }
  const std::size_t design_point =
      design_point_index_.try_emplace({std::move(identity), fidelity}, design_points_.size())
          .first->second;
  if (design_point == design_points_.size()) design_points_.push_back({.location = location});
  design_points_[design_point].planned += run_count;
  runs_at_[fidelity] += run_count;
  planned_runs_ += run_count;
  planned_cost_ += run_count * cost(fidelity);
  return run_count;
}

std::vector<Request> BudgetTracker::requests() const {
  std::vector<Request> requests;
  for (const PointRunCounts& design_point : design_points_) {
    if (design_point.planned > 0) requests.push_back({design_point.location, design_point.planned});
  }
  return requests;
}

}  // namespace sonde
