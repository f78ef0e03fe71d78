// Bayesian model averaging over structures of the mean, with one noise process. The mean and the
// noise are estimated alternately.
#pragma once

#include "sonde/model/io/process_parameters.h"

namespace sonde::gp {

/// `previous` is a warm start, or null.
ProcessParameters estimate_averaged(const Problem& problem, const ProcessParameters* previous,
                                    SearchExtent extent);

}  // namespace sonde::gp
