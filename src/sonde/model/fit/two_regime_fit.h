// Fits the predictor of predict/two_regime.h.
#pragma once

#include "sonde/model/fit/likelihood_specs.h"

namespace sonde::gp {

/// Runs above `threshold` are in the upper regime. Each regime gets the best of `specs`. Throws
/// NumericalError.
FitResult fit_two_regimes(const FitTask& task, double threshold,
                          std::span<const LikelihoodSpec> specs);

}  // namespace sonde::gp
