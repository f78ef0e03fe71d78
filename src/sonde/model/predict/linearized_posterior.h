// The posterior of a pointwise function of independent posteriors, by the delta method.
#pragma once

#include <array>
#include <functional>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/posterior.h"

namespace sonde::gp {

using Posteriors = std::span<const PosteriorPtr>;

/// The covariance is sum over k of J_k C_k J_k + low_rank^T low_rank, where C_k is that of input k
/// and J_k is column k of `jacobian` as a diagonal matrix. It is then rescaled so that its diagonal
/// equals the variances of `marginals`.
struct Linearization {
  std::vector<Prediction> marginals;
  std::vector<PosteriorPtr> inputs;
  /// One row per location. Inputs beyond its last column do not contribute to the correlation.
  Matrix jacobian;
  /// One column per location, or empty.
  Matrix low_rank;
  /// Null for normal distributions.
  std::function<PredictiveDistribution(Posteriors inputs, Index index)> get_run_distribution;
};

PosteriorPtr make_linearized_posterior(Linearization linearization);

/// For a function of one input, with its correlation. The caller sets the new marginals.
Linearization make_identity_linearization(PosteriorPtr input);

/// A function's value at one location, and its derivative by each input.
struct PointLinearization {
  Prediction prediction;
  /// Entries beyond the number of inputs are unused.
  std::array<double, 3> gradient;
};

/// A predictor whose response at each location is a function of its inputs' responses there.
class CompositePredictor : public TrainedPredictor {
 public:
  PosteriorPtr compute_posterior(Locations locations) const override;
  GaussianPrior compute_prior(Locations locations) const override;

 protected:
  CompositePredictor(DatasetPtr dataset, std::vector<TrainedPredictorPtr> inputs)
      : TrainedPredictor(std::move(dataset)), inputs_(std::move(inputs)) {}

  const TrainedPredictor& input(std::size_t index) const { return *inputs_[index]; }

 private:
  virtual PointLinearization linearize(std::span<const Prediction> inputs) const = 0;
  virtual PredictiveDistribution get_run_distribution(Posteriors inputs, Index index) const = 0;
  Linearization linearize_all(Locations locations) const;

  std::vector<TrainedPredictorPtr> inputs_;
};

}  // namespace sonde::gp
