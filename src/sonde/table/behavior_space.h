// NetLogo's "spreadsheet" output, which has a group of columns for each run.
#pragma once

#include <optional>
#include <string_view>

#include "sonde/table/records.h"

namespace sonde {

/// Returns a row of final values for each run and sets `header`, or nullopt for another format.
std::optional<RecordList> read_behavior_space(std::string_view text, Record& header);

}  // namespace sonde
