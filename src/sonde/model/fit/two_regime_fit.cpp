#include "sonde/model/fit/two_regime_fit.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/model/fit/likelihood_selection.h"
#include "sonde/model/fit/process_fit.h"
#include "sonde/model/likelihood/replication_noise.h"
#include "sonde/model/predict/two_regime.h"

namespace sonde::gp {
namespace {

// True if some design points are replicated, and none has runs in both regimes.
bool is_jump(const Dataset& indicators) {
  const auto is_mixed = [](const DesignPoint& point) { return point.summary.variance > 0; };
  const auto is_replicated = [](const DesignPoint& point) { return point.summary.count > 1; };
  return std::ranges::none_of(indicators.points, is_mixed) &&
         std::ranges::any_of(indicators.points, is_replicated);
}

FitResult fit_regime(const FitTask& task, std::span<const LikelihoodSpec> specs) {
  const RunValues values(*task.dataset);
  if (values.sorted.front() < values.sorted.back()) return select_likelihoods(task, specs, 1);
  return {make_constant_predictor(task.dataset, values.sorted.front()),
          {},
          {.description = "a constant", .deterministic = true}};
}

// The hyperparameters are those of the larger regime that has any.
ModelSummary summarize_regimes(const Regimes& regimes, const FitResult& classifier,
                               const FitResult& lower, const FitResult& upper) {
  const auto count_points = [](const FitResult& regime) {
    return regime.summary.hyperparameters.empty() ? 0 : regime.predictor->dataset().points.size();
  };
  ModelSummary summary = (count_points(lower) > count_points(upper) ? lower : upper).summary;
  summary.description =
      fmt::format("{}. Up to {:.4g}: {}. Above it: {}",
                  regimes.is_jump ? "a jump" : "two regimes, whose share varies", regimes.threshold,
                  lower.summary.description, upper.summary.description);
  if (summary.hyperparameters.empty()) summary.hyperparameters = classifier.summary.hyperparameters;
  summary.structures.clear();
  summary.notes = classifier.summary.notes;
  summary.sparse = classifier.summary.sparse;
  summary.deterministic =
      regimes.is_jump && lower.summary.deterministic && upper.summary.deterministic;
  for (const FitResult* fit : {&classifier, &lower, &upper}) summary.add_warnings(fit->summary);
  return summary;
}

}  // namespace

FitResult fit_two_regimes(const FitTask& task, double threshold,
                          std::span<const LikelihoodSpec> specs) {
  // A regime may have none of the replications that show the output to be deterministic.
  ModelOptions options = task.options;
  if (ReplicationNoise(Problem(task.space, *task.dataset, options)).groups[0].deterministic) {
    options.noise = NoiseKind::none;
  }
  const auto fit_side = [&](bool is_upper) {
    const bool has_previous = task.previous != nullptr && task.previous->regimes.size() == 2;
    const auto select = [=](double y) { return (y > threshold) == is_upper ? y : kNaN; };
    const DatasetPtr regime = transform_runs(*task.dataset, select);
    if (regime->points.empty()) throw NumericalError("a regime has no runs");
    return fit_regime(
        {task.space, options, regime,
         has_previous ? &task.previous->regimes[is_upper ? 1 : 0] : nullptr, task.search},
        specs);
  };
  const FitResult lower = fit_side(false);
  const FitResult upper = fit_side(true);
  FitTask indicators = task;
  indicators.dataset =
      transform_runs(*task.dataset, [=](double y) { return y > threshold ? 1.0 : 0.0; });
  const bool jump = is_jump(*indicators.dataset);
  const FitResult classifier =
      fit_likelihood(indicators, jump ? make_step_likelihood() : make_bernoulli_likelihood({}));

  const Regimes regimes{threshold, jump, classifier.predictor, lower.predictor, upper.predictor};
  ModelParameters parameters{.process = classifier.parameters.process,
                             .regimes = {lower.parameters, upper.parameters}};
  for (const FitResult* fit : {&lower, &upper}) {
    std::ranges::copy(fit->parameters.failures, std::back_inserter(parameters.failures));
  }
  return {make_two_regime_predictor(task.dataset, regimes), std::move(parameters),
          summarize_regimes(regimes, classifier, lower, upper)};
}

}  // namespace sonde::gp
