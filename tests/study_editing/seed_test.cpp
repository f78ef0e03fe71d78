// Simulators that get no seed, and the other diagnoses that `run` shares with `check`.
#include "study_editing/fault_injection_study.h"

namespace sonde::test {

TEST_CASE("every answer of a simulator with a fixed seed says that it is one sample path") {
  const std::string simulator = R"(simulator: {command: [./sim.sh, "{run}", "{x}", 7])";
  const FaultInjectionStudy study({simulator + "}", "goal: {minimize: y}"});
  const auto mentions_single_path = has("one sample path");
  CHECK_THAT(study.run_for_stderr("run"), mentions_single_path);
  CHECK_THAT(study.run_for_stderr("predict", {"--grid", "3"}), mentions_single_path);
  for (const char* command : {"optimum", "status", "validate"}) {
    INFO(command);
    CHECK_THAT(study.sonde(command), has("sample path"));
    CHECK_THAT(study.sonde(command, {"--json"}), mentions_single_path);
  }
  CHECK_THAT(study.sonde("sensitivity", {"--json"}), mentions_single_path);
  CHECK_THAT(study.sonde("report", {"-o", "-"}), mentions_single_path);
  CHECK(study.run_json("validate")["outputs"]["y"]["trust"] == "unknown");
  CHECK(study.status()["outputs"]["y"]["single_sample_path"] == true);

  study.write_study({simulator + ", deterministic: true}", "goal: {minimize: y}"});
  CHECK(study.run_json("validate")["outputs"]["y"]["trust"] == "good");
  CHECK(study.run_for_stderr("predict", {"--grid", "3"}).empty());
  CHECK_THAT(study.run_for_stderr("run"), !has("seed"));
}

TEST_CASE("run and check give the same diagnoses") {
  const std::string command = GENERATE("run", "check");
  const auto diagnose = [&](const std::string& arguments, const std::string& keys = "") {
    return FaultInjectionStudy(
               {"budget: {runs: 12}",
                fmt::format("simulator: {{command: [./sim.sh, 1, {}]{}}}", arguments, keys)})
        .run_for_stderr(command);
  };
  CHECK_THAT(diagnose(R"("{x}", "{seed}")"), !has("warning"));
  CHECK_THAT(diagnose(R"(0.5, "{seed}")"), has("'x' reaches the simulator nowhere"));
  CHECK_THAT(diagnose(R"("{x}", 7, 2, "{seed}")"), has("different seeds gave the same outputs"));
  CHECK_THAT(diagnose(R"("{x}", "{run}")"), has("gets no seed") && !has("sample path"));
  CHECK_THAT(diagnose(R"("{x}", "{seed}")", ", deterministic: true"),
             has("is declared deterministic"));
}

}  // namespace sonde::test
