// The marginal likelihood of the hyperparameters, its gradient and its information matrix.
// `process` must be conditioned exactly on `data`.
#pragma once

#include "sonde/model/gp/conditioned_process.h"

namespace sonde::gp {

/// Profiling the trend coefficients gives maximum likelihood; integrating gives restricted
/// likelihood.
enum class TrendTreatment { profiled, integrated };

double compute_negative_log_likelihood(const ConditionedProcess& process, const Observations& data,
                                       TrendTreatment trend);

/// Of the negative log likelihood.
struct LikelihoodGradient {
  Vector by_parameter;
  /// By the variance of each observation's noise, where that is independent.
  Vector by_noise;
};

LikelihoodGradient compute_likelihood_gradient(const ConditionedProcess& process,
                                               const Observations& data, TrendTreatment trend,
                                               Workspace workspace = {});

/// Sensitivity of the fit to its hyperparameters, from the vectors dSigma/dtheta * alpha, which
/// need no further factorization.
class Sensitivity {
 public:
  Sensitivity(const ConditionedProcess& process, const Observations& data);

  /// The average of the observed and the expected information (Gilmour, Thompson and Cullis 1995).
  Matrix compute_information() const;
  /// Jacobian of the predicted mean: one row per hyperparameter, one column per point. `projection`
  /// must include derivatives.
  Matrix compute_mean_jacobian(const Projection& projection) const;

 private:
  Matrix whitened_;
  /// Projection of whitened_ onto the trend basis.
  Matrix trend_projection_;
};

/// The Cholesky factor of information + prior precision, over the free parameters.
Matrix factorize_posterior_precision(const Parameters& parameters, const Vector& values,
                                     const Matrix& information);

}  // namespace sonde::gp
