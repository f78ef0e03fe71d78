// Heteroscedastic noise: a second Gaussian process, on the log variance of one run. Raw sample
// variances make poor weights, since one that is small by chance dominates the fit. Here each
// enters through its gamma likelihood. Given a fitted mean, the model also uses the mean as a
// covariate, and the residuals of unreplicated points as data.
#pragma once

#include <optional>
#include <vector>

#include "sonde/model/likelihood/replication_noise.h"

namespace sonde::gp {

/// A fit of the mean at the points, in the output's units.
struct MeanFit {
  Vector fitted;
  /// Leave-one-out residual and prediction variance at each design point. Empty under common random
  /// numbers.
  Vector residual;
  Vector prediction_variance;
  /// See WorkingResidual.
  Vector exposure;
};

struct NoiseParameters {
  /// For each group, the variance that the process is relative to; 0 if it is deterministic.
  Vector baseline;
  /// MeanFit::fitted, or empty.
  Vector fitted_mean;
  /// The process's hyperparameters; empty if the noise is just the baseline.
  Vector parameters;
  /// Indices of the design points used, and their EP pseudo-observations.
  Vector rows;
  Vector pseudo_values;
  Vector pseudo_noise;
  /// Change of the log variance at each of `rows` when its runs are left out.
  Vector loo_shift;
  /// Turns the exponential of the log variance's mean into the variance's mean.
  double log_offset = 0;
};

Vector get_pooled_variances(const ReplicationNoise& replication_noise);

/// `warm_parameters` and `mean` may be empty.
NoiseParameters estimate_noise(const Problem& problem, const ReplicationNoise& replication_noise,
                               Vector baseline, const MeanFit& mean, const Vector& warm_parameters);

/// Encodes the fidelity as one more qualitative input and drops the trend. The noise has no
/// autoregressive structure across fidelities.
Inputs encode_fidelity_as_level(const Problem& problem, const Inputs& points);
std::vector<LevelSet> make_level_sets_with_fidelity(const Problem& problem);

class NoiseProcess {
 public:
  /// `problem` must outlive this object.
  NoiseProcess(const Problem& problem, NoiseParameters estimate);

  /// The variance of one run at points where the mean is predicted to be `mean`.
  Vector predict_variance(const Inputs& points, const Vector& mean) const;
  Vector predict_design_variance() const {
    return predict_variance(problem_->inputs, estimate_.fitted_mean);
  }

 private:
  const Problem* problem_;
  NoiseParameters estimate_;
  std::optional<ConditionedProcess> process_;
};

}  // namespace sonde::gp
