// Selects and weights likelihoods by leave-one-out cross-validation.
#pragma once

#include "sonde/model/fit/likelihood_specs.h"

namespace sonde::gp {

/// The mixture of the best `max_count` or fewer. Throws NumericalError if none can be fitted or
/// restored.
FitResult select_likelihoods(const FitTask& task, std::span<const LikelihoodSpec> specs,
                             std::size_t max_count);

}  // namespace sonde::gp
