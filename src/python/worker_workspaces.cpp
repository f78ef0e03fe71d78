#include "python/worker_workspaces.h"

#include <unistd.h>

namespace sonde::python {

WorkerWorkspaces::WorkerWorkspaces(const std::filesystem::path& source_directory,
                                   const std::filesystem::path& work_directory)
    : simulation_{.study_dir = source_directory, .work_dir = work_directory},
      options_{.directory = work_directory / "workspaces", .is_concurrent = true} {
  sim::remove_workspaces(options_.directory);
}

std::filesystem::path WorkerWorkspaces::begin_run(std::size_t slot) {
  while (workspaces_.size() <= slot) workspaces_.emplace_back(simulation_, options_);
  workspaces_[slot].begin_run(sim::Workspace::Usage::persistent_process);
  return workspaces_[slot].get_working_directory();
}

void WorkerWorkspaces::poll() {
  for (sim::Workspace& workspace : workspaces_) workspace.poll();
}

bool WorkerWorkspaces::end_run(std::size_t slot) {
  if (workspaces_.at(slot).end_run().empty()) return true;
  workspaces_[slot].close();
  return false;
}

void WorkerWorkspaces::close() {
  workspaces_.clear();
  sim::remove_workspaces(options_.directory);
  // Succeeds only if it is empty.
  rmdir(simulation_.work_dir.c_str());
}

}  // namespace sonde::python
