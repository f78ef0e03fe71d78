// Discarding, retrying and merging runs, and data that no model can fit.
#include "study_editing/fault_injection_study.h"

namespace sonde::test {

TEST_CASE("discarded runs leave the model and the budget, and come back as they were") {
  const FaultInjectionStudy directory;
  directory.sonde("run");
  const Csv before = directory.runs();
  const std::string predictions = directory.predictions();

  CHECK(directory.run_json("discard", {"3,15-"})["changed"] ==
        std::vector{3, 15, 16, 17, 18, 19, 20});
  CHECK(directory.run_json("discard", {"3"})["changed"].empty());
  const nlohmann::json status = directory.status();
  CHECK(status["runs"]["ok"] == 13);
  CHECK(status["discarded"] == 7);
  CHECK(status["stopped"].is_null());
  const Csv marked = directory.runs();
  CHECK(marked.column("status")[2] == "discarded");
  CHECK(marked.column("y")[2].empty());
  CHECK(directory.query("SELECT count(y) FROM discarded") == "7");
  CHECK(directory.predictions() != predictions);

  SECTION("undone") {
    CHECK(directory.run_json("discard", {"--undo", "--where", "run > 10"})["discarded"] == 1);
    directory.sonde("discard", {"--undo", "3"});
    CHECK(directory.runs() == before);
    CHECK(directory.status()["stopped"] == "budget");
  }
  SECTION("undone at once, which gives the very same model") {
    directory.sonde("discard", {"--undo"});
    CHECK(directory.predictions() == predictions);
  }
  SECTION("replaced by new runs") {
    directory.sonde("run");
    CHECK(directory.count("ok") == 20);
    CHECK(directory.calls().size() == 27);
    CHECK(are_distinct(directory.runs().column("seed")));
    CHECK_THAT(directory.sonde("report", {"-o", "-"}), has("leaves out 7 discarded runs: 3,15-20"));
  }
  SECTION("not brought back by an old table") {
    directory.write("old.csv", "run,y\n3," + before.column("y")[2] + "\n");
    CHECK_THAT(directory.sonde("tell", {"old.csv"}), has("skipped 1"));
    CHECK_THAT(directory.tell(directory.sonde("export")), has("skipped 13"));
    CHECK(directory.count("ok") == 13);
  }
}

TEST_CASE("runs are chosen by number and by formula, and a bad choice changes nothing") {
  const FaultInjectionStudy directory({"budget: {runs: 12}"});
  check_refused(directory.attempt("discard", {"1"}), "no data yet");
  CHECK_FALSE(directory.exists("study.db"));
  directory.sonde("run");
  check_refused(directory.attempt("discard"), "say which runs");
  check_refused(directory.attempt("discard", {"5-13"}), "last run, 12");
  check_refused(directory.attempt("discard", {"9-5"}), "write 5-9");
  for (const char* runs : {"1,,2", "0", "x>1", "1-2-3", "99999999999999999999"}) {
    check_refused(directory.attempt("discard", {runs}), "is not a run or a range");
  }
  check_refused(directory.attempt("discard", {"--where", "y + 1"}), "not true or false");
  check_refused(directory.attempt("discard", {"--where", "yy > 1"}), "--where");
  check_refused(directory.attempt("retry", {"4"}), "never made again");

  const Csv runs = directory.runs();
  std::vector<int> expected;
  for (int i = 0; i < 8; ++i) {
    if (runs.numbers("y")[i] > 0.05 && runs.numbers("x")[i] > 0.2) expected.push_back(i + 1);
  }
  REQUIRE_FALSE(expected.empty());
  CHECK(directory.run_json(
            "discard", {"1-8", "--where", "y > 0.05 and x > 0.2 and status == ok"})["changed"] ==
        expected);
}

TEST_CASE("a fixed design replaces its discarded runs, with new seeds even if they are shared") {
  const FaultInjectionStudy directory(
      {"design: {criterion: none, common_random_numbers: true, "
       "pilot: {points: 4, replications: 2}}"});
  directory.sonde("run");
  for (const char* runs : {"1", "9"}) {
    directory.sonde("discard", {runs});
    directory.sonde("run");
  }
  CHECK(directory.calls().size() == 10);
  CHECK(directory.query("SELECT count(DISTINCT seed) || ' ' || count(y) FROM runs "
                        "WHERE x = (SELECT x FROM runs WHERE run = 1)") == "4 2");
}

TEST_CASE("an outlier run is reported with a hint, and discarding it restores the model") {
  const FaultInjectionStudy directory({"budget: {runs: 24}"});
  directory.write("wild", "5");
  CHECK_THAT(directory.run_for_stderr("run"),
             has("run 5 gave 1e+200") && has("sonde discard STUDY 5"));
  CHECK(directory.count("ok") == 24);
  CHECK_THAT(directory.run_for_stderr("predict", {"--grid", "3"}), has("sonde discard STUDY 5"));
  directory.sonde("discard", {"--where", "y > 1e6"});
  CHECK(directory.run_for_stderr("predict", {"--grid", "3"}).empty());
  const Csv healed(directory.predictions());
  for (std::size_t i = 1; i + 1 < healed.rows.size(); ++i) {
    CHECK(healed.numbers("y_mean")[i] ==
          Approx(2 * square(healed.numbers("x")[i] - 0.8)).margin(0.05));
    CHECK(healed.numbers("y_se")[i] < 0.05);
  }
}

TEST_CASE("a fallback model replaces one that does not support the data") {
  const FaultInjectionStudy directory({"budget: {runs: 12}", "model: {kind: vst}"});
  directory.tell("x,y\n0,1.3\n0.2,0.7\n0.5,0.2\n0.8,-0.01\n1,0.08\n");
  CHECK_THAT(directory.run_for_stderr("run"),
             has("simpler one stands in") && has("positive output"));
  CHECK(directory.count("ok") == 12);
  CHECK_THAT(directory.run_for_stderr("predict", {"--grid", "3"}), has("simpler one stands in"));
  CHECK(Csv(directory.predictions()).numbers("y_mean")[0] == Approx(1.28).margin(0.1));
  CHECK_THAT(directory.sonde("validate"), has("simpler one stands in"));
  check_refused(directory.attempt("predict", {"--grid", "3", "--set", "model.trend=linear"}),
                "positive output");
}

TEST_CASE("a fit that fails numerically has a fallback model") {
  const FaultInjectionStudy directory({"outputs: {y: {per: n}}"});
  std::string table = "x,y,n\n0.3,1,1e-200\n";
  for (int i = 0; i < 14; ++i)
    table += fmt::format("{},{},1\n", std::floor(i / 2.0) / 6, 1 + 0.01 * i * i);
  directory.write("told.csv", table);
  CHECK_THAT(directory.run_for_stderr("tell", {"told.csv"}),
             has("stands in") && has("discard STUDY 1"));
  CHECK(std::isfinite(Csv(directory.predictions()).numbers("y_se")[0]));
  CHECK_FALSE(Csv(directory.sonde("ask")).rows.empty());
  directory.sonde("discard", {"1"});
  CHECK(directory.run_for_stderr("predict", {"--grid", "3"}).empty());
}

TEST_CASE("retried runs keep their failures, and reopen the region") {
  const FaultInjectionStudy directory({"budget: {runs: 36}", "goal: {minimize: y}"});
  directory.write("broken", "");
  directory.sonde("run");
  const int failed = directory.count("failed");
  const std::vector<std::string> seeds = directory.runs().column("seed");
  nlohmann::json optimum = directory.run_json("optimum");
  CHECK(optimum["factors"]["x"] < 0.65);
  CHECK(optimum["against_failures"] == true);
  CHECK(directory.run_json("optimum", {"--maximize", "y"})["against_failures"] == false);

  CHECK(directory.run_json("retry", {"--where", "cause == 'exit code 5'"})["runs"]["pending"] ==
        failed);
  directory.sonde("run");
  CHECK(directory.count("failed") == failed);
  directory.remove("broken");
  directory.sonde("retry");
  directory.sonde("run");
  CHECK(directory.status()["runs"] == nlohmann::json{{"ok", 36}, {"failed", 0}, {"pending", 0}});
  CHECK(directory.runs().column("seed") == seeds);
  CHECK(directory.status()["retried"][0]["runs"] == failed);
  CHECK(directory.query("SELECT count(*) FROM retries WHERE cause = 'exit code 5'") ==
        std::to_string(2 * failed));
  CHECK_THAT(directory.sonde("export", {"--details"}), has("exit code 5; exit code 5"));
  optimum = directory.run_json("optimum");
  CHECK(optimum["factors"]["x"].get<double>() == Approx(0.8).margin(0.04));
  CHECK(optimum["against_failures"] == false);
}

TEST_CASE("a told failure with no seed gets one when it is retried") {
  const FaultInjectionStudy directory;
  directory.tell("x,y\n0.1,1\n0.5,NA\n");
  directory.sonde("retry");
  const Csv asked(directory.sonde("ask"));
  CHECK(asked.column("run") == std::vector<std::string>{"2"});
  CHECK(asked.numbers("seed")[0] > 0);
}

TEST_CASE("another study's database is merged once, and its seeds are not used again") {
  const bool shared = GENERATE(false, true);
  const std::string design = fmt::format(
      "design: {{common_random_numbers: {}, pilot: {{points: 6, replications: 2}}}}", shared);
  const FaultInjectionStudy directory({design});
  directory.sonde("run", {"--db", "other.db", "--budget", "24"});
  directory.write("seedless.csv", "x,y\n0.5,0.2\n0.5,0.2\n");
  directory.sonde("tell", {"seedless.csv", "--db", "other.db"});
  directory.sonde("discard", {"13-14", "--db", "other.db"});
  const std::string other = read_text(directory / "other.db");
  directory.sonde("run", {"--budget", "12"});

  CHECK_THAT(directory.sonde("tell", {"other.db"}), has("added 12, and skipped 12"));
  CHECK_THAT(directory.sonde("tell", {"other.db"}), has("added 0, and skipped 24"));
  CHECK(read_text(directory / "other.db") == other);
  CHECK(directory.status()["versions"][0]["numbers"] == "1-22");
  directory.sonde("run", {"--budget", "40"});
  CHECK(directory.query(fmt::format(
            "SELECT count(*) FROM (SELECT DISTINCT seed{} FROM runs WHERE seed NOTNULL)",
            shared ? ", x" : "")) == "38");
  check_refused(directory.attempt("tell", {"study.db"}), "own database");
}

TEST_CASE("finalists that shared seeds are still known for that after a merge") {
  const auto study = [](int seed) {
    return std::vector<std::string>{"goal: {minimize: y}", "budget: {runs: 120}",
                                    fmt::format("seed: {}", seed)};
  };
  const FaultInjectionStudy directory(study(2));
  directory.sonde("run", {"--db", "other.db"});
  directory.write_study(study(1));
  directory.sonde("run", {"--budget", "12"});
  directory.sonde("tell", {"other.db"});
  const std::string repeats =
      directory.query("SELECT count(*) - count(DISTINCT seed) FROM run_data");
  CHECK(repeats != "0");
  CHECK(directory.query("SELECT count(*) FROM run_data a JOIN run_data b "
                        "ON a.seed_of = b.run AND a.run > b.run AND a.seed = b.seed") == repeats);
}

TEST_CASE("a database whose results mean something else is not merged without --force") {
  const FaultInjectionStudy directory;
  directory.sonde("run", {"--db", "other.db", "--budget", "12"});
  directory.write_study(
      {"seed: 2", R"(simulator: {command: [./sim.sh, "{run}", "{x}", "{seed}", 3]})"});
  check_refused(directory.attempt("tell", {"other.db"}), "simulator.command");
  CHECK_FALSE(directory.exists("study.db"));
  directory.write_study({"seed: 2", "factors: {u: {range: [0, 1]}}",
                         R"(simulator: {command: [./sim.sh, "{run}", "{u}", "{seed}"]})"});
  CHECK_THAT(directory.sonde("tell", {"other.db", "--rename", "x=u"}), has("added 12"));
}

TEST_CASE("a file of format 1 is not modified by readers or a merge, and can be edited") {
  const TempDir directory;
  const std::string bytes = read_text(get_source_dir() / "tests/fixtures/format-1.db");
  directory.write("old.db", bytes);
  directory.write("copy.db", bytes);
  std::filesystem::permissions(directory / "old.db", std::filesystem::perms::owner_read);
  const Csv runs(get_sonde_output(directory, {"export", "old.db"}));
  CHECK_THAT(get_sonde_output(directory, {"status", "old.db", "--json"}), has("\"discarded\": 0"));
  CHECK_THAT(get_sonde_output(directory, {"tell", "copy.db", "old.db"}),
             has(fmt::format("added 0, and skipped {}", runs.rows.size())));
  CHECK(read_text(directory / "old.db") == bytes);

  directory.write("copy.db", bytes);
  get_sonde_output(directory, {"discard", "copy.db", "2"});
  CHECK(Connection(directory / "copy.db").query_text("SELECT status FROM runs WHERE run = 2") ==
        "discarded");
}

}  // namespace sonde::test
