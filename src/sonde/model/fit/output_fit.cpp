#include "sonde/model/fit/output_fit.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/model/classical/regression.h"
#include "sonde/model/classical/residual_kriging.h"
#include "sonde/model/data/outliers.h"
#include "sonde/model/fit/fit.h"
#include "sonde/model/fit/joint_outputs.h"
#include "sonde/model/fit/likelihood_selection.h"
#include "sonde/model/fit/process_fit.h"
#include "sonde/model/fit/variance_inflation.h"

namespace sonde::gp {
namespace {

/// A predictor that was fitted without some runs, and is validated on all of them.
class ScreenedPredictor : public TrainedPredictor {
 public:
  ScreenedPredictor(DatasetPtr dataset, TrainedPredictorPtr inner)
      : TrainedPredictor(std::move(dataset)), inner_(std::move(inner)) {}

  std::vector<double> predict_mean(Locations locations) const override {
    return inner_->predict_mean(locations);
  }
  PosteriorPtr compute_posterior(Locations locations) const override {
    return inner_->compute_posterior(locations);
  }
  GaussianPrior compute_prior(Locations locations) const override {
    return inner_->compute_prior(locations);
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    const std::vector<DesignPoint>& kept = inner_->dataset().points;
    std::vector<LooPrediction> loo;
    std::size_t k = 0;
    for (const DesignPoint& point : dataset().points) {
      if (k == kept.size() || kept[k].location != point.location) {
        loo.push_back(make_loo(point, inner_->predict_distributions({&point.location, 1})[0]));
        continue;
      }
      const LooPrediction& inner = inner_->compute_loo()[k];
      loo.push_back(kept[k++].summary.count == point.summary.count ? inner
                                                                   : make_loo(point, inner));
    }
    return loo;
  }

  TrainedPredictorPtr inner_;
};

FitResult fit_default_model(FitTask task) {
  const DatasetPtr all_runs = task.dataset;
  std::vector<double> outliers;
  const FitPlan plan = make_fit_plan(task.space, *all_runs, task.options);
  if (plan.uses(OptionalPart::outlier_screen))
    outliers = find_gross_outliers(task.space, *all_runs);
  if (outliers.empty())
    return select_likelihoods(task, get_likelihood_specs(), plan.max_likelihood_count);
  const auto kept = transform_runs(
      *all_runs, [&](double y) { return std::ranges::binary_search(outliers, y) ? kNaN : y; });
  kept->common_random_numbers = all_runs->common_random_numbers;
  task.dataset = kept;
  FitResult result = select_likelihoods(task, get_likelihood_specs(), plan.max_likelihood_count);
  result.summary.notes.push_back(fmt::format(
      "The fit ignores {} far outside the range of all other runs. If such values are real rare "
      "events, add runs until more of them occur, or set `model.kind: sk`.",
      pluralize(outliers.size(), "run")));
  return result;
}

FitResult fit_predictor(const FitTask& task) {
  const ModelOptions& options = task.options;
  if (is_default_model(options)) return fit_default_model(task);
  auto problem = std::make_shared<const Problem>(task.space, *task.dataset, options);
  if (options.is_regression()) return fit_regression(std::move(problem));
  if (options.kind == ModelKind::detrended || options.kind == ModelKind::studentized) {
    return fit_residual_kriging(std::move(problem), task);
  }
  return fit_process(std::move(problem), task);
}

// Counts, and ties at 0 or 1, imply bounds that the output does not declare.
void add_implied_bounds(const RunValues& values, OutputTransform& transform) {
  if (!values.plain) return;
  const bool is_count = values.whole_numbers && values.sorted.front() >= 0 && values.noisy;
  if (values.binary || is_count || (values.min_tie_count > 0 && values.sorted.front() == 0)) {
    transform.lower_bound = std::max(transform.lower_bound, 0.0);
  }
  if (values.binary || (values.max_tie_count > 0 && values.sorted.back() == 1)) {
    transform.upper_bound = std::min(transform.upper_bound, 1.0);
  }
}

// The datasets and the options are already divided by `units`.
std::vector<ModelPtr> fit_scaled_outputs(const FitTask& task, std::vector<DatasetPtr> datasets,
                                         const std::vector<double>& units) {
  std::vector<FitResult> results;
  if (datasets.size() > 1) results = fit_joint_outputs(task, datasets);
  if (datasets.size() == 1) results.push_back(fit_predictor(task));
  std::vector<ModelPtr> models;
  for (FitResult& result : results) {
    const std::size_t output = models.size();
    const Dataset& dataset = *datasets[output];
    result.parameters.units = units;
    ModelParts parts{
        datasets[output],
        result.predictor,
        {.lower_bound = dataset.domain.get_min(), .upper_bound = dataset.domain.get_max()},
        std::move(result.summary),
        std::make_shared<ModelParameters>(std::move(result.parameters))};
    if (datasets.size() == 1 && is_default_model(task.options)) {
      add_implied_bounds(RunValues(result.predictor->dataset()), parts.transform);
      parts.transform.inflation = make_variance_inflation(task.space, result.predictor);
      if (&result.predictor->dataset() != &dataset)
        parts.predictor = std::make_shared<ScreenedPredictor>(datasets[output], result.predictor);
    }
    // The other outputs of a joint model keep their data.
    parts.refit = [space = task.space, options = task.options, previous = parts.parameters,
                   datasets, output](Dataset replacement) {
      std::vector<DatasetPtr> updated = datasets;
      updated[output] = std::make_shared<Dataset>(std::move(replacement));
      return fit_scaled_outputs({space, options, updated[0], previous.get(), SearchExtent::none},
                                updated, previous->units)[output];
    };
    models.push_back(std::make_shared<FittedModel>(std::move(parts)));
  }
  return models;
}

}  // namespace

std::vector<ModelPtr> fit_outputs(const Space& space, std::vector<Dataset> datasets,
                                  ModelOptions options, const ModelParameters* previous,
                                  std::optional<SearchExtent> search) {
  std::vector<double> units;
  std::vector<DatasetPtr> scaled;
  for (Dataset& dataset : datasets) {
    if (dataset.points.empty()) throw InputError("there is no good run to fit a model to yet.");
    units.push_back(choose_unit(dataset));
    scaled.push_back(std::make_shared<Dataset>(divide_by_unit(std::move(dataset), units.back())));
  }
  if (const auto problem = check_model_options(space, options)) {
    throw InputError("model." + problem->key + ": " + problem->message);
  }
  for (std::optional<double>* variance : {&options.fixed.variance, &options.fixed.nugget}) {
    if (*variance) *variance = **variance / units[0] / units[0];
  }
  if (previous != nullptr && previous->units != units) previous = nullptr;
  if (previous == nullptr && !search) throw NumericalError("no stored parameters match the units");
  std::vector<ModelPtr> models =
      fit_scaled_outputs({space, options, scaled[0], previous, search}, scaled, units);
  for (std::size_t k = 0; k < models.size(); ++k) models[k] = multiply_by_unit(models[k], units[k]);
  return models;
}

}  // namespace sonde::gp
