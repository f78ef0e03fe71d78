#pragma once

#include <string_view>

namespace sonde {

/// The JSON Schema of a study file, as in schema/study.schema.json.
std::string_view get_study_schema();

}  // namespace sonde
