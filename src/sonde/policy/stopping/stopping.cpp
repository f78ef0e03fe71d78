#include "sonde/policy/stopping/stopping.h"

#include <algorithm>
#include <cmath>

#include "sonde/policy/allocation/allocation.h"
#include "sonde/policy/allocation/diagnostic_replication.h"
#include "sonde/policy/batch/candidates.h"

namespace sonde {
namespace {

// A steep drop in the estimated RMSE is more likely an artefact of one fit than real.
bool previous_fit_meets_target(const StudyContext& context, const StopOptions& stop,
                               std::span<const Accuracy> accuracy) {
  constexpr double kMaxRmseRatio = 1.3;
  if (context.previous_rmse.size() != accuracy.size()) return false;
  std::vector<Accuracy> previous(accuracy.begin(), accuracy.end());
  for (std::size_t o = 0; o < previous.size(); ++o) previous[o].rmse = context.previous_rmse[o];
  return compute_max_rmse_ratio(stop, previous) <= kMaxRmseRatio;
}

}  // namespace

std::vector<Accuracy> estimate_accuracy(const StudyContext& context) {
  if (context.models.empty()) return {};
  // The same points every time, so that estimates differ only as the models do.
  const std::vector<Location> region =
      sample_working_region(context.space, FailureRegion(context.space, context.runs),
                            get_reference_size(context.space), 0);
  const auto count = static_cast<double>(region.size());
  std::vector<Accuracy> accuracy;
  for (const ModelPtr& model : context.models) {
    const std::vector<Prediction> predictions = model->scaled().predict(region);
    double mean = 0;
    double variance = 0;
    for (const Prediction& prediction : predictions) {
      mean += prediction.mean / count;
      variance += prediction.variance / count;
    }
    double spread = 0;
    for (const Prediction& prediction : predictions)
      spread += square(prediction.mean - mean) / count;
    accuracy.push_back({.rmse = model->unit() * std::sqrt(variance),
                        .mean_sd = model->unit() * std::sqrt(spread)});
  }
  return accuracy;
}

std::optional<double> get_target_rmse(const StopOptions& stop, std::size_t output,
                                      const Accuracy& accuracy) {
  const auto output_target = stop.rmse_by_output.find(output);
  std::optional<double> target =
      output_target == stop.rmse_by_output.end() ? stop.rmse : output_target->second;
  if (stop.relative_rmse) {
    target = std::min(target.value_or(kInfinity), *stop.relative_rmse * accuracy.mean_sd);
  }
  return target;
}

double compute_max_rmse_ratio(const StopOptions& stop, std::span<const Accuracy> accuracy) {
  double worst = kNaN;
  for (std::size_t o = 0; o < accuracy.size(); ++o) {
    const std::optional<double> target = get_target_rmse(stop, o, accuracy[o]);
    if (!target) continue;
    const double rmse_ratio = accuracy[o].rmse == 0 ? 0 : accuracy[o].rmse / *target;
    worst = std::fmax(worst, std::isnan(rmse_ratio) ? kInfinity : rmse_ratio);
  }
  return worst;
}

int count_missing_stop_points(const Space& space, const BudgetTracker& tracker) {
  constexpr int kMinPoints = 15;
  constexpr int kPointsPerFactor = 10;
  // Failures can leave too few usable points, which must not prevent the study from stopping.
  constexpr int kSufficientRunsPerPoint = 200;
  const int needed = kMinPoints + kPointsPerFactor * static_cast<int>(space.size());
  if (tracker.is_point_limit_reached() || tracker.run_count() >= kSufficientRunsPerPoint * needed)
    return 0;
  return std::max(0, needed - static_cast<int>(tracker.point_count()));
}

bool is_design_complete(const StudyContext& context, const PolicyOptions& options,
                        const BudgetTracker& tracker) {
  if (context.runs.empty()) return false;
  const DesignOptions& design = options.design;
  const Budget& budget = options.budget;
  const bool has_all_points =
      design.criterion == Criterion::none || (budget.points && tracker.is_point_limit_reached());
  if (!has_all_points) return false;
  if (design.allocation == Allocation::precision) {
    return compute_precision_requests(context, options, tracker).empty();
  }
  return design.criterion == Criterion::none || design.allocation == Allocation::equal ||
         !(budget.runs || budget.cost);
}

std::optional<StopReason> find_stop_reason(const StudyContext& context,
                                           const PolicyOptions& options,
                                           std::span<const Accuracy> accuracy) {
  // A few runs can agree by coincidence, however few points the region has.
  constexpr std::int64_t kMinRuns = 20;
  const BudgetTracker tracker(context, options.budget);
  const StopOptions& stop = options.stop;
  const auto meets_rmse = [&] {
    return compute_max_rmse_ratio(stop, accuracy) <= 1 &&
           count_missing_stop_points(context.space, tracker) == 0 &&
           previous_fit_meets_target(context, stop, accuracy) &&
           (!uses_diagnostic_replication(context, options.design) ||
            find_loo_outliers(context, tracker).empty());
  };
  if ((stop.any() ? meets_rmse() : stop.relative_width.has_value()) &&
      tracker.run_count() >= kMinRuns && !context.models.empty() &&
      (!stop.relative_width ||
       options.goal->compute_relative_width(context) <= *stop.relative_width)) {
    return StopReason::precision;
  }
  if (tracker.is_exhausted() || is_design_complete(context, options, tracker))
    return StopReason::budget;
  if (options.budget.seconds && context.seconds >= *options.budget.seconds) return StopReason::time;
  return std::nullopt;
}

}  // namespace sonde
