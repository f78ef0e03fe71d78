// A driver on a FakeSlurm, stepped by the test's thread.
#pragma once

#include <algorithm>

#include "scheduling/fake_slurm.h"
#include "sonde/base/text.h"
#include "sonde/sim/slurm/dispatcher.h"
#include "support/paths.h"

namespace sonde::test {

using RunIdsByTask = std::vector<RunIds>;
using JobSizes = std::vector<std::size_t>;
using namespace std::chrono_literals;

inline const sim::CapturedOutput kControllerUnreachable =
    make_error_response("error: Unable to contact slurm controller");

inline std::vector<Run> make_numbered_runs(std::int64_t first, std::int64_t last) {
  std::vector<Run> runs;
  for (std::int64_t id = first; id <= last; ++id) {
    runs.push_back({.id = id, .point = {static_cast<double>(id)}, .seed = 100 + id});
  }
  return runs;
}

struct FakeStudy {
  /// Starts a driver with runs `first` to `last` pending. Any previous driver ends as if killed.
  void start_driver(std::int64_t first, std::int64_t last) {
    dispatcher.reset();
    queue = std::make_unique<sim::RunQueue>(
        ExecutorHooks{.store_result = [this](const Run& run) { results.push_back(run); },
                      .warn = [this](const std::string& text) { warnings.push_back(text); }});
    dispatcher = std::make_unique<sim::SlurmDispatcher>(simulation, options, slurm, *queue);
    dispatcher->recover_jobs(make_numbered_runs(first, last));
    advance_time(1s);
  }

  void enqueue_runs(std::int64_t first, std::int64_t last) {
    queue->enqueue(make_numbered_runs(first, last));
    advance_time(1s);
  }

  void advance_time(std::chrono::milliseconds duration) {
    for (const auto end = slurm.elapsed + duration; slurm.elapsed < end;) {
      slurm.elapsed += dispatcher->step();
    }
    queue->flush_warnings();
  }

  void cancel() {
    queue->stop();
    dispatcher->cancel();
    queue->flush_warnings();
  }

  /// The runs that were delivered with this status, sorted.
  RunIds get_delivered_ids(RunStatus status = RunStatus::ok) const {
    RunIds ids;
    for (const Run& run : results) {
      if (run.result.status == status) ids.push_back(run.id);
    }
    std::ranges::sort(ids);
    return ids;
  }

  std::string get_warning_text() const { return join(warnings, "\n"); }
  std::size_t count_job_directories() const {
    return sim::JobDirectory::list_jobs(simulation.work_dir / "slurm").size();
  }
  SimulatorOptions& simulator() { return simulation.fidelities[0].simulator; }

  TempDir directory;
  Simulation simulation{
      .factors = {{.name = "x"}},
      .outputs = {{"y"}},
      .fidelities = {{"", {.kind = SimulatorKind::command, .command = {"echo", "y = {x}"}}}},
      .study_dir = directory.path(),
      .work_dir = directory / "study.runs"};
  ExecutorOptions options{.kind = ExecutorKind::slurm, .runs_per_task = 2};
  FakeSlurm slurm;
  std::vector<Run> results;
  Strings warnings;
  std::unique_ptr<sim::RunQueue> queue;
  std::unique_ptr<sim::SlurmDispatcher> dispatcher;
};

}  // namespace sonde::test
