// Uncertain factors through the command line.
#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

std::string make_linear_study(const std::string& load) {
  return "factors:\n  size: {range: [0, 1]}\n  load: " + load +
         "\n  rule: {levels: [a, b], probabilities: [0.75, 0.25]}\noutputs: [y]\nbudget: {runs: "
         "24}\n";
}

/// Answers one `ask` with y = size + 2 load + 4 [rule is b].
void tell_linear_runs(const TempDir& directory) {
  const Csv asked(get_sonde_output(directory, {"ask", "s.yaml"}));
  std::string table = "run,y\n";
  for (std::size_t i = 0; i < asked.rows.size(); ++i) {
    table += fmt::format("{},{}\n", asked.column("run")[i],
                         asked.numbers("size")[i] + 2 * asked.numbers("load")[i] +
                             (asked.column("rule")[i] == "b" ? 4 : 0));
  }
  directory.write("told.csv", table);
  get_sonde_output(directory, {"tell", "s.yaml", "told.csv"});
}

struct LinearStudy {
  explicit LinearStudy(const std::string& load) {
    directory.write("s.yaml",
                    make_linear_study(load) + "design: {pilot: {points: 24, replications: 1}}\n");
    directory.write("data.csv", "load\n1\n2\n6\n");
    tell_linear_runs(directory);
  }

  Csv predict(const std::string& points, std::vector<std::string> flags = {}) const {
    directory.write("at.csv", points);
    flags.insert(flags.begin(), {"predict", "s.yaml", "--at", "at.csv"});
    return Csv(get_sonde_output(directory, flags));
  }

  TempDir directory;
};

TEST_CASE("predict averages over the uncertain factors that have no value") {
  const LinearStudy study("{distribution: gamma, mean: 3, sd: 1}");
  const Csv mixed = study.predict("size,load\n0.5,\n0.5,2\n");
  CHECK(mixed.header[2] == "y_mean");
  CHECK(mixed.numbers("y_mean")[0] == Approx(7.5).margin(0.02));
  CHECK(mixed.numbers("y_noise_sd")[0] == Approx(std::sqrt(7.0)).margin(0.02));
  CHECK(mixed.numbers("y_mean")[1] == Approx(5.5).margin(0.02));
  CHECK(study.predict("size,load\n0.5,2\n", {"--quantiles", "0.8"}).numbers("y_q0.8")[0] ==
        Approx(8.5).margin(0.02));

  const Csv grid(get_sonde_output(study.directory, {"predict", "s.yaml", "--grid", "2"}));
  CHECK(grid.numbers("size") == std::vector{0.0, 1.0});
  CHECK(grid.numbers("y_mean")[1] == Approx(8).margin(0.02));

  const Csv draws = study.predict("size\n0.5\n", {"--draws", "400"});
  const std::vector<double> values = draws.numbers("y");
  CHECK(std::accumulate(values.begin(), values.end(), 0.0) / 400 == Approx(7.5).margin(0.1));
  CHECK(values[0] ==
        Approx(0.5 + 2 * draws.numbers("load")[0] + (draws.column("rule")[0] == "b" ? 4 : 0))
            .margin(0.1));

  CHECK_THAT(get_sonde_output(study.directory,
                              {"optimum", "s.yaml", "--minimize", "y", "--given", "load=2"}),
             has("averaged over rule."));
  CHECK_THAT(get_sonde_output(study.directory, {"check", "s.yaml"}), has("2.8897"));
  get_sonde_output(study.directory, {"report", "s.yaml", "-o", "report.html"});
  CHECK_THAT(read_text(study.directory / "report.html"), has("gamma with mean 3 and sd 1"));
}

TEST_CASE("a distribution is added and changed with no force and no refit") {
  const LinearStudy study("{range: [0, 10.0]}");
  const std::string point = "size,load,rule\n0.3,4.2,b\n";
  const Csv before = study.predict(point);
  const std::string normal = "factors.load={distribution: normal, mean: 4, sd: 1}";
  CHECK(study.predict(point, {"--set", normal}) == before);
  const Csv near = study.predict("size\n0\n", {"--set", normal});
  CHECK(near.numbers("y_mean")[0] == Approx(9).margin(0.02));
  const Csv far = study.predict("size\n0\n", {"--set", normal, "--set", "factors.load.mean=40"});
  CHECK(far.numbers("y_se")[0] > 10 * near.numbers("y_se")[0]);

  for (const char* load : {"{distribution: lognormal, mean: 2, sd: 1.5}", "{samples: data.csv}"}) {
    study.directory.write("s.yaml", make_linear_study(load));
    CHECK(study.predict(point) == before);
    // A command that stores the config keeps the fit too.
    CHECK(run_sonde(study.directory, {"ask", "s.yaml"}).code == 0);
    CHECK(study.predict(point) == before);
  }
  CHECK(study.predict("size\n0\n").numbers("y_mean")[0] == Approx(7).margin(0.02));
  study.directory.write("data.csv", "load\n1\n2\n6\n7\n");
  CHECK(study.predict("size\n0\n").numbers("y_mean")[0] == Approx(9).margin(0.02));
}

}  // namespace
}  // namespace sonde::test
