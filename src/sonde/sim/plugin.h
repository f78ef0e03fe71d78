// Runs a plugin in this process, without timeouts or crash isolation. Studies use an Executor,
// which runs plugins in separate processes.
#pragma once

#include <memory>

#include "sonde/sim/options.h"
#include "sonde/space/run.h"

namespace sonde {

class PluginSimulator {
 public:
  /// Loads the plugin of each fidelity. Throws InputError if one is missing or invalid, or does not
  /// declare the study's factors, parameters or outputs.
  explicit PluginSimulator(Simulation simulation);
  ~PluginSimulator();

  /// Thread-safe.
  RunResult run(const Run& run) const;

 private:
  struct Library;

  Simulation simulation_;
  /// By fidelity; null where the simulator is not a plugin.
  std::vector<std::unique_ptr<Library>> libraries_;
};

}  // namespace sonde
