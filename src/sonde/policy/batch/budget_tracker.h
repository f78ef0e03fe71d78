// Run counts by location, and the batch being planned. Every planned run passes through
// BudgetTracker, which enforces the budget.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "sonde/policy/policy.h"

namespace sonde {

/// Bounds the time of a step that compares pairs of points.
inline constexpr double kMaxDistanceCount = 1e8;

struct PointRunCounts {
  Location location;
  int ok = 0;
  int failed = 0;
  int pending = 0;
  int planned = 0;

  /// Runs whose results no model has seen.
  int outstanding() const { return pending + planned; }
  int attempts() const { return ok + failed + outstanding(); }
  /// False if runs here have only ever failed.
  bool is_usable() const { return ok > 0 || failed == 0; }
};

/// Counts runs by location, in order of first appearance.
std::vector<PointRunCounts> count_runs_by_location(const Space& space, std::span<const Run> runs);

/// Bounds on one batch, within the budget.
struct BatchLimits {
  double runs = kInfinity;
  double new_points = kInfinity;
  /// The batch is full once it costs this much, which its last run may overshoot.
  double cost = kInfinity;
};

class BudgetTracker {
 public:
  BudgetTracker(const StudyContext& context, const Budget& budget);

  const std::vector<PointRunCounts>& design_points() const { return design_points_; }
  /// Null if nothing was ever run or planned there. Valid until the next plan().
  const PointRunCounts* find(const Location& location) const;
  /// Whether the point has been tried at any fidelity.
  bool contains_point(const Point& point) const;

  /// These include what is planned.
  std::int64_t run_count() const;
  double total_cost() const;
  double cost_at_fidelity(int fidelity) const;
  std::size_t point_count() const { return points_.size(); }

  /// The cost of one run; an estimate until it is measured.
  double cost(int fidelity) const { return costs_[fidelity]; }
  double get_top_fidelity_cost() const { return costs_.back(); }

  /// How many more runs at a fidelity the budget can pay for.
  int count_affordable_runs(int fidelity) const;
  bool is_exhausted() const;
  /// Whether budget.points is reached, or a discrete region has no untried point.
  bool is_point_limit_reached() const { return static_cast<double>(point_count()) >= max_points_; }

  const BatchLimits& limits() const { return limits_; }
  void set_limits(const BatchLimits& limits) { limits_ = limits; }
  /// How many more runs at a fidelity, and new points, fit in the batch.
  int get_run_capacity(int fidelity) const;
  int get_point_capacity() const;
  /// As get_run_capacity for a new location, whose initial runs ignore the batch's cost limit.
  int get_initial_run_capacity(int fidelity) const;
  bool is_full() const;

  /// Adds as many of `runs` as fit in the batch, and returns that number.
  int plan_runs(const Location& location, int run_count);
  std::int64_t planned_runs() const { return planned_runs_; }
  double planned_cost() const { return planned_cost_; }
  std::vector<Request> requests() const;

 private:
  const Space& space_;
  Budget budget_;
  std::vector<double> costs_;
  std::vector<PointRunCounts> design_points_;
  std::map<Location, std::size_t> design_point_index_;
  std::set<Point> points_;
  double max_points_ = kInfinity;
  std::vector<std::int64_t> runs_at_;
  BatchLimits limits_;
  std::int64_t planned_runs_ = 0;
  int planned_points_ = 0;
  double planned_cost_ = 0;
};

}  // namespace sonde
