// The results of `validate`. Each takes one result for each output.
#pragma once

#include <span>
#include <string>

#include "sonde/analysis/validation/validation.h"
#include "sonde/commands/result.h"
#include "sonde/study/snapshot.h"

namespace sonde::commands {

Document make_validation_document(const Snapshot& study, std::span<const Validation> results);
/// A row for each output and point.
void write_residuals(const Snapshot& study, std::span<const Validation> results, RowWriter& rows);

}  // namespace sonde::commands
