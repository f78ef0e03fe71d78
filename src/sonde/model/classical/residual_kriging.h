// Detrended and studentized kriging (Yin, Ng and Ng 2011): ordinary kriging of the residuals of a
// least-squares trend. The studentized form divides each residual by its standard error.
#pragma once

#include "sonde/model/fit/fit_task.h"

namespace sonde::gp {

/// `task` is used as in fit_process.
FitResult fit_residual_kriging(std::shared_ptr<const Problem> problem, const FitTask& task);

}  // namespace sonde::gp
