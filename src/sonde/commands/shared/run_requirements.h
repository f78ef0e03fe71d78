// How many runs the small probabilities that a study states need.
#pragma once

#include "sonde/config/study_config.h"
#include "sonde/render/document.h"

namespace sonde::commands {

/// A finding for each quantile and each bound on a rare event, and `required_runs` in the JSON.
Section make_run_requirements(const StudyConfig& config);

}  // namespace sonde::commands
