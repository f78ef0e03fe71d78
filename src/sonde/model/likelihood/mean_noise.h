// The noise of the design points' means: variances and, under common random numbers, correlations.
#pragma once

#include "sonde/model/likelihood/noise_process.h"

namespace sonde::gp {

struct MeanNoise {
  /// Under common random numbers, adjusted by the shared noise observed at points with more
  /// replications.
  Vector mean;
  Vector variance;
  /// Empty for independent noise.
  Matrix correlation;
  /// The fit to the means that the noise was estimated with, if any.
  Vector fitted;
  /// Replaces `correlation` in a sparse model: the covariance is shared_factor shared_factor^T,
  /// with `variance` on its diagonal.
  Matrix shared_factor;

  bool is_correlated() const { return correlation.size() > 0 || shared_factor.size() > 0; }
};

/// Whether `kind` uses the design point's own sample variance.
bool uses_own_variance(const ReplicationNoise& replication_noise, NoiseKind kind,
                       Index design_point);

/// The variance of one run at each design point under `kind`. `smoothed` is called only if needed.
Vector compute_run_variances(const Problem& problem, const ReplicationNoise& replication_noise,
                             NoiseKind kind, const Vector& baseline,
                             const std::function<Vector()>& smoothed);

/// The hyperparameters of the correlation between runs that share a seed; empty if there are none.
/// That correlation is a smooth field plus private noise, so it is well conditioned however few
/// the replications, where a sample covariance would be singular.
Vector estimate_shared_noise(const Problem& problem, const Vector& run_variance,
                             const Vector& warm_parameters);

MeanNoise compute_mean_noise(const Problem& problem, const Vector& run_variance,
                             const Vector& shared_parameters);

/// The published alternative, from the sample covariance of paired replications; nullopt unless
/// all points have the same replications, and more of them than there are points.
std::optional<MeanNoise> compute_paired_sample_noise(const Problem& problem);

}  // namespace sonde::gp
