#include <algorithm>
#include <map>
#include <set>

#include "sonde/analysis/forecast.h"
#include "sonde/base/error.h"
#include "sonde/study/in_memory.h"
#include "sonde/study/seeds.h"
#include "sonde/study/totals.h"
#include "study/toy.h"
#include "support/catch.h"

namespace sonde::test {

TEST_CASE("seeds are in range, distinct, and follow the study's seed") {
  std::vector<std::int64_t> seeds;
  for (int i = 1; i <= 200'000; ++i) {
    seeds.push_back(compute_run_seed(7, i));
    seeds.push_back(compute_common_seed(7, i));
  }
  std::sort(seeds.begin(), seeds.end());
  CHECK(seeds.front() >= 1);
  CHECK(seeds.back() <= kMaxSeed);
  // Drawn independently, about 37 pairs of these would coincide.
  CHECK(std::adjacent_find(seeds.begin(), seeds.end()) == seeds.end());
  CHECK(compute_run_seed(7, 1) != compute_run_seed(8, 1));
}

TEST_CASE("seeds never change between versions, or stored studies would repeat some") {
  CHECK(compute_run_seed(1, 1) == 234755781);
  CHECK(compute_common_seed(1, 1) == 1279945322);
}

TEST_CASE("a study spends its run budget exactly, and its last fit has every run") {
  const int budget = GENERATE(1, 2, 7, 24, 25, 83);
  const Snapshot study =
      run_in_memory(make_toy_config({"budget.runs=" + std::to_string(budget)}), simulate_toy);
  REQUIRE(study.runs.size() == static_cast<std::size_t>(budget));
  CHECK(study.stopped == "budget");
  CHECK(study.history.back().runs == budget);
  int fitted = 0;
  for (const DesignPoint& design_point : study.models.at(0)->dataset().points)
    fitted += design_point.summary.count;
  CHECK(fitted == budget);

  std::map<Point, int> replications;
  for (std::size_t i = 0; i < study.runs.size(); ++i) {
    CHECK(study.runs[i].id == static_cast<std::int64_t>(i + 1));
    CHECK(study.runs[i].replication == ++replications[study.runs[i].point]);
  }
}

TEST_CASE("a study learns the function") {
  const Snapshot study = run_in_memory(make_toy_config({"budget.runs=200"}), simulate_toy);
  for (const double x : {0.1, 0.35, 0.6, 0.85}) {
    const std::vector<Location> location{{{x}}};
    CHECK(study.models.at(0)->predict_mean(location)[0] ==
          Approx(compute_toy_mean(x)).margin(0.07));
  }
  CHECK(study.history.back().rmse[0] < 0.6 * study.history.front().rmse[0]);
}

TEST_CASE("under common random numbers the seed follows from the replication alone") {
  const Snapshot study =
      run_in_memory(make_toy_config({"design.common_random_numbers=true"}), simulate_toy);
  std::map<int, std::int64_t> by_replication;
  std::set<std::int64_t> seeds;
  for (const Run& run : study.runs) {
    CHECK(by_replication.try_emplace(run.replication, run.seed).first->second == run.seed);
    seeds.insert(run.seed);
  }
  CHECK(seeds.size() == by_replication.size());
}

double compute_cost(const Snapshot& study) {
  return RunTotals(study.config.space.fidelity_count, study.runs).cost(study.fidelity_costs);
}

TEST_CASE("a cost budget is never exceeded, and is used up") {
  const Snapshot study =
      run_in_memory(make_toy_config({"budget={cost: 100}", "design={}",
                                     "fidelities=[{name: a, cost: 0.7}, {name: b, cost: 5}]"}),
                    simulate_toy);
  CHECK(compute_cost(study) <= 100 + 1e-9);
  CHECK(compute_cost(study) > 95);
  CHECK(compute_cost(study) == Approx(0.7 * std::ranges::count(study.runs, 0, &Run::fidelity) +
                                      5.0 * std::ranges::count(study.runs, 1, &Run::fidelity)));
}

TEST_CASE("a fidelity with no cost is charged its mean run time") {
  const Snapshot study = run_in_memory(
      make_toy_config({"budget={cost: 100}", "design={}", "fidelities=[{name: a}, {name: b}]"}),
      [](const Run& run) {
        RunResult result = simulate_toy(run);
        result.seconds = run.fidelity == 0 ? 0.5 : 4;
        return result;
      });
  CHECK(study.fidelity_costs == std::vector{0.5, 4.0});
  CHECK(compute_cost(study) <= 100);
  CHECK(compute_cost(study) > 96);
}

TEST_CASE("a pilot whose runs turn out slow is cut short") {
  const Snapshot study = run_in_memory(
      make_toy_config({"budget={cost: 100}", "design={}", "fidelities=[{name: a}, {name: b}]"}),
      [](const Run& run) {
        RunResult result = simulate_toy(run);
        result.seconds = run.fidelity == 0 ? 3 : 15;
        return result;
      });
  CHECK(study.stopped == "budget");
  CHECK(study.planned > 0);
  CHECK(compute_cost(study) <= 100);
}

TEST_CASE("a precision stops a study before its budget") {
  const Snapshot study =
      run_in_memory(make_toy_config({"budget.runs=5000", "stop.rmse=0.025"}), simulate_toy);
  CHECK(study.stopped == "precision");
  CHECK(study.history.back().rmse[0] <= 0.025);
  CHECK(study.runs.size() < 1000);

  const Forecast forecast = forecast_accuracy(study.make_context()).at(0);
  CHECK(forecast.estimate_additional_runs(0.025) == 0);
  CHECK(forecast.estimate_additional_runs(0.01) > std::ssize(study.runs));
}

TEST_CASE("given runs count as spent, and replace the pilot unless the criterion is none") {
  InMemoryOptions options;
  for (int i = 0; i < 30; ++i) {
    Run& run = options.initial_runs.emplace_back(Run{.point = {(i % 10) / 9.0}, .seed = i});
    run.result = simulate_toy(run);
  }
  const Snapshot adaptive = run_in_memory(make_toy_config(), simulate_toy, options);
  CHECK(adaptive.runs.size() == 80);
  CHECK(adaptive.runs[29].replication == 3);
  CHECK(adaptive.history.front().runs == 30);
  CHECK(run_in_memory(make_toy_config({"design.criterion=none"}), simulate_toy, options)
            .runs.size() == 54);
}

TEST_CASE("batches, and skipping the last fit, do not change the runs") {
  const Snapshot one_by_one = run_in_memory(make_toy_config(), simulate_toy);
  std::size_t calls = 0;
  const SimulateBatch simulate = [&](std::span<Run> runs) {
    ++calls;
    for (Run& run : runs) run.result = simulate_toy(run);
  };
  const Snapshot batched = run_batches_in_memory(make_toy_config(), simulate, {.final_fit = false});
  CHECK(batched.models.empty());
  CHECK(calls == one_by_one.history.size());
  REQUIRE(batched.runs.size() == one_by_one.runs.size());
  for (std::size_t i = 0; i < batched.runs.size(); ++i) {
    CHECK(batched.runs[i].point == one_by_one.runs[i].point);
  }
}

TEST_CASE("a model that does not suit the results is an error at the end") {
  CHECK_THROWS_AS(run_in_memory(make_toy_config({"model={kind: vst}"}), simulate_toy), InputError);
}

}  // namespace sonde::test
