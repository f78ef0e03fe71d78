// Serialises runs for helper processes, through pipes and Slurm job files. A message is one line of
// percent-escaped fields. Unlike JSON, it preserves NaN and paths that are not UTF-8. A truncated
// line or an unknown version does not decode. Jobs outlive their driver, so enums in messages have
// explicit, stable values.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "sonde/sim/options.h"
#include "sonde/space/run.h"

namespace sonde::sim {

/// The result has no trailing newline.
std::string encode(const Simulation& simulation);
std::string encode(const Run& run);

std::optional<Simulation> decode_simulation(std::string_view line);
std::optional<Run> decode_run(std::string_view line);

}  // namespace sonde::sim
