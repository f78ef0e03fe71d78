// Static checks of the placeholders in a command and its templates.
#pragma once

#include <string>
#include <vector>

#include "sonde/sim/options.h"

namespace sonde::sim {

/// False for a command whose arguments and templates do not use {seed}.
bool receives_seed(const Simulation& simulation, const SimulatorOptions& simulator);

/// Returns warnings about factors that no placeholder uses, and about probable typos in
/// placeholders.
std::vector<std::string> find_placeholder_warnings(const Simulation& simulation,
                                                   const SimulatorOptions& simulator);

}  // namespace sonde::sim
