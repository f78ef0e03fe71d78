// Inverse link functions: response = link(latent value). The link transforms the mean, not the
// data, so predictions are of the mean itself and a noisy run may lie beyond a bound of the mean.
// fit/link_forms.h lists the links.
#pragma once

#include "sonde/base/numbers.h"

namespace sonde::gp {

/// A strictly increasing function.
struct LinkFunction {
  double (*value)(double);
  double (*derivative)(double);
  /// Defined above `lower_bound`.
  double (*inverse)(double);
  double lower_bound = 0;
};

extern const LinkFunction kLinear;
extern const LinkFunction kExponential;

/// 1 / (1 - t).
extern const LinkFunction kReciprocal;
/// The logarithm of rho / (1 - rho) for rho = exp(t), the length of a queue at utilization rho. It
/// is linear for small values and has a pole for large ones.
extern const LinkFunction kLogQueueLength;
/// log(1 + exp(t)).
extern const LinkFunction kSoftplus;

/// response = anchor + size * function(shift + scale * field), where the field has about unit
/// variance.
struct Link {
  const LinkFunction* function = &kLinear;
  double anchor = 0;
  double size = 1;
  double shift = 0;
  double scale = 1;
  /// Variance of the estimated bound `anchor`.
  double anchor_variance = 0;

  bool is_linear() const { return function == &kLinear; }
  double response(double field) const;
  double derivative(double field) const;
  /// The inverse of response; NaN beyond its bounds.
  double inverse(double response) const;
  /// The mean squared distance of the response from response(mean), for a normal field.
  double variance(double mean, double field_variance) const;
};

}  // namespace sonde::gp
