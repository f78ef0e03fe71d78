// Outputs whose printed unit differs between runs.
#include <csignal>

#include "study_editing/fault_injection_study.h"

namespace sonde::test {
namespace {

/// Run N prints line N of `lines`. While the file `hold` exists, run 1 waits.
class ScriptedStudy : public FaultInjectionStudy {
 public:
  explicit ScriptedStudy(const std::vector<std::string>& lines, const std::string& outputs = "[y]")
      : FaultInjectionStudy(
            {fmt::format("budget: {{runs: {}}}", lines.size()),
             R"(simulator: {own_folder: true, command: ["{study_dir}/sim.sh", "{run}", "{x}", "{seed}"]})",
             "outputs: " + outputs,
             fmt::format("design: {{pilot: {{points: {}, replications: 1}}}}", lines.size())}) {
    write("lines", join(lines, "\n") + "\n");
    write("sim.sh",
          fmt::format("#!/bin/sh\ncd {}\nwhile [ $1 = 1 -a -f hold ]; do sleep 0.02; done\n"
                      "sed -n \"$1p\" lines\n",
                      path().string()));
  }

  /// Finishes run 1 last, after a kill if `is_killed`.
  void run_in_reverse(int other_run_count, bool is_killed) const {
    write("hold", "");
    Process driver = start({"--jobs", "2"});
    REQUIRE(wait_until([&] {
      const Outcome outcome = attempt("export");
      return outcome.code == 0 && std::ssize(Csv(outcome.out).rows) == other_run_count;
    }));
    if (is_killed) {
      driver.signal(SIGKILL);
      driver.wait();
    }
    remove("hold");
    is_killed ? void(sonde("run")) : void(driver.wait());
  }
};

}  // namespace

TEST_CASE("an output has the unit of its lowest-numbered run, in any order of completion") {
  const std::vector<std::string> lines{"y = 500 ms, e = 20 ms", "y = 3 kg, e = 1 kg",
                                       "y = 1.1 s, e = 0.5 s",  "y = 2 min, e = 1 min",
                                       "y = 0, e = 0",          "y = 7, e = 1"};
  const ScriptedStudy study(lines, "{y: {se: e}}");
  SECTION("in order") { study.sonde("run"); }
  SECTION("run 1 last") { study.run_in_reverse(5, false); }
  SECTION("run 1 after a kill") { study.run_in_reverse(5, true); }
  const Csv runs(study.sonde("export", {"--details"}));
  CHECK(runs.column("y") == std::vector<std::string>{"500", "", "1100", "120000", "0", ""});
  CHECK(runs.column("e") == std::vector<std::string>{"20", "", "500", "60000", "0", ""});
  CHECK_THAT(runs.column("cause")[1], has("'kg'") && has("'ms'"));
  CHECK(study.status()["runs"] == nlohmann::json{{"ok", 4}, {"failed", 2}, {"pending", 0}});
  CHECK(study.query("SELECT output || ' ' || unit FROM units") == "y ms");

  const ScriptedStudy reference(lines, "{y: {se: e}}");
  reference.sonde("run");
  CHECK(study.predictions() == reference.predictions());
}

TEST_CASE("units hold for denominators, retries, replays and merges") {
  const std::vector<std::string> lines{"no result", "y = 412.5 picoGy, t = 2 s",
                                       "y = 2.75 nanoGy, t = 1 ms", "y = 1 picoGy, t = 1 min"};
  const ScriptedStudy study(lines, "{y: {per: t}}");
  study.sonde("run");
  study.write("lines", "y = 1 nanoGy, t = 1 h\ny = 0.4125 nanoGy, t = 2000 ms\n" + lines[2] + "\n" +
                           lines[3] + "\n");
  study.write("sim.sh", read_text(study / "sim.sh") + "# edited\n");
  study.sonde("retry");
  study.sonde("run");
  study.sonde("run", {"--db", "other.db", "--seed", "2"});
  study.sonde("tell", {"other.db"});
  const Csv runs(study.sonde("export", {"--details"}));
  CHECK(runs.numbers("y") == std::vector<double>{1000, 412.5, 2750, 1, 1000, 412.5, 2750, 1});
  const std::vector<double> seconds{3600, 2, 0.001, 60};
  for (std::size_t i = 0; i < 8; ++i) CHECK(runs.numbers("t")[i] == Approx(seconds[i % 4]));
}

TEST_CASE("a bare failure code does not define the unit, nor do discarded runs alone") {
  const ScriptedStudy study({"y = -1", "y = 2 s", "y = 500 ms"}, "{y: {range: [0, .inf]}}");
  study.sonde("run");
  CHECK(study.runs().column("y") == std::vector<std::string>{"", "2", "0.5"});
  study.sonde("discard", {"1-3"});
  study.write("lines", "\n\n\ny = 1 kg\ny = 2 g\ny = 3 kg\n");
  study.sonde("run");
  CHECK(study.query("SELECT group_concat(y, ' ') FROM runs") == "1.0 0.002 3.0");
}

}  // namespace sonde::test
