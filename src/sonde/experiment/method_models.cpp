#include "sonde/experiment/method_models.h"

#include <fmt/format.h>

#include <cmath>

#include "sonde/base/error.h"
#include "sonde/model/fit/fit.h"

namespace sonde::experiment {
namespace {

/// The top fidelity's design points, each with its true mean as its only run.
std::vector<Dataset> make_exact_datasets(std::span<const Dataset> datasets, const Space& space,
                                         const Truth& truth) {
  std::vector<Dataset> exact(datasets.size());
  for (const DesignPoint& point : datasets[0].points) {
    if (point.location.fidelity != space.top_fidelity()) continue;
    const std::vector<double> means = truth.get_means(point.location.point);
    for (std::size_t output = 0; output < exact.size(); ++output) {
      exact[output].points.push_back(make_design_point(point.location, {{.value = means[output]}}));
    }
  }
  return exact;
}

ModelOptions make_interpolating_options(ModelOptions options) {
  options.kind = ModelKind::kriging;
  options.fixed.nugget.reset();
  return options;
}

ModelOptions copy_lengthscales(const FittedModel& source, const Space& space,
                               ModelOptions options) {
  const auto estimates = source.summary().hyperparameters;
  for (const Factor& factor : space.factors) {
    const auto found = estimates.find("lengthscale." + factor.name);
    if (found != estimates.end()) options.fixed.lengthscales[factor.name] = found->second;
  }
  return options;
}

}  // namespace

MethodModels::MethodModels(const Method& method, std::vector<Dataset> datasets, const Truth& truth)
    : method_(method) {
  const Space& space = method.study.space;
  std::vector<Dataset> exact;
  if (method.exact != Exact::nothing) exact = make_exact_datasets(datasets, space, truth);
  if (method.exact == Exact::data) datasets = exact;

  const std::size_t count = method.separate ? space.factors[*method.separate].levels.size() : 1;
  for (std::size_t level = 0; level < count; ++level) {
    Submodel& submodel = add_level(level);
    const auto select_level = [&](std::vector<Dataset> selected) {
      for (Dataset& dataset : selected) {
        std::erase_if(dataset.points, [&](const DesignPoint& point) {
          return find_submodel_index(point.location.point) != level;
        });
        if (dataset.points.empty())
          throw InputError("there is no good run to fit in " + submodel.part);
        for (DesignPoint& point : dataset.points)
          point.location = to_submodel_location(std::move(point.location));
      }
      return selected;
    };
    std::vector<Dataset> data = select_level(datasets);
    if (method.exact != Exact::lengthscales && !method.lengthscales_of) {
      submodel.models = fit_models(submodel.space, std::move(data), submodel.options);
      continue;
    }
    const std::vector<ModelPtr> sources =
        method.lengthscales_of ? fit_models(submodel.space, data, *method.lengthscales_of)
                               : fit_models(submodel.space, select_level(exact),
                                            make_interpolating_options(submodel.options));
    for (std::size_t output = 0; output < data.size(); ++output) {
      submodel.models.push_back(
          fit_model(submodel.space, std::move(data[output]),
                    copy_lengthscales(*sources[output], submodel.space, submodel.options)));
    }
  }
}

MethodModels::Submodel& MethodModels::add_level(std::size_t level) {
  Submodel& submodel =
      submodels_.emplace_back(Submodel{kWholePart, method_.study.space, method_.study.model});
  if (method_.exact == Exact::data) submodel.options.noise = NoiseKind::none;
  if (!method_.separate) return submodel;

  const auto position = static_cast<std::ptrdiff_t>(*method_.separate);
  const Factor& factor = method_.study.space.factors[position];
  submodel.part = factor.name + "=" + factor.levels[level];
  submodel.space.factors.erase(submodel.space.factors.begin() + position);
  submodel.space.restrictions.clear();
  submodel.space.dependent_factors.clear();
  for (BasisFunction& term : submodel.options.basis) {
    term.value = [whole = term.value, position, level](Point point) {
      point.insert(point.begin() + position, static_cast<double>(level));
      return whole(point);
    };
  }
  return submodel;
}

Location MethodModels::to_submodel_location(Location location) const {
  if (method_.separate) {
    location.point.erase(location.point.begin() + static_cast<std::ptrdiff_t>(*method_.separate));
  }
  return location;
}

std::size_t MethodModels::find_submodel_index(const Point& point) const {
  return method_.separate ? static_cast<std::size_t>(point[*method_.separate]) : 0;
}

std::vector<Prediction> MethodModels::predict(std::size_t output, std::span<const Point> points,
                                              std::uint64_t seed) const {
  const VarianceOptions variance{method_.variance, method_.study.policy.design.resamples, seed};
  std::vector<Prediction> predictions(points.size());
  for (std::size_t level = 0; level < submodels_.size(); ++level) {
    const Submodel& submodel = submodels_[level];
    std::vector<std::size_t> indices;
    std::vector<Location> locations;
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (find_submodel_index(points[i]) != level) continue;
      indices.push_back(i);
      locations.push_back(to_submodel_location({points[i], submodel.space.top_fidelity()}));
    }
    if (indices.empty()) continue;
    const auto level_predictions =
        predict_with_variance(submodel.space, *submodel.models[output], locations, variance);
    for (std::size_t i = 0; i < indices.size(); ++i) predictions[indices[i]] = level_predictions[i];
  }
  return predictions;
}

std::span<const ModelPtr> MethodModels::models() const {
  return method_.separate ? std::span<const ModelPtr>() : submodels_[0].models;
}

void MethodModels::record_hyperparameters(Record& record) const {
  for (const Submodel& submodel : submodels_) {
    for (std::size_t output = 0; output < submodel.models.size(); ++output) {
      const auto record_value = [&](const std::string& name, double value) {
        record.values[{method_.study.outputs[output].name, submodel.part, kFitPrefix + name}] =
            value;
      };
      const ModelSummary summary = submodel.models[output]->summary();
      for (const auto& [name, value] : summary.hyperparameters) record_value(name, value);
      for (const LevelCorrelations& factor : summary.level_correlations) {
        for (std::size_t a = 0; a < factor.levels.size(); ++a) {
          for (std::size_t b = a + 1; b < factor.levels.size(); ++b) {
            record_value(fmt::format("correlation.{}.{}.{}", factor.factor, factor.levels[a],
                                     factor.levels[b]),
                         factor.matrix[a][b]);
          }
        }
      }
    }
  }
}

void MethodModels::record_profiles(Record& record) const {
  const Submodel& submodel = submodels_[0];
  if (method_.separate || submodel.options.is_regression() || submodel.options.joint_outputs ||
      submodel.options.kind == ModelKind::automatic) {
    return;
  }
  for (std::size_t j = 0; j < submodel.space.size(); ++j) {
    const Factor& factor = submodel.space.factors[j];
    if (factor.is_qualitative() || factor.lower == factor.upper) continue;
    const double width =
        factor.log_scale ? std::log(factor.upper / factor.lower) : factor.upper - factor.lower;
    // From 0.01 to 10 times the range.
    for (int step = -30; step <= 15; ++step) {
      ModelOptions options = submodel.options;
      const double lengthscale = width * std::pow(10, step / 15.0);
      options.fixed.lengthscales[factor.name] = lengthscale;
      for (std::size_t output = 0; output < submodel.models.size(); ++output) {
        const ModelPtr model =
            fit_model(submodel.space, submodel.models[output]->dataset(), options);
        record.get_curve(Curve::profile_lengthscale, output, j).push_back(lengthscale);
        record.get_curve(Curve::profile_likelihood, output, j)
            .push_back(model->summary().log_likelihood);
        if (options.kind != ModelKind::nugget) continue;
        record.get_curve(Curve::profile_penalty, output, j)
            .push_back(compute_nugget_penalty(*model));
      }
    }
  }
}

}  // namespace sonde::experiment
