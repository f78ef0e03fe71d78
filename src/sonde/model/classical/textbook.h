// The models of the literature: one stationary process, fitted by maximum likelihood. Kriging, the
// nugget models and stochastic kriging differ only in the noise that they assume.
#pragma once

#include "sonde/model/io/process_parameters.h"

namespace sonde::gp {

/// With `previous`, only its structure is fitted, warm-started from its estimates.
ProcessParameters estimate_textbook(const Problem& problem, const ProcessParameters* previous);

}  // namespace sonde::gp
