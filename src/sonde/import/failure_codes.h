// Values such as -1 or -9999, by which a simulator may mean that a run failed.
#pragma once

#include "sonde/import/import.h"

namespace sonde {

/// Only the user knows whether they are codes, so the runs stay as they are, and get a note.
void add_failure_code_notes(const StudyConfig& config, const std::string& source,
                            ImportedRuns& runs);

}  // namespace sonde
