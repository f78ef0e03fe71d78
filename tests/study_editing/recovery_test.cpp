// Damaged files, and commands that are killed between their steps.
#include "study_editing/fault_injection_study.h"

namespace sonde::test {

TEST_CASE("a database whose size is not that of its pages is refused, and left as it is") {
  const FaultInjectionStudy study({"budget: {runs: 12}"});
  study.sonde("run");
  const std::string bytes = read_text(study / "study.db");
  for (const int change : {-1, -100, -4096, -5000, 100}) {
    INFO(change);
    std::string damaged = bytes;
    damaged.resize(bytes.size() + change);
    study.write("study.db", damaged);
    check_refused(study.attempt("predict", {"--grid", "3"}), "damaged");
    check_refused(study.attempt("export"), "damaged");
    check_refused(study.attempt("run"), "damaged");
    CHECK(read_text(study / "study.db") == damaged);
  }
}

TEST_CASE("a command that stops at its fit gives the identical study when it is repeated") {
  const bool has_seeds = GENERATE(true, false);
  const std::vector<std::string> command = GENERATE(std::vector<std::string>{"tell", "second.csv"},
                                                    std::vector<std::string>{"discard", "3-9"});
  const auto make_table = [&](int first_row, int row_count) {
    std::string table = has_seeds ? "x,y,seed\n" : "x,y\n";
    for (int i = first_row; i < first_row + row_count; ++i) {
      const double x = std::fmod(std::floor(i / 2.0) * 0.618, 1);
      table += fmt::format("{},{}", x, std::sin(5 * x) + 0.1 * std::sin(i * i));
      table += has_seeds ? fmt::format(",{}\n", i) : "\n";
    }
    return table;
  };
  const FaultInjectionStudy reference({"budget: {runs: 40}"});
  const FaultInjectionStudy stopped({"budget: {runs: 40}"});
  for (const FaultInjectionStudy* study : {&reference, &stopped}) {
    study->tell(make_table(2, 16));
    study->write("second.csv", make_table(18, 10));
  }
  // A failure to store the fit leaves what a kill during the fit would.
  Connection(stopped / "study.db")
      .execute("CREATE TRIGGER stop BEFORE INSERT ON fit BEGIN SELECT raise(ABORT, 'stop'); END");
  REQUIRE(stopped.attempt(command[0], {command[1]}).code != 0);
  Connection(stopped / "study.db").execute("DROP TRIGGER stop");
  for (const FaultInjectionStudy* study : {&reference, &stopped})
    study->sonde(command[0], {command[1]});
  CHECK(stopped.runs() == reference.runs());
  CHECK(stopped.predictions() == reference.predictions());
  CHECK(stopped.sonde("ask") == reference.sonde("ask"));
}

}  // namespace sonde::test
