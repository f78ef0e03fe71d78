// Selects a table's factor columns when --factors is not given.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "sonde/import/row_groups.h"
#include "sonde/import/tidy.h"

namespace sonde {

/// `results` are the columns of the outputs and their companions, and `qualitative` those whose
/// numbers are labels. Appends to `notes` which columns were excluded, and why.
Columns select_factor_columns(const TidyTable& tidy, const std::set<std::size_t>& results,
                              const std::set<std::size_t>& qualitative,
                              std::vector<std::string>& notes);

}  // namespace sonde
