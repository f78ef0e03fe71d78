// The effects of discarded runs on forecasts, fits and fixed designs. None is stored, so restoring
// the runs reverts them.
#pragma once

#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/policy/policy.h"
#include "sonde/store/journal.h"

namespace sonde {

/// A key of the set of discarded runs and the count of missing values; empty if there are none.
std::string compute_revision_key(const StudyConfig& config, const StudyState& state);

/// Remove the forecasts and fit records of models that were trained on a run that is now discarded.
/// The last fit is kept.
void drop_stale_forecasts(StudyState& state);
void drop_stale_fits(StudyState& state);

/// With `criterion: none`, the requests that replace discarded runs.
std::vector<Request> find_fixed_design_gaps(const StudyConfig& config, const StudyState& state);

}  // namespace sonde
