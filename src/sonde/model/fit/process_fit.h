// Fits one Gaussian-process model, directly or under a likelihood. Both throw NumericalError.
#pragma once

#include "sonde/model/fit/fit_task.h"

namespace sonde::gp {

/// Only `previous` and `search` of `task` are used.
FitResult fit_process(std::shared_ptr<const Problem> problem, const FitTask& task);

FitResult fit_likelihood(const FitTask& task, const LikelihoodPtr& likelihood);

}  // namespace sonde::gp
