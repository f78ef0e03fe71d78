#include "sonde/study/outage_detector.h"

#include "sonde/base/error.h"
#include "sonde/study/in_memory.h"
#include "sonde/study/totals.h"
#include "study/toy.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

Simulate make_failing_simulator(const std::function<bool(const Run&)>& fails,
                                int* failures = nullptr) {
  return [=](const Run& run) {
    if (!fails(run)) return simulate_toy(run);
    if (failures != nullptr) ++*failures;
    return make_toy_failure();
  };
}

}  // namespace

TEST_CASE("a simulator that never works stops the study early, with its error message") {
  const auto overrides =
      GENERATE(std::vector<std::string>{"budget.runs=1"}, std::vector<std::string>{"budget.runs=4"},
               std::vector<std::string>{"budget.runs=900", "design.pilot.points=100"});
  int failures = 0;
  CHECK_THROWS_WITH(
      run_in_memory(make_toy_config(overrides),
                    make_failing_simulator([](const Run&) { return true; }, &failures)),
      has("failed from the start") && has("exit code 1") && has("no licence"));
  CHECK(failures <= 12);
}

TEST_CASE("an outage is caught wherever it begins") {
  const int first = GENERATE(2, 10, 24, 25, 50, 100, 130, 142);
  int failures = 0;
  const Simulate simulate =
      make_failing_simulator([&](const Run& run) { return run.id >= first; }, &failures);
  CHECK_THROWS_AS(run_in_memory(make_toy_config({"budget.runs=150"}), simulate), SimulatorError);
  // It loses little more than the runs of one pilot, which has 24.
  CHECK(failures <= 30);
}

TEST_CASE("a fidelity at which nothing works is an outage") {
  const StudyConfig config = make_toy_config(
      {"budget={cost: 200}", "design={}", "fidelities=[{name: a, cost: 1}, {name: b, cost: 10}]"});
  CHECK_THROWS_WITH(run_in_memory(config, make_failing_simulator(
                                              [](const Run& run) { return run.fidelity == 1; })),
                    has("the fidelity 'b'"));
}

TEST_CASE("random, regional and seed-dependent failures are not an outage") {
  std::vector<std::string> overrides{"budget.runs=150",
                                     "seed=" + std::to_string(GENERATE(1, 2, 3))};
  std::function<bool(const Run&)> fails;
  SECTION("by chance") {
    fails = [](const Run& run) { return Random(run.seed + 1).uniform() < 0.4; };
  }
  SECTION("in half of the space") {
    fails = [](const Run& run) { return run.point[0] > 0.5; };
  }
  SECTION("in the first 30 points of a grid") {
    overrides.emplace_back("design.pilot={kind: grid, points: 60, replications: 2}");
    fails = [](const Run& run) { return run.point[0] < 0.5; };
  }
  SECTION("with one common seed at every point") {
    overrides.emplace_back(
        "design={common_random_numbers: true, pilot: {points: 30, replications: 3}}");
    fails = [](const Run& run) { return run.replication == 2; };
  }
  SECTION("in a short burst") {
    fails = [](const Run& run) { return run.id > 40 && run.id < 48; };
  }
  const Snapshot study = run_in_memory(make_toy_config(overrides), make_failing_simulator(fails));
  CHECK(RunTotals(1, study.runs).all.finished() == 150);
  for (const Run& run : study.runs) CHECK((run.result.status == RunStatus::failed) == fails(run));
}

TEST_CASE("the outage detector waits for an earlier run, unless that is overdue") {
  const StudyConfig config = make_toy_config();
  std::vector<Run> runs;
  for (int id = 1; id <= 30; ++id) {
    Run& run = runs.emplace_back(Run{.id = id, .batch = id, .point = {0.5}, .seed = id});
    run.result = id <= 10 ? simulate_toy(run) : id == 11 ? RunResult{} : make_toy_failure();
  }
  CHECK_FALSE(OutageDetector(config.space, 0).assess_runs(runs).outage_start);
  CHECK(OutageDetector(config.space, 0).assess_runs(runs, 20).outage_start == 11);
  CHECK_FALSE(OutageDetector(config.space, 30).assess_runs(runs, 20).outage_start);
}

}  // namespace sonde::test
