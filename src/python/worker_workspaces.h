// Private mirrors of the working directory for concurrent worker processes; see sim::Workspace.
#pragma once

#include <cstddef>
#include <deque>
#include <filesystem>

#include "sonde/sim/workspace/workspace.h"

namespace sonde::python {

/// One workspace for each slot index, created on first use.
class WorkerWorkspaces {
 public:
  /// Mirrors `source_directory` under `work_directory`, removing what a killed driver left there.
  WorkerWorkspaces(const std::filesystem::path& source_directory,
                   const std::filesystem::path& work_directory);
  WorkerWorkspaces(const WorkerWorkspaces&) = delete;
  WorkerWorkspaces& operator=(const WorkerWorkspaces&) = delete;

  /// Returns the working directory for the slot's next run.
  std::filesystem::path begin_run(std::size_t slot);
  /// Synchronises the workspaces that have a run in progress, when that is due.
  void poll();
  /// Publishes the run's files. Returns false if a file that the slots share was modified: the run
  /// must then be repeated by a new process, which gets its own copy.
  bool end_run(std::size_t slot);
  /// Publishes the remaining files and removes the mirrors.
  void close();

 private:
  Simulation simulation_;
  sim::WorkspaceOptions options_;
  std::deque<sim::Workspace> workspaces_;
};

}  // namespace sonde::python
