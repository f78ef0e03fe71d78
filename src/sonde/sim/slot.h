#pragma once

#include <map>
#include <memory>
#include <optional>

#include "sonde/sim/adapters/adapter.h"

namespace sonde::sim {

/// Executes runs sequentially on the owning thread, with the simulator of each run's fidelity.
class Slot {
 public:
  explicit Slot(const ExecutionContext& context)
      : context_(context), workspace_(context.simulation, context.workspace_options) {}

  /// Executes one attempt. Both methods return nullopt if the run was stopped.
  std::optional<Attempt> attempt(const Run& run);
  /// Retries failures, and adds diagnostics to the detail of the final one.
  std::optional<Attempt> run_with_retries(const Run& run);

 private:
  const ExecutionContext& context_;
  /// Declared first, since the adapters' processes must exit before it is published.
  Workspace workspace_;
  std::map<SimulatorKind, std::unique_ptr<Adapter>> adapters_;
};

/// Throws InputError if a program, template or plugin is missing or does not match the study.
void verify_simulation(const Simulation& simulation);

/// Throws InputError if concurrent runs would read an output from the same file.
void require_private_output_files(const Simulation& simulation);

}  // namespace sonde::sim
