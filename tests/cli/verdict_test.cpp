// The commands' warnings about unreliable data.
#include "cli/study_directory.h"
#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"

namespace sonde::test {
namespace {

int count_mentions(const std::string& text, const std::string& words) {
  int count = 0;
  for (auto at = text.find(words); at != std::string::npos; at = text.find(words, at + 1)) ++count;
  return count;
}

TEST_CASE("odd data are named once by `run`, and again by every command that judges") {
  const auto [fault, words, kind] = GENERATE(table<std::string, std::string, std::string>({
      {"if ($1 == 15) y = 1e200", "run 15 gave 1e+200", "wild"},
      {"if ($1 > 30 && $1 <= 42) y += 0.5", "disagree with the rest", "stretch"},
      {"y = 7", "The output is constant", "constant"},
  }));
  const StudyDirectory directory;
  directory.write("sim.sh",
                  "#!/bin/sh\necho $1 $2 $3 | awk '{ y = $2 * $2 + ($3 % 1000 - 499.5) / 5000; " +
                      fault + "; print \"y =\", y }'\n");
  directory.write_study({"budget: {runs: 90}"});
  const Outcome ran = directory.attempt("run", {"--quiet"});
  INFO(ran.err);
  REQUIRE(ran.code == 0);
  CHECK(count_mentions(ran.err, words) == 1);

  CHECK_THAT(directory.sonde("validate"), has(words));
  CHECK_THAT(directory.sonde("optimum", {"--minimize", "y"}), has(words));
  directory.sonde("report", {"-o", "page.html"});
  CHECK_THAT(read_text(directory / "page.html"), has(words));
  const auto validated =
      nlohmann::json::parse(directory.sonde("validate", {"--json"}))["outputs"]["y"];
  CHECK(validated["trust"] != "good");
  CHECK(validated["anomalies"][0]["kind"] == kind);
  const auto best =
      nlohmann::json::parse(directory.sonde("optimum", {"--minimize", "y", "--json"}));
  CHECK(best["validation"]["y"]["anomalies"] == validated["anomalies"]);
}

TEST_CASE("a failed check widens the answer and its probability of feasibility") {
  const TempDir dir;
  Random random(1);
  std::string table = "x,y\n";
  for (int i = 0; i < 90; ++i) {
    const double x = (i % 30) / 29.0;
    table += fmt::format("{},{}\n", x, 4 * x + std::sin(9 * x) + 0.05 * random.normal());
  }
  dir.write("runs.csv", table);
  get_sonde_output(dir, {"fit", "runs.csv", "--outputs", "y", "--db", "t.db", "--set",
                         "model={kind: ols, trend: linear}"});
  // At a design point, its own runs would narrow the answer again.
  const auto answer = nlohmann::json::parse(
      get_sonde_output(dir, {"optimum", "t.db", "--json", "--given", "x=0.25", "--set",
                             R"(goal={maximize: x, subject_to: ["y <= 2"]})"}));
  CHECK(answer["validation"]["y"]["cause"] == "wrong_model");
  const double inflation = answer["validation"]["y"]["inflation"];
  CHECK(inflation > 1.3);
  dir.write("at.csv", "x\n0.25\n");
  const Csv predicted(get_sonde_output(dir, {"predict", "t.db", "--at", "at.csv"}));
  const double se = inflation * predicted.numbers("y_se")[0];
  CHECK(answer["outputs"]["y"]["se"].get<double>() == Approx(se));
  CHECK(answer["feasible"].get<double>() ==
        Approx(normal_cdf((2 - predicted.numbers("y_mean")[0]) / se)));
}

}  // namespace
}  // namespace sonde::test
