#include "sonde/analysis/forecast.h"

#include <algorithm>
#include <cmath>

#include "sonde/policy/acquisition/acquisition.h"

namespace sonde {
namespace {

double compute_decay_rate(const Forecast::Step& early, const Forecast::Step& late) {
  return std::log(early.rmse / late.rmse) / std::log(late.runs / early.runs);
}

// With noise, the error asymptotically falls no faster than 1 / sqrt(runs).
double estimate_final_rate(const std::vector<Forecast::Step>& steps, bool deterministic) {
  const double rate = compute_decay_rate(steps[steps.size() / 2], steps.back());
  return std::isfinite(rate) ? std::clamp(rate, 0.15, deterministic ? 4.0 : 0.5) : 0.5;
}

}  // namespace

double Forecast::predict_rmse(double more_runs) const {
  const double runs = steps.front().runs + std::max(0.0, more_runs);
  const auto next = std::partition_point(steps.begin(), steps.end(),
                                         [&](const Step& step) { return step.runs <= runs; });
  const Step& last = *(next - 1);
  if (last.rmse == 0) return 0;
  return last.rmse *
         std::pow(runs / last.runs, next == steps.end() ? -rate : -compute_decay_rate(last, *next));
}

std::optional<std::int64_t> Forecast::estimate_additional_runs(double target_rmse) const {
  constexpr double kMaxRuns = 1e12;
  const auto next = std::partition_point(steps.begin(), steps.end(),
                                         [&](const Step& step) { return step.rmse > target_rmse; });
  if (next == steps.begin()) return 0;
  const Step& last = *(next - 1);
  const double exponent = 1 / (next == steps.end() ? rate : compute_decay_rate(last, *next));
  const double more = last.runs * std::pow(last.rmse / target_rmse, exponent) - steps.front().runs;
  if (!(more < kMaxRuns)) return std::nullopt;
  return std::max<std::int64_t>(1, static_cast<std::int64_t>(std::ceil(more - 1e-9)));
}

std::vector<Forecast> forecast_accuracy(const StudyContext& context) {
  if (context.models.empty()) return {};
  // Pending runs are among the further ones.
  std::vector<Run> finished;
  for (const Run& run : context.runs) {
    if (run.result.status == RunStatus::pending) continue;
    finished.push_back(
        {.point = run.point, .fidelity = run.fidelity, .result = {run.result.status}});
  }
  StudyContext present = context;
  present.runs = finished;
  const auto made = static_cast<double>(std::max<std::size_t>(1, finished.size()));

  std::vector<Forecast> forecasts;
  for (const Accuracy& accuracy : estimate_accuracy(present)) {
    forecasts.push_back({.steps = {{made, accuracy.rmse}}});
  }
  const PolicyOptions defaults;
  PlanningState planning(present, defaults, 0);
  planning.tracker.set_limits({.runs = planning.deterministic ? made : 3 * made});
  const auto record = [&](std::span<const double> losses) {
    for (std::size_t o = 0; o < forecasts.size(); ++o) {
      if (losses[o] == 1) continue;
      std::vector<Forecast::Step>& steps = forecasts[o].steps;
      steps.push_back({made + static_cast<double>(planning.tracker.planned_runs()),
                       steps.front().rmse * std::sqrt(std::max(losses[o], 1e-12))});
    }
  };
  plan_by_imse(planning, make_global_target(planning, {}),
               {.replicate = !planning.deterministic, .on_selection = record});
  for (std::size_t o = 0; o < forecasts.size(); ++o) {
    forecasts[o].rate =
        estimate_final_rate(forecasts[o].steps, context.models[o]->summary().deterministic);
  }
  return forecasts;
}

}  // namespace sonde
