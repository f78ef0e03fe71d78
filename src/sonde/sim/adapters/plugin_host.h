#pragma once

namespace sonde::sim {

/// Reads a Simulation and then runs from standard input, and replies to each with its result.
void run_plugin_host();

}  // namespace sonde::sim
