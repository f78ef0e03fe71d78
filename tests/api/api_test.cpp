#include <sonde/sonde.h>

#include <cmath>
#include <random>

#include "support/catch.h"
#include "support/cli.h"

namespace sonde {
namespace {

using test::has;

double wave(double x, const std::string& rule) { return std::sin(5 * x) + (rule == "1" ? 2 : 0); }

double compute_noise(std::int64_t seed) {
  std::mt19937_64 random(seed);
  return std::normal_distribution<double>(0, 0.05)(random);
}

std::vector<Row> make_wave_runs() {
  std::vector<Row> runs;
  for (int i = 0; i < 66; ++i) {
    const double x = (i % 11) / 10.0;
    const std::string rule = i % 2 == 0 ? "0" : "1";
    runs.push_back({{"x", x}, {"rule", rule}, {"y", wave(x, rule) + compute_noise(i)}});
  }
  return runs;
}

TEST_CASE("rows are fitted as the command fits their table") {
  std::vector<Row> runs = make_wave_runs();
  std::string csv = "rule,x,y\n";
  for (Row& run : runs)
    csv += run["rule"].text() + "," + run["x"].text() + "," + run["y"].text() + "\n";
  const test::TempDir directory;
  directory.write("runs.csv", csv);
  directory.write("at.csv", "x,rule\n0.25,1\n");
  test::get_sonde_output(
      directory, {"fit", "runs.csv", "--outputs", "y", "--qualitative", "rule", "--db", "a.db"});
  const test::Csv printed(test::get_sonde_output(directory, {"predict", "a.db", "--at", "at.csv"}));

  runs.push_back({{"x", 1}, {"rule", "0"}});
  for (const Metamodel& model :
       {Metamodel::fit(runs, {"y"}), Metamodel::open(directory / "a.db"),
        Metamodel::fit_file(directory / "runs.csv", {"y"}, {"factors.rule={levels: [0, 1]}"})}) {
    CHECK(model.factors() == std::vector<std::string>{"rule", "x"});
    CHECK(model.runs().size() == 66);
    const Estimate y = model.predict("y", {{"x", 0.25}, {"rule", "1"}});
    CHECK(y.mean == Approx(wave(0.25, "1")).margin(0.1));
    CHECK(y.mean == Approx(printed.numbers("y_mean")[0]));
    CHECK(y.se == Approx(printed.numbers("y_se")[0]));
    CHECK(y.upper == Approx(printed.numbers("y_upper")[0]));
    CHECK(y.noise_sd == Approx(printed.numbers("y_noise_sd")[0]));
  }
}

TEST_CASE("a function is explored within its budget") {
  int calls = 0;
  const Metamodel model = Metamodel::explore(
      "{factors: {x: {range: [0, 1]}}, outputs: [y], simulator: {parameters: {lift: 3}}, budget: "
      "{runs: 60}}",
      [&](const Row& inputs, std::int64_t seed) -> Row {
        ++calls;
        return {{"y", wave(inputs.at("x").number(), "0") + inputs.at("lift").number() +
                          compute_noise(seed)}};
      });
  CHECK(calls == 60);
  CHECK(model.predict_all("y", {{{"x", 0.1}}, {{"x", 0.6}}}).at(1).mean ==
        Approx(3 + std::sin(3)).margin(0.1));
}

TEST_CASE("a study file is run with a bundled plugin, and stored") {
  const test::TempDir directory;
  const auto study = directory.write(
      "s.yaml", "{factors: {rate: {range: [1.5, 2]}}, outputs: [wait], simulator: {plugin: mm1}}");
  CHECK(Metamodel::run(study, {"budget.runs=25"}).runs().size() == 25);
  CHECK(test::Csv(test::get_sonde_output(directory, {"export", "s.db"})).rows.size() == 25);
}

TEST_CASE("mistakes are thrown as sonde::Error") {
  const Metamodel model = Metamodel::fit(make_wave_runs(), {"y"});
  CHECK_THROWS_AS(model.predict("z", {{"x", 0}, {"rule", "0"}}), Error);
  CHECK_THROWS_WITH(model.predict("y", {{"x", 0}}), has("'rule'"));
  CHECK_THROWS_WITH(model.predict("y", {{"x", 0}, {"rule", "7"}}), has("no level '7'"));
  CHECK_THROWS_AS(model.predict("y", {{"x", "a"}, {"rule", "0"}}), Error);
  CHECK_THROWS_AS(Metamodel::fit({}, {"y"}), Error);
  CHECK_THROWS_AS(Metamodel::fit({{{"x", 1}, {"y", NAN}}}, {"y"}), Error);
  CHECK_THROWS_AS(Metamodel::open("absent.db"), Error);
  const Simulator silent = [](const Row&, std::int64_t) { return Row(); };
  const std::string study = "{factors: {x: {range: [0, 1]}}, outputs: [y]";
  CHECK_THROWS_AS(Metamodel::explore(study + ", budget: {runs: 50}}", silent), Error);
  CHECK_THROWS_WITH(Metamodel::explore(study + "}", silent), has("budget"));
}

}  // namespace
}  // namespace sonde
