// Whether a best setting is best only because runs fail beyond it.
#pragma once

#include <optional>

#include "sonde/policy/objective.h"
#include "sonde/policy/study_context.h"

namespace sonde {

/// A setting that the search for `best` left out because runs fail there, and that may well be
/// better; nothing if there is none.
std::optional<Point> find_better_point_in_failure_region(const StudyContext& context,
                                                         const Objective& goal, const Point& best);

}  // namespace sonde
