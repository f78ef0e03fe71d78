// Applies the thresholds to the checks of a validation, and describes the failures.
#pragma once

#include "sonde/analysis/validation/validation.h"

namespace sonde {

/// The most significant first. Only the worst region of each method is reported.
std::vector<DiagnosticFailure> find_failures(const Validation& validation);

/// A whole sentence.
std::string describe_check(const IntervalCheck& check);

}  // namespace sonde
