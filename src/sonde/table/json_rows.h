// JSON lines, or one JSON list of objects, as a table.
#pragma once

#include <string_view>

#include "sonde/table/records.h"

namespace sonde {

bool looks_like_json(std::string_view text);

/// Returns a row for each object and sets `header`, with nested keys as `outer.inner`. Throws
/// InputError, naming `source` and the line.
RecordList read_json_rows(std::string_view text, std::string_view source, Record& header);

}  // namespace sonde
