// `sonde experiment` on small files whose answers are known.
#include <Eigen/LU>
#include <cmath>
#include <csignal>
#include <nlohmann/json.hpp>

#include "experiment/results.h"
#include "sonde/experiment/metrics.h"
#include "sonde/model/fit/fit.h"
#include "sonde/stats/distributions.h"
#include "sonde/stats/replications.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

/// A parabola with noise of variance 0.083 everywhere, and methods that differ in their trend.
const std::string kParabola = R"(factors:
  x: {range: [-4, 4]}
outputs: [y]
simulator: {plugin: quadratic, parameters: {ratio: 1}}
design: {pilot: {kind: grid, points: 5, replications: 4}, criterion: none}
truth: x^2
check: {grid: 9}
repeats: 6
methods:
  - {name: flat, model: {kind: ols}}
  - {name: curved, model: {kind: ols, trend: quadratic}}
  - {name: kriged, model: {kind: sk, kernel: gaussian}}
)";

std::vector<std::string> parabola(const TempDir& directory,
                                  const std::vector<std::string>& overrides,
                                  std::vector<std::string> flags = {}) {
  flags.insert(flags.begin(), directory.write("e.yaml", kParabola).filename());
  for (const std::string& assignment : overrides) flags.insert(flags.end(), {"--set", assignment});
  return flags;
}

std::vector<std::string> command(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), "experiment");
  return arguments;
}

TEST_CASE("each metric has its hand-computed value") {
  const TempDir directory;
  // With no noise the flat model predicts 8, the mean of 16, 4, 0, 4 and 16.
  const Results results(
      directory,
      parabola(directory, {"simulator.parameters.noise=0",
                           "check={at: {x: [0, 1, 2, 4]}, design: true, regions: {right: x > 1}}",
                           "metrics=[rmse, mse, mean_abs, max_abs, relative_bias, relative_q25,"
                           " relative_q50, relative_q75, points, runs]"}));
  const auto flat = [&](const char* metric, const char* part = "all") {
    return results("flat", metric, "", part).mean;
  };
  CHECK(flat("mse") == Approx((64 + 49 + 16 + 64) / 4.0));
  CHECK(flat("rmse") == Approx(std::sqrt(48.25)));
  CHECK(flat("mean_abs") == Approx(6.75));
  CHECK(flat("max_abs") == Approx(8));
  CHECK(flat("relative_bias") == Approx((7 + 1 - 0.5) / 3));
  CHECK(flat("relative_q25") == Approx(0.75));
  CHECK(flat("relative_q50") == Approx(1));
  CHECK(flat("relative_q75") == Approx(4));
  CHECK(flat("mse", "right") == Approx(40));
  CHECK(flat("mse", "design") == Approx(44.8));
  CHECK(flat("points", "right") == 2);
  CHECK(flat("runs") == 20);
  CHECK(results("curved", "rmse").mean < 1e-9);
}

TEST_CASE("a regression has the error of theory, and a known noise gives 95% coverage") {
  const TempDir directory;
  const Results results(directory,
                        parabola(directory,
                                 {"check={grid: 5}", "metrics=[mse, coverage, width]", "plots=[]",
                                  "methods=[{name: curved, model: {kind: ols, trend: quadratic}},"
                                  " {name: known, model: {kind: nugget, kernel: gaussian, fixed:"
                                  " {nugget: 0.02075, variance: 1e4, lengthscales: {x: 0.1}}}}]"},
                                 {"--repeats", "400"}));
  const Figure mse = results("curved", "mse");
  CHECK(mse.repeats == 400);
  CHECK(mse.mean == Approx(0.083 * 3 / 20).margin(4 * mse.se));
  CHECK(mse.se == Approx(0.083 * std::sqrt(6.0) / 20 / 20).epsilon(0.25));
  CHECK(results("known", "coverage").mean == Approx(0.95).margin(0.02));
  CHECK(results("known", "width").mean == Approx(2 * 1.96 * std::sqrt(0.02075)).epsilon(1e-3));
  CHECK(results("known", "fit.lengthscale.x").median == Approx(0.1));
}

TEST_CASE("against new runs in each repeat, the error gains the variance of a run") {
  const TempDir directory;
  const Results results(directory, parabola(directory,
                                            {"check={grid: 5}", "metrics=[mse]", "plots=[]",
                                             "truth={replications: 1, each_repeat: true}"},
                                            {"--repeats", "300", "--method", "curved"}));
  const Figure mse = results("curved", "mse");
  CHECK(mse.mean == Approx(0.083 * (1 + 3.0 / 20)).margin(4 * mse.se));
  // Five independent squares: the same runs in every repeat, or at every point, would not give
  // this.
  CHECK(mse.se == Approx(0.083 * 1.15 * std::sqrt(2.0 / 5 / 300)).epsilon(0.2));
}

TEST_CASE("a method can take the length-scales of another") {
  const TempDir directory;
  const auto arguments = [&](const std::string& kernel) {
    return parabola(directory, {"model={kind: nugget, kernel: gaussian}", "plots=[]",
                                "methods=[{name: wide, model: {fixed: {nugget: 9}}}, {name: own},"
                                " {name: lent, lengthscales_of: wide, model: {kernel: " +
                                    kernel + "}}]"});
  };
  const Results results(directory, arguments("gaussian"));
  const auto length = [&](const char* method) { return results(method, "fit.lengthscale.x").mean; };
  CHECK(length("lent") == Approx(length("wide")));
  CHECK(length("own") != Approx(length("wide")).epsilon(0.1));
  CHECK(results("lent", "rmse").mean < results("wide", "rmse").mean);
  CHECK_THAT(run_sonde(directory, command(arguments("linear"))).err,
             has("not comparable between kernels"));
}

TEST_CASE("the nugget's penalty is equation 22 of Yin, Ng and Ng") {
  const Eigen::Vector3d x(0, 0.4, 1);
  const Eigen::Vector3d y(1, 3, -2);
  const Eigen::Vector3d noise(0.1, 0.5, 2);
  Dataset sample;
  Eigen::Matrix3d field;
  for (int a = 0; a < 3; ++a) {
    sample.points.push_back({{{x[a]}}, {10, y[a], 10 * noise[a], 9}});
    for (int b = 0; b < 3; ++b) field(a, b) = std::exp(-2 * square(x[a] - x[b]));
  }
  Space space;
  space.factors.push_back({"x"});
  const ModelPtr model = fit_model(
      space, sample,
      {.kind = ModelKind::nugget, .nugget = NuggetKind::modified, .fixed = {1.0, {{"x", 0.5}}}});
  const Eigen::Matrix3d eta = noise.asDiagonal();
  const Eigen::Vector3d weights = (field + eta).inverse().rowwise().sum();
  const Eigen::Vector3d whitened =
      field.inverse() * (y.array() - weights.dot(y) / weights.sum()).matrix();
  CHECK(experiment::compute_nugget_penalty(*model) ==
        Approx(0.5 * whitened.dot((field.inverse() + eta.inverse()).inverse() * whitened)));
}

TEST_CASE("tests are paired on the repeats, and methods share their data") {
  const TempDir directory;
  const auto json = nlohmann::json::parse(get_sonde_output(
      directory,
      command(parabola(directory, {"metrics=[rmse]", "methods.flat.model.trend=quadratic"},
                       {"--json"}))));
  const auto& tests = json["settings"][0]["tests"];
  REQUIRE(tests.size() == 3);
  CHECK(tests[0]["difference"] == 0);
  CHECK(tests[0]["p"] == 1);

  const Csv repeats(read_text(directory / "e.results/repeats.csv"));
  std::vector<Replicate> gaps(6);
  for (std::size_t i = 0; i < repeats.rows.size(); ++i) {
    const std::string method = repeats.column("method")[i];
    if (repeats.column("metric")[i] != "rmse" || method == "flat") continue;
    gaps.at(static_cast<std::size_t>(repeats.numbers("repeat")[i]) - 1).value +=
        (method == "curved" ? 1 : -1) * repeats.numbers("value")[i];
  }
  const ReplicationSummary gap = summarize_replicates(gaps);
  CHECK(tests[2]["first"] == "curved");
  CHECK(tests[2]["difference"].get<double>() == Approx(gap.mean));
  CHECK(tests[2]["p"].get<double>() ==
        Approx(2 * student_cdf(-std::abs(gap.mean) / std::sqrt(gap.variance / 6), 5)));
}

TEST_CASE("a truth may be a formula, a table or many runs") {
  const TempDir directory;
  directory.write("truth.csv", "x;Y\n-4;16\n-2;4\n0;0\n2;4\n4;16\n");
  const auto rmse = [&](const std::string& truth, const std::string& check) {
    return Results(directory, parabola(directory, {"truth=" + truth, "check=" + check}))("curved",
                                                                                         "rmse")
        .mean;
  };
  const double by_formula = rmse("{formula: {y: ratio * x * x}}", "{grid: 5}");
  CHECK(rmse("{file: truth.csv}", "~") == Approx(by_formula));
  CHECK(rmse("{replications: 1, parameters: {noise: 0}}", "{file: truth.csv}") ==
        Approx(by_formula));
  CHECK(rmse("{replications: 5000}", "{at: {x: {from: -4, to: 4, points: 5}}}") ==
        Approx(by_formula).margin(0.015));
}

TEST_CASE("an external simulator gives a plugin's results, and runs once for all methods") {
  const TempDir directory;
  directory.write("logged.sh", "#!/bin/sh\necho $1 >> log\nexec " +
                                   (get_build_dir() / "sonde-sim").string() +
                                   " quadratic --x $1 --ratio 1 --seed $2\n");
  const std::vector<std::string> flags{"--csv", "--repeats", "2", "--jobs", "2"};
  const std::string external = get_sonde_output(
      directory,
      command(parabola(directory, {"simulator={command: './logged.sh {x} {seed}'}"}, flags)));
  CHECK(external == get_sonde_output(directory, command(parabola(directory, {}, flags))));
  CHECK(std::ranges::count(read_text(directory / "log"), '\n') == 2 * 20);
}

TEST_CASE("results depend on the seed, and not on the jobs, the stops or the other methods") {
  const TempDir directory;
  const auto arguments = [&](std::vector<std::string> flags) {
    flags.insert(flags.end(), {"--json", "--repeats", "40"});
    return command(
        parabola(directory, {"methods.kriged.design={criterion: imse}", "budget.runs=40"}, flags));
  };
  const std::string unbroken =
      get_sonde_output(directory, arguments({"--jobs", "1", "--out", "whole"}));
  CHECK(get_sonde_output(directory, arguments({"--seed", "2", "--out", "whole"})) != unbroken);

  get_sonde_output(directory, arguments({"--method", "curved"}));
  const auto journal = directory / "e.results/journal";
  for (const int signal : {SIGKILL, SIGINT}) {
    const auto size = std::filesystem::file_size(journal);
    auto words = arguments({"--jobs", "2"});
    words.insert(words.begin(), "sonde");
    Process process(words, {.directory = directory.path()});
    REQUIRE(wait_until(
        [&] { return std::filesystem::file_size(journal) > size || !process.is_running(); }));
    process.signal(signal);
    const int code = process.wait().code;
    CHECK((code == 128 + signal || code == 0));
  }
  std::filesystem::resize_file(journal, std::filesystem::file_size(journal) - 7);
  const Outcome resumed = run_sonde(directory, arguments({"--jobs", "3"}));
  CHECK_THAT(resumed.err, has("Resuming: "));
  CHECK(resumed.out == unbroken);
  CHECK_THAT(run_sonde(directory, arguments({})).err, has("120 of 120 trials were done before"));
  CHECK_THAT(run_sonde(directory, arguments({"--fresh", "--method", "flat"})).err,
             !has("Resuming"));
}

TEST_CASE("settings and sweeps multiply, and published figures stand beside ours") {
  const TempDir directory;
  const auto arguments = parabola(
      directory,
      {"settings=[{name: few}, {name: many, design: {pilot: {replications: 400}}}]",
       "sweep={simulator.parameters.noise: [1, 10]}", "source=Someone 1999",
       "methods.kriged.settings=[few]", "methods.kriged.repeats=2",
       "methods.flat.sweep={model.trend: [constant, linear]}",
       "published=[{metric: rmse, values: {curved: [0.5, ~, ~, 0.25], flat: [7, ~, ~, ~]}}]"});
  const Results results(directory, arguments);
  const double quiet = results("curved", "rmse", "few (noise=1)").mean;
  CHECK(results("curved", "rmse", "few (noise=10)").mean == Approx(10 * quiet));
  CHECK(results("curved", "rmse", "many (noise=1)").mean < quiet / 3);
  CHECK(results("curved", "rmse", "many (noise=10)").published == 0.25);
  CHECK(results("flat (trend=linear)", "rmse", "few (noise=1)").published == 7);
  CHECK(results("kriged", "rmse", "few (noise=10)").repeats == 2);
  CHECK_THROWS(results("kriged", "rmse", "many (noise=1)"));
  CHECK_THAT(get_sonde_output(directory, command(arguments)), has("* [0.25]") && has("Someone"));
}

TEST_CASE("plots are written, and names stay text in them, in CSV and in file names") {
  const TempDir directory;
  get_sonde_output(
      directory,
      command(parabola(directory,
                       {"settings=[{name: ../up}]", "methods.kriged.name='=<b>'",
                        "plots=[errors, fits, designs, likelihood, budget, bias, variance]"})));
  for (const char* kind : {"errors", "fits", "likelihood", "budget", "bias", "variance"}) {
    CHECK_THAT(read_text(directory / "e.results/plots" / (kind + std::string("-up.svg"))),
               has("=&lt;b&gt;") && !has("<b>") && !has("nan"));
  }
  CHECK_THAT(read_text(directory / "e.results/plots/designs-up.svg"), has("<svg"));
  CHECK_THAT(read_text(directory / "e.results/results.csv"), has("'=<b>"));
}

TEST_CASE("a method that cannot fit is reported, and a simulator that cannot run stops all") {
  const TempDir directory;
  // The mean at x = 0 is negative in about half the repeats.
  const Outcome partial =
      run_sonde(directory,
                command(parabola(directory, {"methods.flat.model.kind=vst"}, {"--repeats", "20"})));
  CHECK(partial.code == 0);
  CHECK_THAT(partial.err, has("flat gave no answer in"));

  const Outcome broken =
      run_sonde(directory, command(parabola(directory, {"simulator.parameters.ratio=-1"})));
  CHECK(broken.code == 3);
  CHECK_THAT(broken.err, has("ratio must be 0 or more"));
}

TEST_CASE("an invalid experiment file is refused with the location and a hint") {
  const auto [assignment, message] = GENERATE(table<std::string, std::string>({
      {"repeets=3", "repeats"},
      {"truth=~", "'truth' is missing"},
      {"truth=x^2 + w", "truth: "},
      {"truth=1 / x", "is inf at x = 0"},
      {"truth={replications: 3, file: t.csv}", "give one of"},
      {"metrics=[rsme]", "rmse"},
      {"methods=[]", "the list is empty"},
      {"methods.flat.name=curved", "e.yaml:11: methods.1.name: two methods"},
      {"methods.flat.model.kernal=gaussian", "kernel"},
      {"methods.flat.same_data_as=curved", "earlier method"},
      {"methods.flat.separate=x", "name a qualitative factor"},
      {"methods.flat.settings=[A]", "no `settings`"},
      {"methods.flat.exact=lengthscales", "needs a kriging model"},
      {"methods.kriged.design.criterion=imse", "needs a `budget`"},
      {"sweep={modle.kind: [ols]}", "'modle' cannot be swept"},
      {"check.grid=1000000", "check.grid"},
      {"check={at: {x: [9]}}", "outside the range of x"},
      {"check.regions={far: x > 9}", "no check point lies"},
      {"plan=[{replications: 2}]", "say where to run"},
      {"published=[{source: s, metric: rmse, values: {flatt: 1}}]", "no method has this name"},
      {"published=[{source: s, metric: rmse, values: {flat: [1, 2]}}]", "give 1 figure"},
      {"published=[{metric: rmse, values: {flat: 1}}]", "'source' is missing"},
      {"simulator.plugin=quadratik", "quadratic"},
  }));
  CAPTURE(assignment);
  const TempDir directory;
  const Outcome outcome = run_sonde(directory, command(parabola(directory, {assignment})));
  CHECK(outcome.code == 2);
  CHECK(outcome.out.empty());
  CHECK_THAT(outcome.err, has(message));
}

}  // namespace
}  // namespace sonde::test
