// A front as a Document.
#pragma once

#include <span>
#include <string>

#include "sonde/optimize/pareto/pareto_front.h"
#include "sonde/policy/answer.h"

namespace sonde {

Answer make_front_answer(const StudyContext& context, std::span<const std::string> names,
                         const MultiObjective& goal, const ParetoSearch& search);

}  // namespace sonde
