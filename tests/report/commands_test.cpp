// `validate`, `sensitivity` and `report`, as users run them.
#include <cmath>
#include <nlohmann/json.hpp>

#include "sonde/base/numbers.h"
#include "sonde/base/text.h"
#include "sonde/stats/random.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

/// y = 3x + 1 at the level "high", so that x has 3/4 of the variance. The fidelity "cheap" adds 5.
std::string make_runs_table(int points, int replications,
                            const std::vector<std::string>& fidelities) {
  Random random(points);
  std::string table = "x,rule,fidelity,y\n";
  for (const std::string& fidelity : fidelities) {
    for (int i = 0; i < points * replications; ++i) {
      const int point = i / replications;
      const double x = point / (points - 1.0);
      const double y = 3 * x + point % 2 + (fidelity == "cheap" ? 5 : 0) + 0.1 * random.normal();
      table += format_number(x) + (point % 2 == 1 ? ",high," : ",low,") + fidelity + "," +
               format_number(y) + "\n";
    }
  }
  return table;
}

struct FittedStudy {
  FittedStudy() {
    directory.write("runs.csv", make_runs_table(16, 3, {"cheap", "expensive"}));
    get_sonde_output(directory, {"fit", "runs.csv", "--outputs", "y", "--fidelities",
                                 "cheap,expensive", "--db", "s.db"});
  }
  nlohmann::json read_output_json(const std::vector<std::string>& arguments) const {
    return nlohmann::json::parse(get_sonde_output(directory, arguments))["outputs"]["y"];
  }
  TempDir directory;
};

TEST_CASE_METHOD(FittedStudy, "validate leaves points out, or reads a test file") {
  const nlohmann::json left_out = read_output_json({"validate", "s.db", "--json"});
  CHECK(left_out["points"] == 16);
  CHECK(left_out["r2"] > 0.98);
  CHECK(left_out["fidelities"]["cheap"]["points"] == 16);
  const std::string text = get_sonde_output(directory, {"validate", "s.db"});
  CHECK_THAT(text, has("worst points") && has("correlation of rule"));

  directory.write("test.csv", make_runs_table(25, 1, {"expensive"}));
  const std::vector<double> observed = Csv(read_text(directory / "test.csv")).numbers("y");
  const std::vector<double> predicted =
      Csv(get_sonde_output(directory, {"predict", "s.db", "--at", "test.csv"})).numbers("y_mean");
  double squares = 0;
  for (std::size_t i = 0; i < 25; ++i) squares += square(observed[i] - predicted[i]);
  const nlohmann::json tested =
      read_output_json({"validate", "s.db", "--test", "test.csv", "--json"});
  CHECK(tested["rmse"].get<double>() == Approx(std::sqrt(squares / 25)));
  CHECK(tested["mahalanobis"]["degrees_of_freedom"] == 25);

  directory.write("both.csv", make_runs_table(5, 4, {"cheap", "expensive"}));
  const Csv residuals(
      get_sonde_output(directory, {"validate", "s.db", "--test", "both.csv", "--residuals"}));
  CHECK(residuals.numbers("runs") == std::vector(10, 4.0));
  for (const double residual : residuals.numbers("standardized_residual"))
    CHECK(std::abs(residual) < 5);

  directory.write("empty.csv", "x,rule,y\n0.5,low,NA\n");
  const Outcome refused = run_sonde(directory, {"validate", "s.db", "--test", "empty.csv"});
  CHECK(refused.code == 2);
  CHECK_THAT(refused.err, has("nothing to test on"));
}

TEST_CASE_METHOD(FittedStudy, "sensitivity gives indices and main effects by name") {
  const nlohmann::json found = read_output_json({"sensitivity", "s.db", "--json"});
  CHECK(found["first"]["x"].get<double>() == Approx(0.75).margin(0.05));
  CHECK(found["total"]["rule"].get<double>() == Approx(0.25).margin(0.05));
  CHECK(found["noise_share"].get<double>() == Approx(0.01).margin(0.007));
  CHECK(found["main_effects"]["rule"]["values"].size() == 2);
  CHECK(Csv(get_sonde_output(directory, {"sensitivity", "s.db", "--effects"})).rows.size() == 23);
}

TEST_CASE_METHOD(FittedStudy, "report writes the same page each time, and never over the study") {
  get_sonde_output(directory, {"report", "s.db"});
  const std::string page = read_text(directory / "s.html");
  for (const std::string section : {"summary", "explore", "sensitivity", "design", "progress",
                                    "validation", "levels", "fidelities", "setup"}) {
    CAPTURE(section);
    CHECK(page.find("<section id=\"" + section + "\">") != std::string::npos);
  }
  CHECK((get_sonde_output(directory, {"report", "s.db", "-o", "-"}) == page));

  const auto refusal = [this](const std::string& option, const std::string& value) {
    const Outcome outcome = run_sonde(directory, {"report", "s.db", option, value});
    CHECK(outcome.code == 2);
    return outcome.err;
  };
  CHECK_THAT(refusal("-o", "./s.db"), has("the study itself"));
  CHECK_THAT(refusal("-o", "nowhere/r.html"), has("directory does not exist"));
  CHECK_THAT(refusal("--outputs", "z"), has("did you mean 'y'"));
}

}  // namespace
}  // namespace sonde::test
