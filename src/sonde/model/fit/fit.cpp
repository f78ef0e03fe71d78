// The outputs are split into groups that are fitted together, each with its own fallback.
#include "sonde/model/fit/fit.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>

#include "sonde/base/error.h"
#include "sonde/model/fit/output_fit.h"

namespace sonde {
namespace {

/// Removes the weights, reported errors and seed pairing, any of which may have caused a failure.
Dataset strip_to_values(Dataset dataset) {
  dataset.common_random_numbers = false;
  for (DesignPoint& point : dataset.points) {
    point.forecast_errors.clear();
    for (Replicate& run : point.replicates) run = {run.number, run.value / run.weight};
    std::erase_if(point.replicates, [](const Replicate& run) { return !std::isfinite(run.value); });
  }
  std::erase_if(dataset.points, [](const DesignPoint& point) { return point.replicates.empty(); });
  const double unit = choose_unit(dataset);
  for (DesignPoint& point : dataset.points)
    point.summary = summarize_replicates(point.replicates, unit);
  return dataset;
}

bool has_finite_predictions(const ModelPtr& model) {
  const std::vector<DesignPoint>& points = model->dataset().points;
  const std::array probes{points.front().location, points.back().location};
  return std::ranges::none_of(model->scaled().predict(probes), [](const Prediction& prediction) {
    return !std::isfinite(prediction.mean) || std::isnan(prediction.variance);
  });
}

/// Fits or restores one group of outputs. It catches only the errors that data can cause, so that
/// a bug or a lack of memory never changes the model.
class GroupFitter {
 public:
  GroupFitter(const Space& space, std::vector<Dataset> datasets, const ModelOptions& options,
              FallbackPolicy fallback)
      : space_(space), datasets_(std::move(datasets)), options_(options), fallback_(fallback) {}

  std::vector<ModelPtr> restore(const std::optional<ModelParameters>& stored) {
    if (!stored) return {};
    if (stored->is_fallback && fallback_ != FallbackPolicy::never) return fit(std::nullopt);
    return try_fit(datasets_, options_, &*stored, std::nullopt);
  }

  std::vector<ModelPtr> fit(const std::optional<ModelParameters>& warm_start) {
    const ModelParameters* previous =
        warm_start && !warm_start->is_fallback ? &*warm_start : nullptr;
    if (fallback_ == FallbackPolicy::never) {
      return gp::fit_outputs(space_, std::move(datasets_), options_, previous,
                             gp::SearchExtent::local);
    }
    std::vector<ModelPtr> models = try_fit(datasets_, options_, previous);
    if (models.empty() && previous != nullptr) models = try_fit(datasets_, options_);
    const std::string reason = last_error_;
    while (models.size() < datasets_.size()) {
      models.push_back(fit_fallback(datasets_[models.size()], reason));
    }
    return models;
  }

 private:
  /// Empty if the fit fails.
  std::vector<ModelPtr> try_fit(std::vector<Dataset> datasets, const ModelOptions& options,
                                const ModelParameters* previous = nullptr,
                                std::optional<gp::SearchExtent> search = gp::SearchExtent::local) {
    try {
      auto models = gp::fit_outputs(space_, std::move(datasets), options, previous, search);
      if (std::ranges::all_of(models, has_finite_predictions)) return models;
      last_error_ = "its predictions are not finite";
    } catch (const gp::NumericalError& error) {
      last_error_ = error.what();
    } catch (const InputError& error) {
      if (fallback_ != FallbackPolicy::always) throw;
      last_error_ = error.what();
    }
    if (last_error_.ends_with('.')) last_error_.pop_back();
    return {};
  }

  ModelPtr fit_fallback(const Dataset& dataset, const std::string& reason) {
    const char* description = "plain stochastic kriging";
    auto models = try_fit({dataset}, {.kind = ModelKind::sk, .kernel = KernelKind::matern52});
    if (models.empty()) {
      description = "kriging with a nugget";
      models = try_fit({strip_to_values(dataset)}, {.kind = ModelKind::nugget,
                                                    .kernel = KernelKind::exponential,
                                                    .qualitative = QualitativeKind::ec,
                                                    .lengthscales = LengthscaleSearch::shared});
    }
    if (models.empty()) {
      throw InputError(fmt::format(
          "not even the simplest model can be fitted to {} ({}). Look for faulty runs with "
          "`sonde export`, and drop them with `sonde discard`.",
          dataset.name, reason));
    }
    ModelParts parts = models[0]->parts();
    parts.parameters = std::make_shared<ModelParameters>(ModelParameters{.is_fallback = true});
    parts.summary.fallback_warning = fmt::format(
        "The study's model cannot be fitted to these runs ({}), so a simpler one "
        "stands in: {}. If some runs are faulty, drop them with `sonde discard`.",
        reason, description);
    parts.summary.warnings.insert(parts.summary.warnings.begin(), parts.summary.fallback_warning);
    return std::make_shared<FittedModel>(std::move(parts));
  }

  const Space& space_;
  std::vector<Dataset> datasets_;
  const ModelOptions& options_;
  FallbackPolicy fallback_;
  std::string last_error_;
};

/// Empty if `action` gives no models for some group.
std::vector<ModelPtr> for_each_group(
    std::vector<ModelPtr> (GroupFitter::*action)(const std::optional<ModelParameters>&),
    const Space& space, std::vector<Dataset> datasets, const ModelOptions& options,
    std::span<const StoredParameters> stored, FallbackPolicy fallback) {
  const std::size_t group_size = options.joint_outputs ? datasets.size() : 1;
  std::vector<ModelPtr> models;
  while (models.size() < datasets.size()) {
    const std::size_t k = models.size();
    const auto first = std::make_move_iterator(datasets.begin() + k);
    GroupFitter fitter(space, {first, first + group_size}, options, fallback);
    const auto group =
        (fitter.*action)(k < stored.size() ? parse_parameters(stored[k]) : std::nullopt);
    if (group.empty()) return {};
    models.insert(models.end(), group.begin(), group.end());
  }
  return models;
}

}  // namespace

bool is_default_model(const ModelOptions& options) {
  return options.kind == ModelKind::automatic && !gp::is_textbook(options);
}

std::vector<ModelPtr> fit_models(const Space& space, std::vector<Dataset> datasets,
                                 const ModelOptions& options,
                                 std::span<const StoredParameters> warm_starts,
                                 FallbackPolicy fallback) {
  return for_each_group(&GroupFitter::fit, space, std::move(datasets), options, warm_starts,
                        fallback);
}

std::vector<ModelPtr> restore_models(const Space& space, std::vector<Dataset> datasets,
                                     const ModelOptions& options,
                                     std::span<const StoredParameters> stored,
                                     FallbackPolicy fallback) {
  if (stored.size() != datasets.size()) return {};
  return for_each_group(&GroupFitter::restore, space, std::move(datasets), options, stored,
                        fallback);
}

ModelPtr fit_model(const Space& space, Dataset dataset, const ModelOptions& options,
                   const StoredParameters& warm_start) {
  return fit_models(space, {std::move(dataset)}, options, {&warm_start, 1})[0];
}

ModelPtr restore_model(const Space& space, Dataset dataset, const ModelOptions& options,
                       const StoredParameters& stored) {
  const auto models = restore_models(space, {std::move(dataset)}, options, {&stored, 1});
  return models.empty() ? nullptr : models[0];
}

}  // namespace sonde
