// The input values of one run.
#pragma once

#include <filesystem>
#include <vector>

#include "sonde/sim/options.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/space/run.h"

namespace sonde::sim {

const SimulatorOptions& get_simulator(const Simulation& simulation, const Run& run);

/// The factors, then the parameters.
std::vector<Parameter> make_inputs(const Simulation& simulation, const Run& run);

/// The placeholders that are constant within a fidelity, which a worker's command may use.
Placeholders make_constant_placeholders(const FidelitySimulator& fidelity,
                                        const std::filesystem::path& study_dir);
/// `directory` is the value of {run_dir}.
Placeholders make_run_placeholders(const Simulation& simulation, const Run& run,
                                   const std::filesystem::path& directory = {});

}  // namespace sonde::sim
