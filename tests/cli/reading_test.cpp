#include <set>

#include "cli/study_directory.h"
#include "sonde/store/sqlite.h"

namespace sonde::test {

TEST_CASE("run logs a line a batch, and status and export keep the contract") {
  const StudyDirectory directory;
  const Outcome outcome = directory.attempt("run");
  CHECK_THAT(outcome.err, has("batch 0: 12/40 runs, 6 points, rmse "));
  CHECK_THAT(outcome.out, has("40 good runs") && has("sonde predict study.yaml"));

  const nlohmann::json status = directory.status();
  CHECK(status["runs"] == nlohmann::json{{"ok", 40}, {"failed", 0}, {"pending", 0}});
  CHECK(status["batches"] == std::count(outcome.err.begin(), outcome.err.end(), '\n'));
  CHECK(status["cost"] == 40);
  CHECK(status["stopped"] == "budget");
  CHECK(status["outputs"]["y"]["rmse"] < 0.05);
  CHECK_THAT(directory.sonde("status", {"--rmse", "0.005"}),
             has("an RMSE of 0.005") && has("more runs"));

  const Csv runs(directory.sonde("export"));
  CHECK(join(runs.header) == "run, batch, x, fidelity, replication, seed, status, seconds, y");
  const std::vector<double> x = runs.numbers("x");
  CHECK(status["points"] == std::set(x.begin(), x.end()).size());
  Connection database(directory / "study.db");
  Statement view = database.query("SELECT x, y FROM runs");
  for (std::size_t i = 0; i < 40; ++i) {
    REQUIRE(view.step());
    CHECK(std::pair(view.real(0), view.real(1)) == std::pair(x[i], runs.numbers("y")[i]));
  }
}

TEST_CASE("--quiet says nothing") {
  const Outcome outcome = StudyDirectory().attempt("run", {"--quiet"});
  CHECK(outcome.code == 0);
  CHECK((outcome.out + outcome.err).empty());
}

TEST_CASE("predict") {
  const StudyDirectory directory;
  directory.sonde("run");

  directory.write("points.csv", "note,x\nb,0.8\na,0.2\nc,3\n");
  const Outcome outcome = directory.attempt("predict", {"--at", "points.csv"});
  CHECK_THAT(outcome.err, has("warning") && has("outside"));
  const Csv predicted(outcome.out);
  CHECK(join(predicted.header) == "x, y_mean, y_se, y_lower, y_upper, y_noise_sd");
  CHECK(predicted.numbers("x") == std::vector{0.8, 0.2, 3.0});
  const double mean = predicted.numbers("y_mean")[0];
  CHECK(mean == Approx(0.64).margin(0.06));
  // The interval is a normal one's, or wider by Student's t.
  const double width = predicted.numbers("y_upper")[0] - predicted.numbers("y_lower")[0];
  CHECK(width / (2 * predicted.numbers("y_se")[0]) == Approx(2.4).margin(0.45));
  CHECK(predicted.numbers("y_noise_sd")[0] == Approx(0.2 / std::sqrt(12)).epsilon(0.6));

  const Csv plugin(directory.predictions());
  const Csv bootstrap(
      directory.sonde("predict", {"--grid", "9", "--variance", "bootstrap", "--resamples", "10"}));
  CHECK(bootstrap.column("y_mean") == plugin.column("y_mean"));
  CHECK(bootstrap.column("y_se") != plugin.column("y_se"));

  check_refused(directory.attempt("predict"), "--at");
  check_refused(directory.attempt("predict", {"--grid", "1e12"}), "the limit is");
  check_refused(directory.attempt("predict", {"--grid", "3", "--fidelity", "x"}),
                "no `fidelities`");
}

TEST_CASE("predictions are flagged where runs fail") {
  const StudyDirectory directory;
  std::string table = "x,y\n";
  for (int i = 0; i <= 40; ++i)
    table += fmt::format("{},{}\n", i / 40.0, i > 28 ? "NA" : std::to_string(i));
  directory.write("data.csv", table);
  directory.sonde("tell", {"data.csv"});
  const Outcome outcome = directory.attempt("predict", {"--grid", "3"});
  CHECK(Csv(outcome.out).numbers("likely_to_fail") == std::vector<double>{0, 0, 1});
  CHECK_THAT(outcome.err, has("where runs fail"));
}

TEST_CASE("predict and status know each fidelity") {
  const StudyDirectory directory;
  directory.write_study({"fidelities: [{name: low, cost: 1}, {name: high, cost: 10}]"});
  std::string table = "x,fidelity,y\n";
  for (int i = 0; i <= 12; ++i) {
    table += fmt::format("{},low,{}\n", i / 12.0, std::sin(i / 3.0) + 5);
    if (i % 3 == 0) table += fmt::format("{},high,{}\n", i / 12.0, 2 * std::sin(i / 3.0));
  }
  directory.write("data.csv", table);
  directory.sonde("tell", {"data.csv"});

  const auto first_mean = [&](const std::vector<std::string>& arguments) {
    return Csv(directory.sonde("predict", arguments)).numbers("y_mean").at(0);
  };
  CHECK(first_mean({"--grid", "2"}) == Approx(0).margin(0.2));
  CHECK(first_mean({"--grid", "2", "--fidelity", "low"}) == Approx(5).margin(0.2));
  CHECK(first_mean({"--at", "data.csv"}) == Approx(5).margin(0.2));

  const nlohmann::json status = directory.status();
  CHECK(status["cost"] == 63);
  CHECK(status["fidelities"]["high"]["cost"] == 50);
  CHECK_THAT(directory.sonde("status"),
             has("high follows low closely") && has("Spending by fidelity"));
}

TEST_CASE(
    "readers use the config of the last run until the study file is edited, and never write") {
  const StudyDirectory directory;
  directory.sonde("run", {"--seed", "5", "--set", "model.kernel=matern32"});
  const std::string bytes = read_text(directory / "study.db");
  const std::string stored = get_sonde_output(directory, {"predict", "study.db", "--grid", "9"});
  CHECK(directory.predictions() == stored);

  const std::string other =
      directory.sonde("predict", {"--grid", "9", "--set", "model.kernel=matern52"});
  CHECK(other != stored);
  directory.write_study({"model: {kernel: matern52}"});
  CHECK(directory.predictions() == other);
  CHECK(read_text(directory / "study.db") == bytes);

  directory.remove("study.yaml");
  check_refused(directory.attempt("status"), "name study.db");
}

TEST_CASE("readers take the stored fit, and do not estimate again") {
  const StudyDirectory directory;
  directory.sonde("run");
  Connection(directory / "study.db").execute("UPDATE fit_error SET rmse = 123");
  CHECK(directory.status()["outputs"]["y"]["rmse"] == 123);
}

TEST_CASE("a study that was moved with its directory resumes from its database") {
  const StudyDirectory old_home;
  old_home.sonde("run", {"--budget", "12"});
  const StudyDirectory new_home;
  std::filesystem::copy(old_home / "study.db", new_home / "study.db");
  get_sonde_output(new_home, {"run", "study.db", "--budget", "15"});
  CHECK(new_home.calls().size() == 3);
}

TEST_CASE("what cannot be run or read is refused, and leaves no database") {
  const StudyDirectory directory;
  check_refused(directory.attempt("status"), "no data yet");
  check_refused(directory.attempt("run", {"--set", "budget="}), "`budget` is missing");
  check_refused(directory.attempt("run", {"--set", "simulator="}), "`simulator` is missing");
  check_refused(directory.attempt("run", {"--set", "simulator.command=./absent"}), "absent");
  check_refused(directory.attempt("run", {"--db", "no/such/folder.db"}), "directory that exists");
  check_refused(directory.attempt("run", {"--db", "sim.sh"}), "not a sonde database");
  CHECK_FALSE(directory.exists("study.db"));
  directory.sonde("ask");
  check_refused(directory.attempt("predict", {"--grid", "3"}), "no model yet");
  CHECK(directory.status()["outputs"]["y"]["rmse"].is_null());
}

}  // namespace sonde::test
