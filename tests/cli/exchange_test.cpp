#include <memory>

#include "cli/study_directory.h"

namespace sonde::test {
namespace {

Outcome tell_table(const StudyDirectory& directory, const std::string& table) {
  directory.write("results.csv", table);
  return directory.attempt("tell", {"results.csv"});
}

}  // namespace

TEST_CASE("asking twice gives the same runs, and only those are pending") {
  const StudyDirectory directory;
  directory.write("study.yaml", "factors: {x: {range: [0, 1]}}\noutputs: [y]\n");
  const Csv five(directory.sonde("ask", {"--runs", "5"}));
  CHECK(five.header == std::vector<std::string>{"run", "x", "fidelity", "replication", "seed"});
  CHECK(five.rows.size() == 5);
  CHECK(directory.count("pending") == 5);
  CHECK(Csv(directory.sonde("ask", {"--runs", "5"})) == five);
  CHECK(Csv(directory.sonde("ask")) == five);

  const Csv many(directory.sonde("ask", {"--runs", "100"}));
  REQUIRE(many.rows.size() == 100);
  CHECK(std::equal(five.rows.begin(), five.rows.end(), many.rows.begin()));
  CHECK(tell_table(directory, StudyDirectory::make_results_table(five)).code == 0);
  CHECK(Csv(directory.sonde("ask")).rows == std::vector(many.rows.begin() + 5, many.rows.end()));
}

TEST_CASE("ask and tell make the very study that run makes") {
  const StudyDirectory driven;
  driven.sonde("run");
  const StudyDirectory directory;
  for (Csv asked(directory.sonde("ask")); !asked.rows.empty();
       asked = Csv(directory.sonde("ask"))) {
    // The rest of the batch comes back with the next ask.
    asked.rows.resize(std::min<std::size_t>(asked.rows.size(), 5));
    REQUIRE(tell_table(directory, StudyDirectory::make_results_table(asked)).code == 0);
  }
  CHECK(directory.status()["stopped"] == "budget");
  CHECK(directory.runs() == driven.runs());
  CHECK(directory.predictions() == driven.predictions());
}

TEST_CASE("a run that is told twice counts once") {
  const StudyDirectory directory;
  directory.sonde("ask");
  CHECK(tell_table(directory, "run,y\n1,0.5\n2,NA\n1,0.5\n").code == 0);
  CHECK_THAT(tell_table(directory, "run,y\n1,0.5\n2,\n").out, has("skipped 2"));
  CHECK(directory.runs().column("status") == std::vector<std::string>{"ok", "failed"});

  CHECK(tell_table(directory, "run,y\n2,0.7\n").code == 0);
  CHECK(directory.runs().numbers("y") == std::vector{0.5, 0.7});

  for (int time = 0; time < 2; ++time) tell_table(directory, "x,seed,y\n0.5,77,1\n");
  CHECK(directory.count("ok") == 3);
}

TEST_CASE("a replication that is told twice counts once, unless the numbers restart") {
  const StudyDirectory directory;
  tell_table(directory, "x,replication,y\n0.2,1,1\n0.2,2,0\n");
  CHECK_THAT(tell_table(directory, "x,replication,y\n0.2,1,1\n0.2,2,0\n0.2,3,1\n").out,
             has("skipped 2"));
  CHECK_THAT(tell_table(directory, "x,replication,y\n0.2,1,1\n0.2,2,1\n").out, has("added 2"));
}

TEST_CASE("tell models shared seeds as fit does") {
  const std::string table = read_text(get_source_dir() / "tests/fixtures/tables/common-seeds.csv");
  const StudyDirectory directory;
  const std::string study = "factors: {x: {range: [0, 10]}}\noutputs: [y]\n";
  directory.write("study.yaml", study);
  directory.write("all.csv", table);
  get_sonde_output(directory, {"fit", "all.csv", "--outputs", "y", "--db", "fitted.db"});
  const double expected_se =
      Csv(get_sonde_output(directory, {"predict", "fitted.db", "--grid", "3"})).numbers("y_se")[1];
  const auto predict_se = [&] {
    return Csv(directory.sonde("predict", {"--grid", "3"})).numbers("y_se")[1];
  };
  // Five seeds shift the whole curve, with a standard deviation of about 1.
  CHECK(expected_se == Approx(0.43).margin(0.1));

  // The first file has one point, and so shows no sharing.
  REQUIRE(tell_table(directory, table.substr(0, table.find("\n0.5,") + 1)).code == 0);
  REQUIRE(tell_table(directory, table).code == 0);
  CHECK(predict_se() == Approx(expected_se).epsilon(0.02));
  directory.write("study.yaml", study + "# edited\n");
  CHECK(predict_se() == Approx(expected_se).epsilon(0.02));
  directory.sonde("ask");
  CHECK(predict_se() == Approx(expected_se).epsilon(0.02));
  directory.write("study.yaml", study + "design: {common_random_numbers: false}\n");
  CHECK(predict_se() < expected_se / 2);
}

TEST_CASE("tell does not mix percentages with fractions") {
  const StudyDirectory directory;
  directory.write("study.yaml", "factors: {x: {range: [0, 12]}}\noutputs: [service_level]\n");
  const std::string workbook = get_source_dir() / "tests/fixtures/tables/percent-format.xlsx";
  SECTION("fractions") {
    tell_table(directory, "x,service_level\n0,0.7\n");
    check_refused(directory.attempt("tell", {workbook}), "fraction");
    CHECK(directory.count("ok") == 1);
  }
  SECTION("percentages") {
    tell_table(directory, "x,service_level\n0,70\n");
    directory.sonde("tell", {workbook});
    CHECK(directory.runs().numbers("service_level").at(1) == 70.97);
  }
}

TEST_CASE("a told table is converted to the unit of the stored runs") {
  const StudyDirectory directory;
  tell_table(directory, "x,y\n0.1,1.5 s\n");
  tell_table(directory, "x,y\n0.2,500 ms\n");
  tell_table(directory, "x,y\n0.3,2\n");
  check_refused(tell_table(directory, "x,y\n0.4,3 kg\n"), "cannot be converted to s");
  CHECK(directory.runs().numbers("y") == std::vector<double>{1.5, 0.5, 2});
}

TEST_CASE("tell is all or nothing") {
  const StudyDirectory directory;
  SECTION("with no database yet") {
    check_refused(tell_table(directory, "run,x,y\n,0.5,1\n3,0.5,1\n"), "line 3");
    CHECK_FALSE(directory.exists("study.db"));
  }
  SECTION("with one") {
    directory.sonde("ask");
    tell_table(directory, "run,y\n1,0.5\n");
    check_refused(tell_table(directory, "run,y\n2,1\n99,1\n"), "line 3: the study has no run 99");
    check_refused(tell_table(directory, "run,y\n2,1\n1,0.6\n"), "line 3: run 1 has another result");
    check_refused(tell_table(directory, "run,y\n2,1\n2,2\n"), "line 3: run 2 has another result");
    check_refused(tell_table(directory, "run,x,y\n,0.5,1\n2,7,1\n"), "but the row says 7");
    check_refused(tell_table(directory, "run,y\n2,1\n3,oops\n"), "line 3");
    CHECK(directory.runs().rows.size() == 1);
  }
}

TEST_CASE("a point that comes back rounded is still the one that was asked") {
  const StudyDirectory directory;
  const double x = Csv(directory.sonde("ask")).numbers("x")[0];
  CHECK(tell_table(directory, fmt::format("run,x,y\n1,{:.4f},1\n", x)).code == 0);
  CHECK(directory.runs().numbers("x") == std::vector{x});
}

TEST_CASE("jobs may tell their results at the same time") {
  const StudyDirectory directory;
  directory.sonde("ask");
  std::vector<std::unique_ptr<Process>> jobs;
  for (int run = 1; run <= 6; ++run) {
    jobs.push_back(std::make_unique<Process>(
        std::vector<std::string>{"sonde", "tell", "study.yaml", "-"},
        LaunchOptions{.directory = directory.path(), .input = fmt::format("run,y\n{},1\n", run)}));
  }
  for (const auto& job : jobs) CHECK(job->wait().code == 0);
  CHECK(directory.count("ok") == 6);
}

TEST_CASE("fit makes a study from a table, which can be carried on") {
  const StudyDirectory directory;
  std::string table = "x,rule,y\n";
  for (int i = 0; i < 24; ++i) {
    const double x = (i % 6) / 5.0;
    table += fmt::format("{},{},{}\n", x, i < 12 ? "a" : "=b", x * x + 0.01 * (i % 5));
  }
  directory.write("data.csv", table + "0.5,a,NA\n");
  const std::vector<std::string> fit{"fit", "data.csv", "--outputs", "y", "--db", "study.db"};
  const Outcome fitted = run_sonde(directory, fit);
  CHECK_THAT(fitted.err, has("rule"));
  CHECK_THAT(fitted.out, has("24 good runs at 12 points, 1 failed"));
  check_refused(run_sonde(directory, fit), "holds a study already");

  SECTION("by ask") {
    const Csv asked(get_sonde_output(directory, {"ask", "study.db", "--runs", "4"}));
    CHECK(asked.numbers("run") == std::vector<double>{26, 27, 28, 29});
  }
  SECTION("by run, with a simulator and a seed") {
    directory.write_study({"seed: 9", "factors: {x: {range: [0, 1]}, rule: {levels: [a, =b]}}"});
    directory.sonde("run");
    CHECK(directory.calls().size() == 15);
  }
  SECTION("from its own export") {
    const std::string exported = get_sonde_output(directory, {"export", "study.db"});
    CHECK_THAT(exported, has(",'=b,"));
    directory.write("runs.csv", exported);
    get_sonde_output(directory, {"fit", "runs.csv", "--outputs", "y", "--db", "copy.db"});
    CHECK(get_sonde_output(directory, {"predict", "copy.db", "--grid", "3"}) ==
          get_sonde_output(directory, {"predict", "study.db", "--grid", "3"}));
  }
}

TEST_CASE("a fit that fails leaves no database") {
  const StudyDirectory directory;
  directory.write("data.csv", "x,y\n1,-1\n2,-2\n3,-1\n");
  const Outcome outcome = run_sonde(
      directory, {"fit", "data.csv", "--outputs", "y", "--db", "f.db", "--set", "model.kind=vst"});
  CHECK(outcome.code == 2);
  CHECK_FALSE(directory.exists("f.db"));
}

TEST_CASE("export --details gives back an output's own standard error") {
  const StudyDirectory directory;
  directory.write_study({"outputs: {y: {se: error}}"});
  REQUIRE(tell_table(directory, "x,y,error\n0,1,0.25\n1,2,0.5\n").code == 0);
  CHECK(Csv(directory.sonde("export", {"--details"})).numbers("error") == std::vector{0.25, 0.5});
}

}  // namespace sonde::test
