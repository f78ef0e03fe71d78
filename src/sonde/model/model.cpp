#include "sonde/model/model.h"

#include <fmt/format.h>

#include "sonde/model/predict/posterior.h"

namespace sonde {

FittedModel::FittedModel(ModelParts parts)
    : TrainedPredictor(parts.dataset), parts_(std::move(parts)) {
  is_sparse_ = parts_.summary.sparse;
}

std::vector<double> FittedModel::predict_mean(Locations locations) const {
  std::vector<double> means = parts_.predictor->predict_mean(locations);
  for (std::size_t i = 0; i < means.size(); ++i) {
    means[i] = parts_.transform.apply(locations[i], means[i]);
  }
  return means;
}

PosteriorPtr FittedModel::compute_posterior(Locations locations) const {
  return parts_.transform.apply(locations, parts_.predictor->compute_posterior(locations));
}

GaussianPrior FittedModel::compute_prior(Locations locations) const {
  return parts_.transform.apply(locations, parts_.predictor->compute_prior(locations));
}

std::vector<LooPrediction> FittedModel::predict_loo() const {
  std::vector<LooPrediction> loo = parts_.predictor->compute_loo();
  for (std::size_t i = 0; i < loo.size(); ++i) {
    loo[i] = parts_.transform.apply(dataset().points[i], loo[i]);
  }
  return loo;
}

ModelPtr refit_model(const FittedModel& model, Dataset dataset) {
  dataset.domain = model.dataset().domain;
  if (model.unit() == 1) return model.parts().refit(std::move(dataset));
  return multiply_by_unit(
      refit_model(model.scaled(), divide_by_unit(std::move(dataset), model.unit())), model.unit());
}

ModelPtr multiply_by_unit(const ModelPtr& scaled, double unit) {
  if (unit == 1) return scaled;
  Dataset dataset = divide_by_unit(scaled->dataset(), 1 / unit);
  for (DesignPoint& point : dataset.points)
    point.summary = summarize_replicates(point.replicates, unit);
  ModelParts parts = scaled->parts();
  parts.dataset = std::make_shared<Dataset>(std::move(dataset));
  parts.predictor = parts.scaled = scaled;
  parts.transform = {unit};
  parts.summary.notes.push_back(fmt::format(
      "The output is fitted in units of {:.6g}, to which the hyperparameters refer.", unit));
  return std::make_shared<FittedModel>(std::move(parts));
}

}  // namespace sonde
