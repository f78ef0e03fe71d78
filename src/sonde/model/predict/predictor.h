// The interface of every metamodel. A predictor is immutable, and safe to use from several threads.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "sonde/model/predict/lazy.h"
#include "sonde/model/predict/prediction.h"

namespace sonde {

class Posterior;
struct GaussianPrior;

using Locations = std::span<const Location>;
using PosteriorPtr = std::unique_ptr<Posterior>;

class Predictor {
 public:
  virtual ~Predictor() = default;

  /// Much faster than predict.
  virtual std::vector<double> predict_mean(Locations locations) const = 0;
  /// For up to a few thousand locations; see posterior.h.
  virtual PosteriorPtr compute_posterior(Locations locations) const = 0;

  /// The marginals of the posterior, in bounded memory for any number of locations.
  std::vector<Prediction> predict(Locations locations) const;
  std::vector<PredictiveDistribution> predict_distributions(Locations locations) const;

 protected:
  /// A sparse model reads all its blocks for each posterior, and parallelizes over them.
  bool is_sparse_ = false;

 private:
  void for_each_chunk(Locations locations,
                      const std::function<void(std::size_t start, const Posterior&)>& visit) const;
};

/// A predictor that is conditioned on a dataset.
class TrainedPredictor : public Predictor {
 public:
  explicit TrainedPredictor(DatasetPtr dataset) : dataset_(std::move(dataset)) {}

  const Dataset& dataset() const { return *dataset_; }
  /// One for each design point. The result is cached.
  const std::vector<LooPrediction>& compute_loo() const;
  /// Throws InputError for a regression, which has no Gaussian process.
  virtual GaussianPrior compute_prior(Locations locations) const = 0;

 private:
  virtual std::vector<LooPrediction> predict_loo() const = 0;

  DatasetPtr dataset_;
  Lazy<std::vector<LooPrediction>> loo_;
};

using TrainedPredictorPtr = std::shared_ptr<const TrainedPredictor>;

/// Predicts `value` everywhere, without noise or uncertainty.
TrainedPredictorPtr make_constant_predictor(DatasetPtr dataset, double value);

}  // namespace sonde
