// The ModelSummary of a fitted Gaussian process, in the user's units.
#pragma once

#include "sonde/model/predict/process_component.h"
#include "sonde/model/summary.h"

namespace sonde::gp {

/// The numbers are those of `best`, the estimate's first component.
ModelSummary summarize_process(const Problem& problem, const ProcessParameters& estimate,
                               const ProcessComponent& best);

}  // namespace sonde::gp
