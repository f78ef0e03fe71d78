// Several outputs fitted as the levels of one more qualitative factor (Chen, Wang and Yang 2013).
#pragma once

#include "sonde/model/fit/fit_task.h"

namespace sonde::gp {

/// One result for each of `datasets`, all with the same parameters. `task.dataset` is unused.
std::vector<FitResult> fit_joint_outputs(const FitTask& task, std::span<const DatasetPtr> datasets);

}  // namespace sonde::gp
