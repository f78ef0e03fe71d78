// The best setting as a Document.
#pragma once

#include <span>
#include <string>

#include "sonde/optimize/optimum.h"
#include "sonde/policy/answer.h"

namespace sonde {

Answer make_optimum_answer(const Space& space, std::span<const std::string> names,
                           const Objective& goal, const Optimum& optimum);

/// Adds that the answer borders a region where runs fail, if there is a `candidate` there.
void add_failure_region_warning(const Space& space, const std::optional<Point>& candidate,
                                Answer& answer);

}  // namespace sonde
