#include <csignal>
#include <set>
#include <thread>

#include "cli/study_directory.h"
#include "sonde/stats/random.h"

namespace sonde::test {

TEST_CASE("a study that is killed at many random moments ends as the unbroken one does") {
  const std::vector<std::string> sections{"budget: {runs: 120}"};
  const StudyDirectory unbroken;
  unbroken.write_study(sections);
  unbroken.sonde("run", {"--jobs", "1"});

  const StudyDirectory broken;
  broken.write_study(sections);
  Random random(5);
  std::vector<std::string> stored;
  std::size_t kills = 0;
  while (true) {
    const std::size_t before = broken.calls().size();
    Process driver = broken.start({"--jobs", "2"});
    // Some kills follow a few runs, which ensures progress; the others occur in start-up, in fits
    // and in commits.
    const std::size_t runs = random.uniform_index(2) * (1 + random.uniform_index(8));
    REQUIRE(
        wait_until([&] { return broken.calls().size() >= before + runs || !driver.is_running(); }));
    std::this_thread::sleep_for(
        std::chrono::microseconds(random.uniform_index(runs == 0 ? 60'000 : 3'000)));
    driver.signal(SIGKILL);
    const Outcome outcome = driver.wait();

    const std::vector<std::string> calls = broken.calls();
    CHECK(std::find_first_of(calls.begin() + before, calls.end(), stored.begin(), stored.end()) ==
          calls.end());
    if (outcome.code == 0) break;
    REQUIRE(outcome.code == 128 + SIGKILL);
    ++kills;
    if (calls.empty()) continue;
    stored = broken.runs().column("run");
    CHECK(stored.size() + 2 >= std::set(calls.begin(), calls.end()).size());
    // A reader that fits the half-finished batch must leave no trace either.
    if (!stored.empty() && kills % 4 == 0) broken.predictions();
  }
  CHECK(kills >= 10);
  CHECK(broken.runs() == unbroken.runs());
  CHECK(broken.predictions() == unbroken.predictions());
  CHECK(broken.calls().size() <= 120 + 2 * kills);
}

TEST_CASE("a signal stops a study cleanly, and it resumes") {
  const StudyDirectory unbroken;
  unbroken.sonde("run");
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    const StudyDirectory directory;
    directory.write("hang_from", "15");
    Process driver = directory.start();
    REQUIRE(wait_until([&] { return directory.exists("hanging"); }));
    driver.signal(signal);
    check_refused(driver.wait(), "resumes", 130);
    CHECK_FALSE(directory.exists("study.db-wal"));
    CHECK(directory.count("ok") == 14);
    CHECK(directory.count("failed") == 0);

    directory.remove("hang_from");
    directory.sonde("run");
    CHECK(directory.runs() == unbroken.runs());
  }
}

TEST_CASE("while a study runs, readers work and other writers are refused") {
  const StudyDirectory directory;
  directory.write("hang_from", "15");
  Process driver = directory.start();
  REQUIRE(wait_until([&] { return directory.exists("hanging"); }));

  const nlohmann::json status = directory.status();
  CHECK(status["running"] == true);
  CHECK(status["stopped"].is_null());
  CHECK(status["runs"]["pending"] > 0);
  CHECK(directory.runs().rows.size() == 14);
  CHECK(Csv(directory.predictions()).rows.size() == 9);
  check_refused(directory.attempt("run"), "already running", 1);
  check_refused(directory.attempt("ask"), "already running", 1);
  CHECK(driver.is_running());
}

TEST_CASE("an outage costs nothing once it is fixed") {
  const std::vector<std::string> sections{"budget: {runs: 70}"};
  const StudyDirectory unbroken;
  unbroken.write_study(sections);
  unbroken.sonde("run");
  for (const int first : {1, 20, 62}) {
    const StudyDirectory directory;
    directory.write_study(sections);
    directory.write("fail_from", std::to_string(first));
    for (const char* jobs : {"1", "3"}) {
      const Outcome outcome = directory.attempt("run", {"--jobs", jobs});
      check_refused(outcome, "no licence", 3);
      CHECK_THAT(outcome.err, has("sim.sh") && has("exit code 7"));
      const nlohmann::json runs = directory.status()["runs"];
      CHECK(runs["ok"] == first - 1);
      CHECK(runs["failed"] == 0);
      CHECK(runs["pending"] > 0);
    }
    directory.remove("fail_from");
    directory.sonde("run");
    CHECK(directory.runs() == unbroken.runs());
    CHECK(directory.predictions() == unbroken.predictions());
  }
}

TEST_CASE("--keep-going takes a streak as data, for good") {
  const StudyDirectory directory;
  directory.write("fail_from", "13");
  directory.sonde("run", {"--keep-going"});
  directory.sonde("run");
  const nlohmann::json status = directory.status();
  CHECK(status["runs"]["failed"] == 28);
  CHECK(status["failures"][0]["runs"] == 28);
  CHECK_THAT(directory.sonde("status"), has("28 runs  exit code 7") && has("no licence"));
  CHECK(Csv(directory.sonde("export", {"--details"})).column("cause").back() == "exit code 7");
}

TEST_CASE("a full disk stops a study with a clear error, and it resumes") {
  const StudyDirectory unbroken;
  unbroken.sonde("run");
  const StudyDirectory directory;
  const Outcome outcome = Process({"/bin/sh", "-c", "ulimit -f 400; exec \"$0\" run study.yaml",
                                   (get_build_dir() / "sonde").string()},
                                  {.directory = directory.path()})
                              .wait();
  check_refused(outcome, "the results stored so far are safe", 1);
  CHECK(directory.count("ok") > 0);
  directory.sonde("run");
  CHECK(directory.runs() == unbroken.runs());
  CHECK(directory.calls().size() <= 41);
}

TEST_CASE("budgets may be raised and lowered") {
  const StudyDirectory directory;
  SECTION("a finished study is left alone, until it is extended") {
    directory.sonde("run");
    const std::string predictions = directory.predictions();
    directory.sonde("run");
    directory.sonde("run", {"--budget", "20"});
    CHECK(directory.predictions() == predictions);
    directory.sonde("run", {"--budget", "47"});
    CHECK(directory.calls().size() == 47);
  }
  SECTION("pending runs past a lowered budget are not made") {
    directory.write("hang_from", "4");
    {
      const Process driver = directory.start();
      REQUIRE(wait_until([&] { return directory.exists("hanging"); }));
    }
    directory.remove("hang_from");
    directory.sonde("run", {"--budget", "9"});
    CHECK(directory.status()["runs"] == nlohmann::json{{"ok", 9}, {"failed", 0}, {"pending", 0}});
    CHECK(directory.status()["stopped"] == "budget");
  }
  SECTION("time that is spent stays spent") {
    directory.write_study({"budget: {time: 0.3s}"});
    directory.sonde("run");
    CHECK(directory.status()["stopped"] == "time");
    const std::size_t calls = directory.calls().size();
    directory.sonde("run");
    CHECK(directory.calls().size() == calls);
    directory.sonde("run", {"--set", "budget={time: 1h, runs: " + std::to_string(calls + 3) + "}"});
    CHECK(directory.count("ok") == static_cast<int>(calls + 3));
  }
}

TEST_CASE("a change of meaning is refused by its key, unless it is forced") {
  const StudyDirectory directory;
  directory.write_study({"budget: {runs: 12}"});
  directory.sonde("run");
  const Csv before = directory.runs();

  SECTION("the seed") {
    check_refused(directory.attempt("run", {"--seed", "2", "--budget", "15"}),
                  "seed: was 1, is now 2");
    CHECK(directory.runs() == before);
    directory.sonde("run", {"--seed", "2", "--budget", "15", "--force"});
    CHECK(directory.count("ok") == 15);
  }
  SECTION("a renamed factor keeps its values") {
    directory.write_study({"factors: {z: {range: [0, 1]}}", "budget: {runs: 12}",
                           R"(simulator: {command: [./sim.sh, "{run}", "{z}", "{seed}"]})"});
    check_refused(directory.attempt("run"), "factors: was x, is now z");
    CHECK_THAT(directory.attempt("export").err, has("no longer fits"));
    directory.sonde("run", {"--force"});
    CHECK(directory.runs().column("z") == before.column("x"));
  }
  SECTION("a new factor sets the old runs aside, and loses none") {
    directory.write_study(
        {"factors: {x: {range: [0, 1]}, w: {range: [0, 1]}}", "budget: {runs: 12}"});
    CHECK_THAT(directory.attempt("run", {"--force"}).err, has("set aside 12"));
    CHECK(directory.count("ok") == 12);
    const Csv after = directory.runs();
    REQUIRE(after.rows.size() == 24);
    CHECK(after.drop_column("w").rows.front() == before.rows.front());
  }
}

TEST_CASE("levels may be added and reordered, and ranges changed") {
  const StudyDirectory directory;
  directory.write_study(
      {"factors: {x: {range: [0, 1]}, rule: {levels: [a, b]}}", "budget: {runs: 12}"});
  directory.sonde("run");
  const Csv before = directory.runs();
  directory.write_study({"factors: {rule: {levels: [c, b, a]}, x: {range: [0.5, 2]}}"});
  directory.sonde("run");

  const std::vector<std::string> rules = directory.runs().column("rule");
  CHECK(std::vector(rules.begin(), rules.begin() + 12) == before.column("rule"));
  CHECK(std::count(rules.begin(), rules.end(), "c") > 0);
  const std::vector<double> x = directory.runs().numbers("x");
  CHECK(*std::min_element(x.begin() + 12, x.end()) >= 0.5);
}

TEST_CASE("until a run has succeeded, any change gives what a fresh start would") {
  const std::vector<std::string> fixed{"seed: 4", "factors: {x: {range: [0.2, 0.9]}}"};
  const StudyDirectory fresh;
  fresh.write_study(fixed);
  fresh.sonde("run");

  const StudyDirectory directory;
  directory.write_study({"simulator: {command: [\"false\"]}"});
  CHECK(directory.attempt("run").code == 3);
  directory.write_study(fixed);
  directory.sonde("run");
  CHECK(directory.runs() == fresh.runs());
}

}  // namespace sonde::test
