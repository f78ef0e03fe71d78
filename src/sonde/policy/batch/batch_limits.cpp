#include "sonde/policy/batch/batch_limits.h"

#include <algorithm>
#include <cmath>

#include "sonde/policy/allocation/allocation.h"

namespace sonde {
namespace {

// A batch grows by up to this factor to absorb a remainder, which saves a fit.
constexpr double kMaxStretch = 1.3;

// Batches grow with the study, so that the number of refits is logarithmic in its size.
BatchLimits compute_automatic_limits(const PlanningState& planning, double rmse_ratio) {
  const BudgetTracker& tracker = planning.tracker;
  const DesignOptions& design = planning.options.design;
  const int top = planning.space.top_fidelity();
  double growth = planning.options.goal->get_batch_strategy().batch_growth;
  // Without noise a few runs can move the largest error, as they can a failure region's boundary.
  constexpr double kDeterministicGrowth = 0.25;
  if (planning.deterministic) growth = std::min(growth, kDeterministicGrowth);
  if (!planning.failures.empty()) growth = std::min(growth, BatchStrategy{}.batch_growth);
  // The error falls about as the root of the runs: do not go far past a stop rule's target.
  if (rmse_ratio < kInfinity) growth = std::clamp(square(rmse_ratio) - 1, 0.05, growth);

  const auto runs = static_cast<double>(tracker.run_count());
  if (top > 0) {
    return {.runs = std::max(20.0, runs),
            .cost = std::max(tracker.cost(top), growth * tracker.total_cost())};
  }
  const double unit = count_starting_runs(planning);
  double size =
      unit * std::ceil(std::max(planning.deterministic ? 2.0 : 4.0, growth * runs) / unit);
  size = round_up_to_rounds(size, get_round_size(planning.options, planning.tracker));
  if (design.batch_points && design.allocation != Allocation::imse) {
    const double parts = design.allocation == Allocation::proportional ? 3 : 1;
    size = parts * unit * *design.batch_points;
  }
  const bool absorbs_remainder =
      !design.batch_points && tracker.count_affordable_runs(top) < kMaxStretch * size;
  return {.runs = absorbs_remainder ? kInfinity : size};
}

// The last runs are a batch of their own, for the finalists; 0 if the study is too small for that.
int count_confirmation_runs(const PlanningState& planning) {
  constexpr std::int64_t kBudgetPerRun = 13;
  constexpr std::int64_t kMinRuns = 3;
  constexpr std::int64_t kMaxRuns = 150;
  const int left = planning.tracker.count_affordable_runs(0);
  const std::int64_t budget = planning.tracker.run_count() + left;
  const auto requested = static_cast<int>(std::min(budget / kBudgetPerRun, kMaxRuns));
  // They fill the last rounds, which must be a small part of the study.
  constexpr std::int64_t kMinBudgetPerRun = 8;
  const int confirmation_runs =
      requested + std::max(left - requested, 0) %
                      static_cast<int>(get_round_size(planning.options, planning.tracker));
  return requested < kMinRuns || budget < kMinBudgetPerRun * confirmation_runs ? 0
                                                                               : confirmation_runs;
}

}  // namespace

double get_round_size(const PolicyOptions& options, const BudgetTracker& tracker) {
  const Budget& budget = options.budget;
  double runs = budget.cost.value_or(kInfinity) / tracker.get_top_fidelity_cost();
  if (budget.runs) runs = std::min(runs, static_cast<double>(*budget.runs));
  return std::clamp(std::ceil(runs / 2), 1.0, static_cast<double>(options.design.round));
}

double round_up_to_rounds(double runs, double round) { return round * std::ceil(runs / round); }

int count_starting_runs(const PlanningState& planning) {
  const DesignOptions& design = planning.options.design;
  if (design.replications) return *design.replications;
  if (design.allocation == Allocation::precision) return design.precision.min_replications;
  if (design.allocation == Allocation::equal) return get_common_replications(planning);
  if (planning.deterministic || planning.context.model_options.noise == NoiseKind::none) return 1;
  if (design.common_random_numbers) return get_common_replications(planning);
  if (design.criterion == Criterion::imse &&
      !needs_replicated_points(planning.context.model_options, design)) {
    return 1;
  }
  return std::max(2, design.pilot.replications.value_or(3));
}

BatchLimits compute_batch_limits(PlanningState& planning, std::optional<int> runs,
                                 double rmse_ratio) {
  const DesignOptions& design = planning.options.design;
  BatchLimits limits =
      runs ? BatchLimits{.runs = 1.0 * *runs} : compute_automatic_limits(planning, rmse_ratio);
  if (design.batch_points) limits.new_points = *design.batch_points;
  const int confirmation_runs =
      !runs && can_confirm_incumbent(planning) ? count_confirmation_runs(planning) : 0;
  if (confirmation_runs == 0) return limits;
  const int left = planning.tracker.count_affordable_runs(0);
  planning.is_confirmation_batch = left <= confirmation_runs;
  if (planning.is_confirmation_batch || left - confirmation_runs < kMaxStretch * limits.runs)
    limits.runs = planning.is_confirmation_batch ? left : left - confirmation_runs;
  return limits;
}

Workload estimate_workload(const StudyContext& context, const PolicyOptions& options, int slots) {
  // Past this many batches, the rest are taken to be like the last.
  constexpr int kMaxBatches = 200;
  const DesignOptions& design = options.design;
  PlanningState planning(context, options, 0);
  BudgetTracker& tracker = planning.tracker;
  for (const Request& request : plan_pilot_batch(context, options, 0).requests) {
    tracker.plan_runs(request.location, request.runs);
  }
  Workload work;
  const auto add_batches = [&](double runs, double count) {
    work.runs += count * runs;
    // Under a lag, the next batches use the slots that this one leaves.
    work.rounds += count * std::max(runs / slots, std::ceil(runs / slots) / (design.lag + 1));
  };
  add_batches(static_cast<double>(tracker.run_count()), 1);
  if (design.allocation == Allocation::two_stage && design.criterion != Criterion::none) {
    add_batches(tracker.count_affordable_runs(0), 1);
  } else if (design.criterion != Criterion::none) {
    // Only the count of runs matters, so all go to one point.
    const Location anywhere = tracker.design_points().at(0).location;
    for (int batch = 1; batch <= kMaxBatches && !tracker.is_exhausted(); ++batch) {
      const double left = static_cast<double>(options.budget.runs.value_or(0)) - work.runs;
      const double runs =
          std::min(compute_batch_limits(planning, design.batch, kInfinity).runs, left);
      add_batches(runs, batch == kMaxBatches ? left / runs : 1);
      tracker.plan_runs(anywhere,
                        static_cast<int>(std::min<double>(runs, tracker.count_affordable_runs(0))));
    }
  }
  work.rounds = std::ceil(work.rounds);
  return work;
}

}  // namespace sonde
