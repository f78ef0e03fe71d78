// The part of a Likelihood that the latent process needs; see likelihood/likelihood.h.
#pragma once

#include <functional>

#include "sonde/base/numbers.h"
#include "sonde/model/gp/linear_algebra.h"

namespace sonde::gp {

/// The relative step of a finite difference.
inline constexpr double kDifferenceStep = 1e-4;

/// The scale of the latent response relative to the output.
enum class WorkingScale {
  identity,
  logarithm,
  /// The variance is a function of the level, so no dispersion is fitted.
  log_odds,
  other,
};

/// The residual of a design point's mean, linearized at a level. Its variance is dispersion /
/// exposure.
struct WorkingResidual {
  double value = 0;
  double exposure = 1;
};

/// The defaults are those of normal runs.
struct ObservationModel {
  WorkingScale scale = WorkingScale::identity;
  /// Log likelihood of a design point's runs; null if their mean is normal.
  std::function<double(Index design_point, double response, double dispersion)> log_likelihood;
  /// Null if `log_likelihood` is.
  std::function<WorkingResidual(Index design_point, double response)> compute_residual;
  /// The degrees of freedom of Student's t noise.
  double tail_dof = kInfinity;
  /// Effective run count of each design point; may be empty.
  Vector exposure;
};

}  // namespace sonde::gp
