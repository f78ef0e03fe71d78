#include "sonde/policy/policy.h"

#include <algorithm>
#include <cmath>

#include "sonde/policy/acquisition/acquisition.h"
#include "sonde/policy/allocation/allocation.h"
#include "sonde/policy/allocation/diagnostic_replication.h"
#include "sonde/policy/batch/batch_limits.h"
#include "sonde/policy/stopping/stopping.h"

namespace sonde {
namespace {

/// Constructs the target on first use, since that is expensive.
using TargetProvider = std::function<const AcquisitionTarget&()>;

// The most runs that fit in the batch, at any fidelity.
int get_batch_capacity(const PlanningState& planning) {
  int capacity = 0;
  for (int l = 0; l < planning.space.fidelity_count; ++l)
    capacity = std::max(capacity, planning.tracker.get_run_capacity(l));
  return capacity;
}

// How many new points of `runs` runs fill a part of the batch. The last may be completed by the
// next batch, but none is started that the budget cannot complete.
int count_points_to_fill(const PlanningState& planning, double part, int runs) {
  const auto requested = static_cast<int>(std::ceil(part * get_batch_capacity(planning) / runs));
  return std::min(requested, planning.tracker.count_affordable_runs(0) / runs);
}

// A batch that is too small for a new point's runs may begin them, if the budget can finish them.
int clamp_initial_runs(const PlanningState& planning, int runs) {
  const int capacity = planning.tracker.get_initial_run_capacity(0);
  return capacity > 0 && capacity < runs && planning.tracker.count_affordable_runs(0) >= runs
             ? capacity
             : runs;
}

void plan_new_points(PlanningState& planning, const TargetProvider& target, int count, int runs) {
  BudgetTracker& tracker = planning.tracker;
  count = std::min(count, tracker.get_point_capacity());
  if (count <= 0 || tracker.is_full()) return;
  const std::size_t before = tracker.design_points().size();
  const Criterion criterion = planning.options.design.criterion;
  if (criterion == Criterion::imse) {
    plan_by_imse(planning, target(),
                 {.initial_runs = clamp_initial_runs(planning, runs),
                  .replicate = false,
                  .max_new_points = std::min(count, kMaxSelections)});
  } else if (criterion != Criterion::space_filling) {
    plan_by_variance(planning, target(), count, runs);
  }
  plan_space_filling(planning, count - static_cast<int>(tracker.design_points().size() - before),
                     runs);
}

// Under common random numbers, noise cancels in a difference only between points with the same
// replications, and in the level only over many replications. So all points have the same ones, and
// their number and that of the points both grow as the root of the budget.
void plan_balanced(PlanningState& planning, const TargetProvider& target) {
  const BudgetTracker& tracker = planning.tracker;
  const double points_per_replication = 3 * square(static_cast<double>(planning.space.size()));
  int level = get_common_replications(planning);
  replicate_up_to(planning, level);
  auto points = static_cast<int>(tracker.point_count());
  int added = 0;
  for (int capacity = tracker.get_run_capacity(0), left = tracker.count_affordable_runs(0);
       capacity > 0;) {
    const bool another_round = points >= points_per_replication * level && left >= points;
    if (!another_round && left < level) break;
    const int runs = another_round ? points : level;
    capacity -= runs;
    left -= runs;
    if (another_round) {
      ++level;
    } else {
      ++points;
      ++added;
    }
  }
  plan_new_points(planning, target, added, level);
  replicate_up_to(planning, level);
}

void plan_with_imse_allocation(PlanningState& planning, const TargetProvider& target, int runs) {
  const DesignOptions& design = planning.options.design;
  if (!planning.deterministic && needs_replicated_points(planning.context.model_options, design)) {
    replicate_up_to(planning, std::min(runs, 2));
  }
  if (planning.deterministic) {
    plan_new_points(planning, target, count_points_to_fill(planning, 1, runs), runs);
  } else if (design.common_random_numbers && planning.space.fidelity_count == 1 &&
             planning.options.goal->targets_whole_region()) {
    plan_balanced(planning, target);
  } else if (design.criterion == Criterion::imse) {
    const AcquisitionTarget& current_target = target();
    const int first =
        std::max(runs, std::min(current_target.initial_runs, planning.tracker.get_run_capacity(0)));
    plan_by_imse(planning, current_target, {.initial_runs = clamp_initial_runs(planning, first)});
  } else {
    plan_new_points(planning, target,
                    std::min(kMaxSelections, count_points_to_fill(planning, 0.5, runs)), runs);
    plan_by_imse(planning, target(), {.initial_runs = 0});
  }
}

void plan_for_target(PlanningState& planning,
                     const std::function<AcquisitionTarget()>& make_target) {
  std::optional<AcquisitionTarget> cached_target;
  const TargetProvider target = [&]() -> const AcquisitionTarget& {
    return cached_target ? *cached_target : cached_target.emplace(make_target());
  };
  const int runs = count_starting_runs(planning);
  switch (planning.options.design.allocation) {
    case Allocation::equal:
      replicate_up_to(planning, runs);
      [[fallthrough]];
    case Allocation::precision:
      return plan_new_points(planning, target, count_points_to_fill(planning, 1, runs), runs);
    case Allocation::proportional:
      plan_new_points(planning, target,
                      count_points_to_fill(planning, planning.deterministic ? 1 : 0.33, runs),
                      runs);
      return replicate_by_variance(planning);
    default:
      return plan_with_imse_allocation(planning, target, runs);
  }
}

// The fraction is rounded randomly to whole points, so that it is unbiased in small batches.
void plan_fraction(PlanningState& planning, double fraction,
                   const std::function<AcquisitionTarget()>& make_target) {
  BudgetTracker& tracker = planning.tracker;
  if (tracker.is_full()) return;
  if (fraction >= 1) return plan_for_target(planning, make_target);
  const int top = planning.space.top_fidelity();
  const int unit = count_starting_runs(planning);
  const double runs = unit * std::floor(fraction * tracker.get_run_capacity(top) / unit +
                                        planning.random.uniform());
  if (runs == 0) return;
  const BatchLimits limits = tracker.limits();
  tracker.set_limits(
      {limits.runs, limits.new_points, tracker.planned_cost() + runs * tracker.cost(top)});
  plan_for_target(planning, make_target);
  tracker.set_limits(limits);
}

// A fraction of each batch targets the whole region, to guard against model error.
void plan_for_goal(PlanningState& planning, std::span<const Accuracy> accuracy) {
  const Goal& goal = *planning.options.goal;
  const DesignOptions& design = planning.options.design;
  if (!planning.is_confirmation_batch) {
    plan_fraction(planning, goal.get_batch_strategy().exploration_fraction, [&] {
      AcquisitionTarget target = make_global_target(planning, accuracy);
      if (goal.targets_whole_region() && design.criterion == Criterion::imse &&
          design.candidates == CandidateKind::sobol)
        refine_target(planning, target, count_starting_runs(planning));
      return target;
    });
  }
  if (goal.targets_whole_region() || planning.tracker.is_full()) return;
  goal.plan(planning, [&](double fraction, const std::function<AcquisitionTarget()>& make_target) {
    plan_fraction(planning, fraction, make_target);
  });
}

// The second stage of Ankenman, Nelson and Staum (2010): as many points again, then the fractions.
void plan_second_stage(PlanningState& planning, std::optional<int> runs) {
  BudgetTracker& tracker = planning.tracker;
  const Budget& budget = planning.options.budget;
  const std::span<const Run> completed = planning.context.runs;
  if (!runs && (budget.runs || budget.cost)) tracker.set_limits({});
  const bool first = std::all_of(completed.begin(), completed.end(),
                                 [](const Run& run) { return run.batch == 0; });
  if (first || budget.points) {
    const int each = count_starting_runs(planning);
    const int count =
        budget.points ? tracker.get_point_capacity() : static_cast<int>(tracker.point_count());
    plan_space_filling(planning, std::min(count, count_points_to_fill(planning, 1, each)), each);
  }
  replicate_by_imse_fractions(planning);
}

// Fills the remaining capacity, so that a study always progresses and spends its budget exactly.
void fill_remainder(PlanningState& planning, bool exact_size) {
  BudgetTracker& tracker = planning.tracker;
  const Allocation allocation = planning.options.design.allocation;
  const bool by_points = allocation == Allocation::equal || allocation == Allocation::precision ||
                         planning.deterministic;
  const bool has_points = tracker.get_point_capacity() == 0 && tracker.planned_runs() > 0;
  if (tracker.is_full() || (by_points && has_points && !exact_size)) return;
  const int runs = count_starting_runs(planning);
  plan_space_filling(planning, count_points_to_fill(planning, 1, runs), runs);
  replicate_equally(planning);
  if (tracker.planned_runs() > 0) return;
  plan_space_filling(planning, get_batch_capacity(planning), 1);
  // Every allowed point has only ever failed, so they are retried.
  for (const PointRunCounts& design_point : tracker.design_points()) {
    if (planning.space.allows(design_point.location.point))
      tracker.plan_runs(design_point.location, 1);
  }
}

// The start point is run even if it was added after the pilot. It is the baseline of the answer,
// which the search would not revisit, so it keeps a fixed fraction of the runs.
void plan_start(PlanningState& planning) {
  constexpr double kStartFraction = 0.04;
  const std::optional<Point> start = planning.space.start();
  if (!start) return;
  BudgetTracker& tracker = planning.tracker;
  const Location location{*start, planning.space.top_fidelity()};
  const PointRunCounts* design_point = tracker.find(location);
  if (design_point == nullptr) {
    tracker.plan_runs(location, count_starting_runs(planning));
  } else if (can_confirm_incumbent(planning) && !planning.is_confirmation_batch &&
             design_point->is_usable()) {
    const auto target_runs =
        static_cast<int>(kStartFraction * static_cast<double>(tracker.run_count()));
    if (target_runs > design_point->attempts())
      tracker.plan_runs(design_point->location, target_runs - design_point->attempts());
  }
}

// With fidelities a batch is limited by its cost, so its runs can be counted only afterwards.
void fill_last_round(PlanningState& planning, std::span<const Accuracy> accuracy) {
  BudgetTracker& tracker = planning.tracker;
  const auto planned = static_cast<double>(tracker.planned_runs());
  const double whole = round_up_to_rounds(planned, get_round_size(planning.options, tracker));
  if (whole == planned) return;
  tracker.set_limits({.runs = whole, .new_points = tracker.limits().new_points});
  if (!planning.context.models.empty() && !tracker.is_full()) plan_for_goal(planning, accuracy);
  fill_remainder(planning, false);
}

bool can_adapt(const PlanningState& planning) {
  constexpr std::size_t kMinPoints = 3;
  const std::span<const ModelPtr> models = planning.context.models;
  return !models.empty() && (models.front()->dataset().points.size() >= kMinPoints ||
                             planning.tracker.is_point_limit_reached());
}

}  // namespace

std::int64_t Batch::run_count() const {
  std::int64_t count = 0;
  for (const Request& request : requests) count += request.runs;
  return count;
}

Batch plan_next_batch(const StudyContext& context, const PolicyOptions& options, std::uint64_t seed,
                      std::optional<int> runs) {
  constexpr double kFailureFraction = 0.02;
  if (context.runs.empty()) return plan_pilot_batch(context, options, seed);
  const DesignOptions& design = options.design;
  if (!runs) runs = design.batch;
  PlanningState planning(context, options, seed);
  BudgetTracker& tracker = planning.tracker;
  if (tracker.is_exhausted() || is_design_complete(context, options, tracker)) return {};

  if (design.allocation == Allocation::precision) {
    if (runs) tracker.set_limits({.runs = 1.0 * *runs});
    for (const Request& request : compute_precision_requests(context, options, tracker)) {
      tracker.plan_runs(request.location, request.runs);
    }
    if (tracker.planned_runs() > 0) return {.requests = tracker.requests()};
  }

  const std::vector<Accuracy> accuracy =
      options.stop.any() ? estimate_accuracy(context) : std::vector<Accuracy>();
  const double rmse_ratio = compute_max_rmse_ratio(options.stop, accuracy);
  tracker.set_limits(compute_batch_limits(planning, runs, rmse_ratio));
  planning.failure_allowance =
      kFailureFraction * get_batch_capacity(planning) - planning.random.uniform();
  plan_start(planning);
  // Near the RMSE target, the model is tested on new space-filling points.
  if (rmse_ratio < 1.5) {
    const int each = count_starting_runs(planning);
    const int missing = count_missing_stop_points(planning.space, tracker);
    if (missing > 0 && rmse_ratio <= 1 && !runs) {
      tracker.set_limits({.runs = round_up_to_rounds(1.0 * missing * each,
                                                     get_round_size(planning.options, tracker))});
    }
    plan_space_filling(planning, std::min(missing, count_points_to_fill(planning, 1, each)), each);
  }
  if (can_adapt(planning) && !tracker.is_full()) {
    if (design.allocation == Allocation::two_stage) {
      plan_second_stage(planning, runs);
    } else {
      if (!planning.is_confirmation_batch && uses_diagnostic_replication(context, design)) {
        plan_diagnostic_replications(planning);
      }
      plan_for_goal(planning, accuracy);
    }
  }
  fill_remainder(planning, runs.has_value());
  if (!runs && planning.space.fidelity_count > 1) fill_last_round(planning, accuracy);
  return {.requests = tracker.requests(),
          .notes = std::move(planning.notes),
          .finalists = std::move(planning.finalists),
          .shares_seeds = planning.is_confirmation_batch && design.finalists_share_seeds};
}

}  // namespace sonde
