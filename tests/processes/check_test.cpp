#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

struct CheckFixture {
  Outcome run_check(const std::string& script, std::vector<std::string> flags = {}) const {
    directory.write("sim", "#!/bin/sh\necho >>started\n" + script + "\n");
    directory.write(
        "study.yaml",
        "factors: {x: {range: [1, 2]}}\noutputs: [y]\nbudget: {runs: 100000000, time: 2h}\n"
        "simulator: {command: [./sim, '{x}', 'a b', '{seed}']}\n");
    flags.insert(flags.begin(), {"check", "study.yaml"});
    return run_sonde(directory, flags);
  }

  TempDir directory;
};

TEST_CASE_METHOD(CheckFixture, "check shows the command, what was read and the duration") {
  const Outcome outcome = run_check("echo warming up; echo 7.$3");
  CHECK(outcome.code == 0);
  CHECK_THAT(outcome.out, has("./sim 1.5 'a b' ") && has("warming up") && has("y = 7.") &&
                              has("Estimated duration: 2h"));
  CHECK(outcome.err.empty());
  CHECK(!std::filesystem::exists(directory / "study.db"));
  CHECK(!std::filesystem::exists(directory / "study.runs"));
}

TEST_CASE_METHOD(CheckFixture, "check warns of a simulator that ignores its seed") {
  CHECK(run_check("echo 1", {"--once"}).err.empty());
  CHECK(read_text(directory / "started") == "\n");
  CHECK_THAT(run_check("echo 1").err, has("ignore its seed") && has("the same outputs"));
  CHECK_THAT(run_check("echo $$").err, has("ignore its seed") && has("different outputs"));
}

TEST_CASE_METHOD(CheckFixture, "check distinguishes a failed run from an invalid study") {
  const Outcome failed = run_check("echo no licence >&2; echo z = 1");
  CHECK(failed.code == 3);
  CHECK_THAT(failed.out, has("no licence") && has("z = 1") && has(R"({"y": 1.5})"));
  CHECK_THAT(failed.err, has("output y is missing"));
  CHECK(run_check("true", {"--set", "simulator.command=[./absent]"}).code == 2);
}

}  // namespace
}  // namespace sonde::test
