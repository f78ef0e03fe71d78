// Infers a study's outputs, factors, restrictions and fidelities from a table.
#pragma once

#include "sonde/import/import.h"
#include "sonde/import/tidy.h"

namespace sonde {

/// Appends what was inferred to `notes`. Erases the failed rows of `tidy` that have no point.
StudyConfig infer_study(TidyTable& tidy, const InferenceOptions& options,
                        std::vector<std::string>& notes);

}  // namespace sonde
