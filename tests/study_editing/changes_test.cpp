// Changes to the study file and to the simulator.
#include "study_editing/fault_injection_study.h"

namespace sonde::test {
namespace {

const std::string kSmallBudget = "budget: {runs: 12}";

std::string make_simulator_section(const std::string& tokens, const std::string& keys = "") {
  return fmt::format(R"(simulator: {{command: [./sim.sh, "{{run}}", "{{x}}", "{{seed}}"{}]{}}})",
                     tokens, keys);
}

}  // namespace

TEST_CASE("a new output is filled in from what the runs gave") {
  const FaultInjectionStudy directory({kSmallBudget});
  directory.sonde("run");
  directory.write_study({kSmallBudget, "outputs: [y, cost]"});
  const std::string stored = read_text(directory / "study.db");
  const Csv read = directory.runs();
  CHECK(read_text(directory / "study.db") == stored);
  for (std::size_t i = 0; i < 12; ++i) CHECK(read.numbers("cost")[i] == 10 + read.numbers("x")[i]);

  CHECK_THAT(directory.run_for_stderr("run"),
             has("'cost' is filled in from what 12 stored runs gave"));
  CHECK(directory.runs() == read);
  CHECK(directory.calls().size() == 12);
}

TEST_CASE("a new ratio may share the denominator of an old one") {
  const FaultInjectionStudy directory({kSmallBudget, "outputs: {y: {per: cost}}"});
  directory.sonde("run");
  directory.write_study({kSmallBudget, "outputs: {y: {per: cost}, cost: {}}"});
  const Csv runs = directory.runs();
  CHECK(runs.numbers("cost")[0] == 10 + runs.numbers("x")[0]);
}

TEST_CASE("told tables keep their other columns, for outputs and factors to come") {
  const FaultInjectionStudy directory;
  directory.tell("x,y,total,error,count,k,note\n0,1,6,0.5,2,1,a\n1,2,9,0.25,3,4,b\n");
  directory.write_study({"factors: {x: {range: [0, 1]}, k: {range: [1, 5]}}",
                         "outputs: {y: {}, total: {se: error, per: count}}"});
  directory.sonde("ask");
  const Csv runs(directory.sonde("export", {"--details"}));
  CHECK(runs.numbers("total") == std::vector{6.0, 9.0});
  CHECK(runs.numbers("error") == std::vector{0.5, 0.25});
  CHECK(runs.numbers("count") == std::vector{2.0, 3.0});
  CHECK(runs.numbers("k") == std::vector{1.0, 4.0});
}

TEST_CASE("runs that lack a new output serve the others, and tell fills them in") {
  const FaultInjectionStudy directory({kSmallBudget});
  directory.sonde("run");
  const std::string predictions = directory.predictions();
  directory.write_study(
      {kSmallBudget, "outputs: {y: {}, z: {pattern: 'cost = (.*)', range: [0, 99]}}"});
  directory.sonde("run");
  CHECK(directory.predictions() == predictions);
  CHECK(directory.count("ok") == 12);
  CHECK(directory.status()["outputs"]["z"]["missing"] == 12);
  CHECK(directory.sonde("predict", {"--grid", "9", "--set", "goal.minimize=z"}) == predictions);

  const Csv runs = directory.runs();
  CHECK_THAT(directory.tell("run,z\n1,10.5\n2,\n"), has("outputs of 1 run"));
  CHECK_THAT(directory.tell("run,z\n1,10.5\n"), has("skipped 1"));
  CHECK_THAT(directory.tell(fmt::format("x,seed,y,z\n{},{},{},11\n", runs.column("x")[2],
                                        runs.column("seed")[2], runs.column("y")[2])),
             has("added 0") && has("outputs of 1 run"));
  for (const char* table : {"run,z\n1,7\n", "run,y,z\n2,77,10\n"}) {
    directory.write("bad.csv", table);
    check_refused(directory.attempt("tell", {"bad.csv"}), "another result");
  }
  directory.write("bad.csv", "run,x,z\n,0.5,7\n");
  check_refused(directory.attempt("tell", {"bad.csv"}), "'y'");
  CHECK(directory.runs().drop_column("z") == runs.drop_column("z"));

  directory.sonde("run", {"--budget", "20"});
  CHECK(directory.status()["outputs"]["z"]["missing"] == 10);
  CHECK(directory.status()["outputs"]["z"]["rmse"].is_number());
}

TEST_CASE("a parameter that becomes a factor keeps the value that each run was made with") {
  const FaultInjectionStudy directory(
      {kSmallBudget, make_simulator_section(R"(, "{k}")", ", parameters: {k: 1}")});
  directory.sonde("run");
  directory.write_study(
      {"budget: {runs: 14}", make_simulator_section(R"(, "{k}")", ", parameters: {k: 3}")});
  directory.sonde("run", {"--force"});

  const auto as_factor = [&](const std::string& factor) {
    directory.write_study({"budget: {runs: 18}", "factors: {x: {range: [0, 1]}, k: " + factor + "}",
                           make_simulator_section(R"(, "{k}")")});
  };
  as_factor("{range: [1, 4], was: 2}");
  check_refused(directory.attempt("run"), "made with the parameter k = 3");
  as_factor("{levels: [1, 2]}");
  check_refused(directory.attempt("run"), "cannot be 3");
  as_factor(GENERATE("{range: [1, 4]}", "{levels: [1, 2, 3]}"));
  directory.sonde("run");
  CHECK(directory.query("SELECT group_concat(CAST(k AS INT), '') FROM runs WHERE run <= 14") ==
        "11111111111133");
  CHECK(directory.count("ok") == 18);
  CHECK(directory.calls().size() == 18);
}

TEST_CASE("`was` gives a factor that was hidden, and can be corrected") {
  const std::string old_tokens = GENERATE("", ", 2.0");
  const FaultInjectionStudy directory({kSmallBudget, make_simulator_section(old_tokens)});
  directory.sonde("run");
  const auto with_was = [&](const std::string& previous, const std::string& tokens = R"(, "{k}")") {
    directory.write_study(
        {"budget: {runs: 16}", make_simulator_section(tokens),
         "factors: {x: {range: [0, 1]}, k: {range: [1, 4], was: " + previous + "}}"});
  };
  with_was("two");
  check_refused(directory.attempt("run"), "factors.k.was");
  with_was("2", R"(, "{k}", more)");
  check_refused(directory.attempt("run"), "simulator.command");
  with_was("2");
  directory.sonde("run");
  CHECK(directory.query("SELECT count(*) FROM runs WHERE k = 2") == "12");
  CHECK(directory.calls().size() == 16);

  const std::vector<double> before = directory.runs().numbers("k");
  with_was("3");
  check_refused(directory.attempt("run"), "k becomes 3 in those 12 runs");
  directory.sonde("run", {"--force"});
  const std::vector<double> after = directory.runs().numbers("k");
  CHECK(std::count(after.begin(), after.end(), 3) == 12);
  CHECK(std::equal(before.begin() + 12, before.end(), after.begin() + 12));
}

TEST_CASE("renamed factors are never swapped") {
  const FaultInjectionStudy directory({kSmallBudget,
                                       "factors: {x: {range: [0, 1]}, k: {range: [0, 4]}}",
                                       make_simulator_section(R"(, "{k}")")});
  directory.sonde("run");
  const Csv before = directory.runs();
  const auto renamed = [&](const std::string& factors) {
    directory.write_study({kSmallBudget, "factors: " + factors,
                           R"(simulator: {command: [./sim.sh, "{run}", "{a}", "{seed}", "{b}"]})"});
  };
  renamed("{a: {range: [0, 1]}, b: {range: [0, 4]}}");
  check_refused(directory.attempt("run"),
                "With --force:\n  what was stored as 'x' is now taken as 'a'");
  renamed("{b: {range: [0, 4]}, a: {range: [0, 4]}}");
  check_refused(directory.attempt("run", {"--force"}), "the command has b where it had k");
  renamed("{b: {range: [0, 4]}, a: {range: [0, 1]}}");
  check_refused(directory.attempt("run", {"--force"}), "which a cannot be");
  check_refused(directory.attempt("run", {"--rename", "x=c"}), "has come (b, a)");
  check_refused(directory.attempt("run", {"--rename", "x"}), "OLD=NEW");

  directory.sonde("run", {"--rename", "x=a", "--rename", "k=b"});
  directory.sonde("run", {"--rename", "x=a", "--rename", "k=b", "--budget", "11"});
  CHECK(directory.runs().column("a") == before.column("x"));
  CHECK(directory.runs().column("b") == before.column("k"));
}

TEST_CASE(
    "a replaced output is not taken as renamed if the stored values or --rename contradict it") {
  const FaultInjectionStudy directory({kSmallBudget});
  directory.sonde("run");
  const Csv before = directory.runs();
  SECTION("the runs gave it") {
    directory.write_study({kSmallBudget, "outputs: [cost]"});
    check_refused(directory.attempt("run"), "'cost' is filled in");
    check_refused(directory.attempt("run", {"--rename", "y=cost"}), "gave both y = ");
    directory.sonde("run", {"--force"});
    CHECK(directory.runs().numbers("cost")[0] == 10 + before.numbers("x")[0]);
  }
  SECTION("the stored values are outside its range") {
    directory.write_study(
        {kSmallBudget, "outputs: {z: {pattern: 'cost = (.*)', range: [10, 11]}}"});
    check_refused(directory.attempt("run", {"--force"}), "which z cannot be");
    check_refused(directory.attempt("run", {"--rename", "y="}), "set aside 12");
  }
  SECTION("it is renamed") {
    directory.write_study({kSmallBudget, "outputs: [z]"});
    directory.sonde("run", {"--rename", "y=z"});
    CHECK(directory.runs().column("z") == before.column("y"));
  }
}

TEST_CASE("levels and fidelities can be renamed") {
  const FaultInjectionStudy directory(
      {"factors: {x: {range: [0, 1]}, rule: {levels: [a, b]}}", "fidelities: [lo, hi]"});
  directory.tell("x,rule,fidelity,y\n0,a,lo,1\n1,b,hi,2\n");
  directory.write_study(
      {"factors: {x: {range: [0, 1]}, rule: {levels: [b, c]}}", "fidelities: [coarse, hi]"});
  directory.sonde("retry", {"--rename", "a=c", "--rename", "lo=coarse"});
  CHECK(directory.query("SELECT rule || fidelity FROM runs") == "ccoarse");
}

TEST_CASE("an edited simulator is noticed, and a moved one accepted") {
  const FaultInjectionStudy directory({kSmallBudget});
  directory.sonde("run");
  const auto set_script = [&](const std::string& script) {
    directory.write_study({"simulator: {command: [" + script + R"(, "{run}", "{x}", "{seed}"]})"});
  };
  std::filesystem::rename(directory / "sim.sh", directory / "moved.sh");
  set_script("./moved.sh");
  CHECK_THAT(directory.run_for_stderr("run", {"--budget", "14"}), !has("changed"));

  directory.write("moved.sh", FaultInjectionStudy::kScript + std::string("# edited\n"));
  CHECK_THAT(directory.sonde("status"), has("Changed since the last run: ./moved.sh"));
  CHECK_THAT(directory.run_for_stderr("run", {"--budget", "17"}),
             has("./moved.sh has changed") && has("replayed runs agree"));
  CHECK_THAT(directory.run_for_stderr("run", {"--budget", "18"}), !has("changed"));
  const nlohmann::json versions = directory.status()["versions"];
  REQUIRE(versions.size() == 2);
  CHECK(versions[0]["numbers"] == "1-14");
  CHECK(versions[1]["numbers"] == "15-18");
  CHECK(directory.run_json("discard", {"--where", "version == 2"})["changed"].size() == 4);

  directory.write("other.sh", FaultInjectionStudy::kScript + std::string("# another\n"));
  set_script("./other.sh");
  check_refused(directory.attempt("run"), "simulator.command");
}

TEST_CASE(
    "scripts and templates have checksums, a log has none, and an edit during a run is detected") {
  const FaultInjectionStudy directory(
      {kSmallBudget,
       R"(simulator: {templates: [deck], command: [sh, outer, "{run}", "{study_dir}", "{study_dir}/calls"]})"});
  directory.write("deck", "y = {x}\n");
  directory.write(
      "outer",
      R"(echo "$1" >> "$3"; cat deck; if [ "$1" = 5 -a ! -f "$2/edited" ]; then touch "$2/edited"; sleep 0.1; echo "# edited" >> "$2/outer"; fi)"
      "\n");
  CHECK_THAT(directory.run_for_stderr("run"), has("outer has changed"));
  const nlohmann::json versions = directory.status()["versions"];
  REQUIRE(versions.size() == 2);
  CHECK(versions[0]["numbers"] == "1-5");
  CHECK(versions[0]["files"].size() == 3);
  directory.write("deck", "y = {x}\n\n");
  CHECK_THAT(directory.run_for_stderr("run"), has("deck has changed"));
}

}  // namespace sonde::test
