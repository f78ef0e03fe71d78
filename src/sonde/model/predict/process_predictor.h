// The predictor of every Gaussian-process kind: one process, or a mixture of structures.
#pragma once

#include <memory>

#include "sonde/model/predict/process_component.h"
#include "sonde/model/summary.h"

namespace sonde::gp {

class ProcessPredictor : public TrainedPredictor {
 public:
  /// Throws NumericalError if `parameters` do not match the problem.
  ProcessPredictor(std::shared_ptr<const Problem> problem, ProcessParameters parameters);

  std::vector<double> predict_mean(Locations locations) const override;
  PosteriorPtr compute_posterior(Locations locations) const override;
  GaussianPrior compute_prior(Locations locations) const override;

  /// For each design point, the posterior and the noise variance without its runs.
  std::vector<Prediction> predict_latent_loo() const;
  /// Prediction::noise_variance, given the means.
  Vector predict_noise_variances(Locations locations, const Vector& means) const;
  /// The mean posterior variance of the log noise variance.
  double get_log_noise_variance() const { return 2 * parameters_.noise.log_offset; }

  const ProcessParameters& parameters() const { return parameters_; }
  ModelSummary summarize() const;

 private:
  std::vector<LooPrediction> predict_loo() const override;
  LooResiduals compute_loo_residuals() const;
  const NoiseProcess& get_noise_process() const;

  std::shared_ptr<const Problem> problem_;
  ProcessParameters parameters_;
  MeanNoise mean_noise_;
  std::vector<std::unique_ptr<const ProcessComponent>> components_;
  std::vector<double> weights_;
  Lazy<NoiseProcess> noise_process_;
};

using ProcessPredictorPtr = std::shared_ptr<const ProcessPredictor>;

}  // namespace sonde::gp
