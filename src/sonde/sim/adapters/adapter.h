// The interface to one kind of simulator. To add one, implement it and add an entry to kAdapters in
// slot.cpp.
#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

#include "sonde/sim/options.h"
#include "sonde/sim/system/watchdog.h"
#include "sonde/sim/text/parsed_value.h"
#include "sonde/sim/workspace/workspace.h"
#include "sonde/space/run.h"

namespace sonde::sim {

/// State shared by the slots of an executor. It outlives them.
struct ExecutionContext {
  const Simulation& simulation;
  Watchdog& watchdog;
  /// When set, runs in progress are abandoned.
  const std::atomic<bool>& stop;
  std::function<void(const std::string&)> warn;
  WorkspaceOptions workspace_options;
};

/// The result of one attempt at a run, with its diagnostics.
struct Attempt {
  RunResult result;
  /// The command line, quoted for a shell.
  std::string command;
  /// A worker's request line, a plugin's inputs, or the start of a command's standard input.
  std::string request;
  /// The last bytes of standard output and standard error.
  std::string stdout_tail;
  std::string stderr_tail;
  /// Empty unless the run has a directory that was kept.
  std::filesystem::path kept_directory;
  /// The location of each output of a command, by output name.
  std::map<std::string, SourceLocation> sources;
  /// If set, a good result may be the partial one of a simulator that received SIGTERM.
  bool handles_sigterm = false;
};

/// Serves one slot, at every fidelity whose simulator is of its kind.
class Adapter {
 public:
  virtual ~Adapter() = default;
  /// Returns nullopt if the run was stopped.
  virtual std::optional<Attempt> attempt(const Run& run) = 0;
};

std::unique_ptr<Adapter> make_command_adapter(const ExecutionContext& context,
                                              Workspace& workspace);
std::unique_ptr<Adapter> make_worker_adapter(const ExecutionContext& context, Workspace& workspace);
std::unique_ptr<Adapter> make_plugin_adapter(const ExecutionContext& context, Workspace& workspace);

/// These throw InputError for an error that would fail every run at `fidelity`.
void verify_command(const Simulation& simulation, const FidelitySimulator& fidelity);
void verify_worker(const Simulation& simulation, const FidelitySimulator& fidelity);
void verify_plugin(const Simulation& simulation, const FidelitySimulator& fidelity);

/// Launch options common to all simulators: the watchdog, the study directory, and LC_NUMERIC=C,
/// since sonde writes and parses numbers with a decimal point.
LaunchOptions make_launch_options(const ExecutionContext& context, std::filesystem::path program,
                                  std::vector<std::string> arguments);

/// Makes the simulator work in `workspace`, whose run must have begun. A program in the study
/// directory is started from there too, so that paths relative to the program are private.
void redirect_to_workspace(LaunchOptions& launch_options, const Simulation& simulation,
                           Workspace& workspace);

/// Whether the run failed by this signal, or with the code by which a shell or srun reports it.
bool was_terminated_by(const RunResult& result, int signal);

RunResult make_timeout_failure(const SimulatorOptions& simulator);
RunResult make_launch_failure(const std::exception& reason);

}  // namespace sonde::sim
