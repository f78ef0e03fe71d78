// The rows of `design.pilot.file` or `design.pilot.table`.
#pragma once

#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/yaml/node.h"

namespace sonde {

/// Empty if the pilot lists no points. Fails on a point that may not be run.
std::vector<ListedPoint> read_listed_points(const Node& pilot, const StudyConfig& config);

/// The pilot's listed points as the value of `design.pilot.table`.
std::string format_listed_points(const StudyConfig& config);

}  // namespace sonde
