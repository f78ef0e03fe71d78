#include "sonde/sim/inputs.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"

namespace sonde::sim {
namespace {

// Levels such as 1, 2 and 4 are numbers. If any level is text, such as "007", all of them are.
bool has_numeric_values(const Factor& factor) {
  return std::ranges::all_of(factor.levels, [](const std::string& level) {
    const std::optional<double> number = parse_number(level);
    return number && std::isfinite(*number) && format_number(*number) == level;
  });
}

}  // namespace

const SimulatorOptions& get_simulator(const Simulation& simulation, const Run& run) {
  return simulation.fidelities.at(run.fidelity).simulator;
}

std::vector<Parameter> make_inputs(const Simulation& simulation, const Run& run) {
  const std::vector<Parameter>& parameters = get_simulator(simulation, run).parameters;
  std::vector<Parameter> inputs;
  inputs.reserve(simulation.factors.size() + parameters.size());
  for (std::size_t i = 0; i < simulation.factors.size(); ++i) {
    const Factor& factor = simulation.factors[i];
    inputs.push_back({factor.name, factor.format(run.point.at(i)),
                      has_numeric_values(factor) ? ValueKind::number : ValueKind::text});
  }
  inputs.insert(inputs.end(), parameters.begin(), parameters.end());
  return inputs;
}

Placeholders make_constant_placeholders(const FidelitySimulator& fidelity,
                                        const std::filesystem::path& study_dir) {
  Placeholders values{{"fidelity", fidelity.name}, {"study_dir", study_dir.string()}};
  for (const Parameter& parameter : fidelity.simulator.parameters) {
    values[parameter.name] = parameter.text;
  }
  return values;
}

Placeholders make_run_placeholders(const Simulation& simulation, const Run& run,
                                   const std::filesystem::path& directory) {
  Placeholders values =
      make_constant_placeholders(simulation.fidelities.at(run.fidelity), simulation.study_dir);
  for (std::size_t i = 0; i < simulation.factors.size(); ++i) {
    values[simulation.factors[i].name] = simulation.factors[i].format(run.point.at(i));
  }
  values["seed"] = std::to_string(run.seed);
  values["replication"] = std::to_string(run.replication);
  values["run"] = std::to_string(run.id);
  values["run_dir"] = directory.string();
  return values;
}

}  // namespace sonde::sim
