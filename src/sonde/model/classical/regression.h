// Least-squares metamodels: OLS, EWLS, GLS, the log-link GLM and the variance-stabilizing transform
// (Staum 2009). They store no parameters, since fitting is as fast as restoring.
#pragma once

#include "sonde/model/fit/fit_task.h"

namespace sonde::gp {

FitResult fit_regression(std::shared_ptr<const Problem> problem);

}  // namespace sonde::gp
