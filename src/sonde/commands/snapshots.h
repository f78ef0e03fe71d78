// Fitted studies, for a caller that keeps the models and predicts for itself.
#pragma once

#include "sonde/import/import.h"
#include "sonde/study/snapshot.h"

namespace sonde::commands {

/// As `fit`, but nothing is stored. It has no models if no run is good.
Snapshot fit_in_memory(const ImportedStudy& imported);

/// As `run`, with no progress and no interruption.
Snapshot run_to_end(const StudySource& source, const Warn& warn);

}  // namespace sonde::commands
