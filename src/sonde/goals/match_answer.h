// The settings that fit as a Document.
#pragma once

#include <span>
#include <string>

#include "sonde/analysis/calibration/calibration.h"
#include "sonde/policy/answer.h"

namespace sonde {

Answer make_calibration_answer(const Space& space, std::span<const std::string> names,
                               const Calibration& calibration, std::size_t draws);

}  // namespace sonde
