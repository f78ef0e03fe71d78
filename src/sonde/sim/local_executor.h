#pragma once

#include <functional>
#include <memory>

#include "sonde/sim/executor.h"
#include "sonde/sim/workspace/workspace.h"

namespace sonde::sim {

std::unique_ptr<Executor> make_local_executor(const Simulation& simulation,
                                              const ExecutorOptions& options, ExecutorHooks hooks);

/// A local executor with one slot, for a Slurm task. `verify_not_stopped` is called before the
/// results of a simulator that handles SIGTERM are delivered, and throws to discard them.
std::unique_ptr<Executor> make_task_executor(const Simulation& simulation, ExecutorHooks hooks,
                                             WorkspaceOptions workspace_options,
                                             std::function<void()> verify_not_stopped);

}  // namespace sonde::sim
