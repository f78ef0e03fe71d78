#include "studies.h"
#include "sonde/analysis/number_format.h"
#include "sonde/model/fit/fit.h"

#include <nlohmann/json.hpp>

#include "sonde/analysis/forecast.h"
#include "sonde/optimize/optimum.h"
#include "sonde/policy/failures/failure_region.h"
#include "sonde/policy/policy.h"
#include "sonde/space/region.h"
#include "sonde/stats/distributions.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

Optimum find_goal_optimum(const Snapshot& study) {
  return find_optimum(study.make_context(), *study.config.policy.goal->objective());
}

double compute_wave_rmse(const Snapshot& study) {
  const Space& space = study.config.space;
  const std::vector<Location> at =
      make_locations(draw_uniform_points(space, 256, 9), space.top_fidelity());
  const std::vector<double> means = study.models[0]->predict_mean(at);
  double sum = 0;
  for (std::size_t i = 0; i < at.size(); ++i) sum += square(means[i] - wave(at[i].point));
  return std::sqrt(sum / 256);
}

}  // namespace

TEST_CASE("A noise-free optimum on a bound is found, and not proposed again and again") {
  const Snapshot study = run_test_study(
      "factors: {a: {range: [0.1, 0.7]}, b: {range: [3e-9, 7e-3], scale: log}}\noutputs: [y]\n"
      "goal: {maximize: y}\nbudget: {runs: 40}\n",
      [](const Run& run, Random&) {
        return std::vector{run.point[0] + 0.05 * std::log(run.point[1])};
      });
  CHECK(study.runs.size() == 40);
  for (const Run& run : study.runs) {
    CHECK(study.config.space.in_range(run.point));
    if (run.batch > 0) CHECK(run.replication == 1);
  }
  CHECK(find_goal_optimum(study).point == Point{0.7, 7e-3});
}

TEST_CASE("A grid of four points replicates, and ends") {
  const std::string grid =
      "factors: {n: {range: [1, 4], type: integer}}\noutputs: [y]\nbudget: {runs: 100}\n";
  for (const std::string extra :
       {"", "goal: {minimize: y}\n", "design: {criterion: jackknife, allocation: equal}\n",
        "design: {criterion: variance, allocation: precision}\n"}) {
    for (const double sd : {0.5, 0.0}) {
      CAPTURE(extra, sd);
      const Snapshot study = run_test_study(grid + extra, make_noisy_wave(sd));
      CHECK(study.runs.size() == 100);
      CHECK(count_runs_by_point(study).size() == 4);
    }
  }
}

TEST_CASE("Tiny budgets are spent exactly") {
  for (const std::string extra : {"", "goal: {minimize: y}\n", "goal: {contour: y, level: 0}\n",
                                  "design: {criterion: bootstrap, resamples: 3}\n"}) {
    for (const std::size_t budget : {1, 2, 3, 7}) {
      CAPTURE(extra, budget);
      const Snapshot study =
          run_test_study(kSquare + extra + "budget: {runs: " + std::to_string(budget) + "}\n",
                         make_noisy_wave(0.1));
      CHECK(study.runs.size() == budget);
      CHECK(study.models.size() == 1);
    }
  }
}

TEST_CASE("A constant output does not stall a study") {
  for (const std::string goal :
       {"", "goal: {minimize: y, subject_to: [y >= 0]}\n", "goal: {contour: y, level: 0}\n"}) {
    CHECK(run_test_study(kSquare + goal + "budget: {runs: 25}\n", [](const Run&, Random&) {
            return std::vector{0.0};
          }).runs.size() == 25);
  }
}

TEST_CASE("Heavy noise far from the optimum does not move it") {
  for (const int seed : {1, 2, 3, 20, 34}) {
    const Snapshot study = run_test_study(
        kLine + "goal: {minimize: y}\nbudget: {runs: 150}\n",
        [](const Run& run, Random& random) {
          const double x = run.point[0];
          return std::vector{10 * square(x - 0.25) + (x > 0.65 ? 8 : 0.05) * random.normal()};
        },
        seed);
    const Optimum optimum = find_goal_optimum(study);
    CHECK(optimum.point[0] == Approx(0.25).margin(0.05));
    CHECK(optimum.outputs[0].mean == Approx(0).margin(0.06));
  }
}

TEST_CASE("A point that the others cannot explain is run again") {
  const StudyConfig config = parse_study_config(kLine + "budget: {runs: 1000}\n");
  const auto runs_asked_at_middle = [&](double shift) {
    Random random(1);
    std::vector<Run> runs;
    for (int i = 0; i < 41 * 4; ++i) {
      const double x = (i % 41) / 40.0;
      const double y = x + (x == 0.5 ? shift : 0) + 0.1 * random.normal();
      runs.push_back({.point = {x}, .result = {RunStatus::ok, {{y}}}});
    }
    const std::vector<ModelPtr> models = fit_models(config.space, config.make_datasets(runs), {});
    int asked = 0;
    for (const Request& request :
         plan_next_batch({config.space, config.model, runs, models}, config.policy, 1, 20)
             .requests) {
      if (request.location.point[0] == 0.5) asked += request.runs;
    }
    return asked;
  };
  CHECK(runs_asked_at_middle(0) < 4);
  CHECK(runs_asked_at_middle(0.25) >= 4);
}

TEST_CASE("Runs go to telling the leading levels apart") {
  for (int seed = 1; seed <= 10; ++seed) {
    const Snapshot study = run_test_study(
        "factors: {z: {levels: [a, b, c, d, e, f]}}\noutputs: [y]\ngoal: {minimize: y}\nbudget: "
        "{runs: 300}\n",
        [](const Run& run, Random& random) {
          return std::vector{
              std::array{3.0, 0.0, 4.0, 0.4, 5.0, 3.0}[static_cast<int>(run.point[0])] +
              random.normal()};
        },
        seed);
    CHECK(compute_late_fraction(
              study, [](const Run& run) { return run.point[0] == 1 || run.point[0] == 3; }) > 0.75);
    const Optimum optimum = find_goal_optimum(study);
    CAPTURE(seed);
    CHECK(optimum.point == Point{1});
    // Runs that share seeds make the comparison more certain than its two-sample z says.
    const Dataset dataset = make_dataset(study.config.space, study.runs, 0, true);
    const ReplicationSummary& best = dataset.points[1].summary;
    const ReplicationSummary& second = dataset.points[3].summary;
    const double z = (second.mean - best.mean) /
                     std::sqrt(best.variance / best.count + second.variance / second.count);
    CHECK(optimum.factors[0].level_probabilities[1] > std::min(normal_cdf(z), 0.999));
  }
}

TEST_CASE("A constrained optimum over three kinds of factor is feasible and near the best") {
  const auto cost = [](const Point& x) {
    return 2 * x[0] + 0.5 * square(x[1] - 3) + (x[2] == 1 ? 0 : 1);
  };
  const Snapshot study = run_test_study(
      "factors: {x: {range: [0, 1]}, n: {range: [1, 5], type: integer}, z: {levels: [p, q]}}\n"
      "outputs: [cost, wait]\ngoal: {minimize: cost, subject_to: [wait <= 1]}\nbudget: {runs: "
      "160}\n",
      [&](const Run& run, Random& random) {
        return std::vector{cost(run.point) + 0.2 * random.normal(),
                           2 - 2 * run.point[0] + 0.1 * random.normal()};
      });
  const Optimum optimum = find_goal_optimum(study);
  CHECK(optimum.point[0] >= 0.5);
  CHECK(cost(optimum.point) < 1.08);
  CHECK(optimum.feasible >= 0.975);
}

TEST_CASE("A contour goal spends its runs on the boundary") {
  const auto near_boundary = [&](const std::string& goal) {
    constexpr int kSeeds = 4;
    double fraction = 0;
    for (int seed = 1; seed <= kSeeds; ++seed) {
      fraction += compute_late_fraction(
          run_test_study(kSquare + goal + "budget: {runs: 120}\n", make_noisy_wave(0.1), seed),
          [](const Run& run) { return std::abs(wave(run.point) - 1) < 0.2; });
    }
    return fraction / kSeeds;
  };
  CHECK(near_boundary("goal: {contour: y, level: 1}\n") > 0.7);
  CHECK(near_boundary("") < 0.3);
}

TEST_CASE("Restrictions bind the runs and the optimum") {
  const Snapshot study = run_test_study(
      kSquare + "restrictions: ['a * a + b * b <= 0.5']\ngoal: {maximize: y}\nbudget: {runs: 60}\n",
      [](const Run& run, Random& random) {
        return std::vector{run.point[0] + run.point[1] + 0.01 * random.normal()};
      });
  for (const Run& run : study.runs) CHECK(study.config.space.allows(run.point));
  const Point best = find_goal_optimum(study).point;
  CHECK(study.config.space.allows(best));
  CHECK(best[0] + best[1] == Approx(1).margin(0.01));
}

TEST_CASE("The stop rule fires near the error that was asked for") {
  double error = 0;
  for (int seed = 1; seed <= 6; ++seed) {
    const Snapshot study = run_test_study(kLine + "stop: {rmse: 0.05}\nbudget: {runs: 5000}\n",
                                          make_noisy_wave(0.3), seed);
    CHECK(study.stopped == "precision");
    error += compute_wave_rmse(study) / 6;
  }
  CHECK(error == Approx(0.05).epsilon(0.3));
}

TEST_CASE("The stop rule does not believe a pilot that missed a peak") {
  const auto peak = [](double x) { return 5 * std::exp(-square((x - 0.375) / 0.03)); };
  const Snapshot study =
      run_test_study(kLine +
                         "stop: {rmse: 0.05}\nbudget: {runs: 400}\ndesign: {pilot: "
                         "{kind: grid, points: 5, replications: 5}}\n",
                     [&](const Run& run, Random& random) {
                       return std::vector{peak(run.point[0]) + 0.01 * random.normal()};
                     });
  CHECK(study.history.front().rmse[0] < 0.05);
  CHECK(study.models[0]->predict_mean(std::vector<Location>{{{0.375}}})[0] ==
        Approx(5).margin(0.3));
}

TEST_CASE("A forecast comes true") {
  const std::string yaml = kLine;
  const Forecast early =
      forecast_accuracy(
          run_test_study(yaml + "budget: {runs: 150}\n", make_noisy_wave(0.3)).make_context())
          .at(0);
  const double later =
      run_test_study(yaml + "budget: {runs: 900}\n", make_noisy_wave(0.3)).history.back().rmse[0];
  CHECK(early.predict_rmse(750) == Approx(later).epsilon(0.2));
  CHECK(early.estimate_additional_runs(early.predict_rmse(100)).value() == Approx(100).margin(1));
  CHECK(early.estimate_additional_runs(early.predict_rmse(5000)).value() == Approx(5000).margin(1));
  CHECK(early.estimate_additional_runs(1) == 0);
  CHECK_FALSE(early.estimate_additional_runs(1e-12));
}

TEST_CASE("A cheap fidelity gets more of the budget when it is related, and never all of it") {
  const auto spend = [](bool related) {
    const Snapshot study = run_test_study(
        kSquare +
            "fidelities: [{name: low, cost: 1}, {name: high, cost: 20}]\nbudget: {cost: 600}\n",
        [=](const Run& run, Random& random) {
          const double low = related ? 0.7 * wave(run.point) + run.point[0]
                                     : std::sin(9 * run.point[0] * run.point[1]);
          return std::vector{run.fidelity == 1 ? wave(run.point) + 0.1 * random.normal()
                                               : low + 0.2 * random.normal()};
        });
    const auto cheap = std::count_if(study.runs.begin(), study.runs.end(),
                                     [](const Run& run) { return run.fidelity == 0; });
    CHECK(cheap + 20 * (std::ssize(study.runs) - cheap) == 600);
    return cheap;
  };
  const auto related = spend(true);
  CHECK(related > spend(false));
  CHECK(related < 400);
}

TEST_CASE("The design leaves a region where runs fail") {
  const Snapshot study =
      run_test_study(kSquare + "budget: {runs: 240}\n", [](const Run& run, Random& random) {
        return run.point[0] > 0.8 ? std::vector<double>() : make_noisy_wave(0.2)(run, random);
      });
  CHECK(compute_late_fraction(
            study, [](const Run& run) { return run.result.status == RunStatus::failed; }) < 0.05);
  const std::vector<Location> at{{{0.95, 0.2}}, {{0.95, 0.8}}, {{0.6, 0.5}}, {{0.1, 0.1}}};
  CHECK(FailureRegion(study.config.space, study.runs).contains(at) ==
        std::vector{true, true, false, false});
}

TEST_CASE("Runs keep off a failing region although the response blows up towards it") {
  // A design that ignores failures fails 18% of the time here. A study's fraction varies by 5
  // points, so 12 seeds measure it to 1.5.
  constexpr int kSeeds = 12;
  double fraction = 0;
  for (int seed = 1; seed <= kSeeds; ++seed) {
    const Snapshot study = run_test_study(
        kSquare + "budget: {runs: 200}\n",
        [](const Run& run, Random& random) -> std::vector<double> {
          const double gap = run.point[0] + run.point[1] - 0.6;
          if (gap < 0.02 * random.normal()) return {};
          return {(1 + 0.15 * random.normal()) / (gap + 0.2)};
        },
        seed);
    fraction += compute_late_fraction(
                    study, [](const Run& run) { return run.result.status == RunStatus::failed; }) /
                kSeeds;
  }
  CHECK(fraction < 0.1);
}

TEST_CASE("Scattered failures close off nothing") {
  const Space space = parse_study_config(kSquare).space;
  int regions = 0;
  for (int seed = 1; seed <= 40; ++seed) {
    Random random(seed);
    std::vector<Run> runs;
    for (const Point& point : draw_uniform_points(space, 80, seed)) {
      for (std::size_t i = random.uniform_index(3); i < 3; ++i) {
        runs.push_back({.point = point,
                        .result = {random.uniform() < 0.2 ? RunStatus::failed : RunStatus::ok}});
      }
    }
    regions += FailureRegion(space, runs).empty() ? 0 : 1;
  }
  CHECK(regions <= 2);
}

TEST_CASE("A batch of thousands of runs is filled exactly") {
  for (const double sd : {0.1, 0.0}) {
    Snapshot study = run_test_study(kSquare + "budget: {runs: 40}\n", make_noisy_wave(sd));
    const Batch batch = plan_next_batch(study.make_context(), {}, 1, 5000);
    CHECK(batch.run_count() == 5000);
    CHECK(batch.requests.size() >= (sd > 0 ? 20 : 5000));
  }
}

TEST_CASE("The report gives the interval that sonde optimum does, and none without a goal") {
  const TempDir directory;
  std::string table = "x,cost\n";
  Random random(1);
  for (int i = 0; i < 120; ++i) {
    const double z = 10 * (i % 40 / 39.0 - 0.2);
    table += fmt::format("{},{}\n", i % 40 / 39.0, 5 + std::exp(z) - z + 0.3 * random.normal());
  }
  directory.write("runs.csv", table);
  std::vector<std::string> fit{"fit", "runs.csv", "--outputs", "cost", "--db", "s.db"};
  const bool has_goal = GENERATE(false, true);
  if (has_goal) fit.emplace_back("--set=goal={minimize: cost}");
  get_sonde_output(directory, fit);
  const auto cost = nlohmann::json::parse(get_sonde_output(
      directory, {"optimum", "s.db", "--minimize", "cost", "--json"}))["outputs"]["cost"];
  const double mean = cost["mean"];
  const Prediction expected{.mean = mean,
                            .variance = square(cost["se"].get<double>()),
                            .lower_margin = mean - cost["lower"].get<double>(),
                            .upper_margin = cost["upper"].get<double>() - mean};
  get_sonde_output(directory, {"report", "s.db", "--output", "report.html"});
  const std::string page = read_text(directory / "report.html");
  CHECK(page.find(has_goal ? format_with_interval(expected) : "is lowest (about ") !=
        std::string::npos);
}

TEST_CASE("sonde optimum answers from the model, and says when nothing is feasible") {
  const TempDir directory;
  std::string table = "x,rule,cost,wait\n";
  Random random(1);
  for (int i = 0; i < 132; ++i) {
    const double x = i % 11 / 10.0;
    const double cost = 4 * square(x - 0.3) + i % 2 + 0.05 * random.normal();
    table += std::to_string(x) + (i % 2 == 0 ? ",fifo," : ",lifo,") + std::to_string(cost) + "," +
             std::to_string(2 - x + 0.02 * random.normal()) + "\n";
  }
  directory.write("runs.csv", table);
  get_sonde_output(directory, {"fit", "runs.csv", "--outputs", "cost,wait", "--db", "s.db"});

  const Outcome without_goal = run_sonde(directory, {"optimum", "s.db"});
  CHECK(without_goal.code == 2);
  CHECK_THAT(without_goal.err, has("--minimize cost"));
  CHECK_THAT(run_sonde(directory, {"optimum", "s.db", "--minimize", "cots"}).err, has("'cost'"));

  const auto free = nlohmann::json::parse(
      get_sonde_output(directory, {"optimum", "s.db", "--minimize", "cost", "--json"}));
  CHECK(free["factors"]["rule"] == "fifo");
  CHECK(free["factors"]["x"].get<double>() == Approx(0.3).margin(0.04));
  CHECK(free["outputs"]["cost"]["mean"].get<double>() == Approx(0).margin(0.04));
  CHECK(free["feasible"] == 1);

  const auto bounded = nlohmann::json::parse(get_sonde_output(
      directory,
      {"optimum", "s.db", "--json", "--set", "goal={minimize: cost, subject_to: [wait <= 1.4]}"}));
  CHECK(bounded["factors"]["x"].get<double>() == Approx(0.61).margin(0.015));

  const Outcome infeasible = run_sonde(
      directory, {"optimum", "s.db", "--set", "goal={minimize: cost, subject_to: [wait <= 0]}"});
  CHECK(infeasible.code == 0);
  CHECK_THAT(infeasible.out, has("No setting is likely to be feasible"));
}

}  // namespace sonde::test
