#pragma once

#include <chrono>
#include <filesystem>
#include <string>
#include <vector>

#include "sonde/sim/executor.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde {

// A study of y against x, in a directory whose name contains a space.
struct ExecutorFixture {
  ExecutorFixture() {
    std::filesystem::create_directory(simulation.study_dir);
    set_simulator(SimulatorKind::command, {"./sim", "{x}", "{seed}"});
  }

  SimulatorOptions& simulator() { return simulation.fidelities[0].simulator; }
  std::filesystem::path get_path(const std::string& name) const {
    return simulation.study_dir / name;
  }
  void write_file(const std::string& name, const std::string& text) const {
    directory.write("my study/" + name, text);
  }
  void write_script(const std::string& body) const {
    write_file("sim", "#!/bin/sh\n" + body + "\n");
  }

  void set_simulator(SimulatorKind kind, std::vector<std::string> arguments) {
    simulator().kind = kind;
    simulator().command = std::move(arguments);
  }

  void set_test_plugin(const std::string& failure_mode) {
    simulator().kind = SimulatorKind::plugin;
    simulator().plugin = test::get_build_dir() / "tests/test_plugin.so";
    simulator().parameters = {{"failure_mode", failure_mode}};
  }

  static std::vector<Run> make_runs(const std::vector<double>& x_values) {
    std::vector<Run> runs;
    for (const double x : x_values) {
      const std::int64_t id = std::ssize(runs) + 1;
      runs.push_back({.id = id, .point = {x}, .seed = 100 + id});
    }
    return runs;
  }

  std::vector<RunResult> execute_runs(const std::vector<Run>& runs, int jobs = 1) const {
    const auto executor = make_executor(simulation, {.jobs = jobs});
    executor->submit(runs);
    std::vector<RunResult> results(runs.size());
    for (std::size_t finished_count = 0; finished_count < runs.size();) {
      const std::vector<Run> finished = executor->wait(std::chrono::seconds(60));
      REQUIRE(!finished.empty());
      for (const Run& run : finished) results.at(run.id - 1) = run.result;
      finished_count += finished.size();
    }
    return results;
  }

  RunResult execute_run(double x = 1) const { return execute_runs(make_runs({x}))[0]; }

  test::TempDir directory;
  Simulation simulation{.factors = {{.name = "x"}},
                        .outputs = {{"y"}},
                        .fidelities = {FidelitySimulator{}},
                        .study_dir = directory / "my study",
                        .work_dir = directory / "my study/study.runs"};
};

inline double get_y(const RunResult& result) {
  INFO(result.cause << ": " << result.detail);
  REQUIRE(result.status == RunStatus::ok);
  return result.outputs.at(0).value;
}

}  // namespace sonde
