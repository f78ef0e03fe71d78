// Where an output crosses a level as a Document.
#pragma once

#include <string>

#include "sonde/policy/answer.h"
#include "sonde/policy/goal.h"

namespace sonde {

/// Crossings are located with `accurate`, whose models may be costlier.
Answer make_contour_answer(const StudyContext& context, const StudyContext& accurate,
                           const std::string& name, const OutputLevel& level);

}  // namespace sonde
