// Resuming a study after its simulator has changed.
#include "study_editing/fault_injection_study.h"

namespace sonde::test {
namespace {

/// The simulator prints `y = FORMULA`, of x, of u (uniform, from the seed) and of v (uniform, from
/// the number of calls so far, so that no run can be reproduced).
class EditableStudy : public FaultInjectionStudy {
 public:
  explicit EditableStudy(const std::string& formula, const std::string& outputs = "[y]")
      : FaultInjectionStudy({"budget: {runs: 24}", "outputs: " + outputs}) {
    edit(formula);
  }

  void edit(const std::string& formula, const std::string& comment = "") const {
    write("sim.sh", fmt::format(R"sh(#!/bin/sh
# {}
echo "$1" >> calls
exec awk -v x="$2" -v seed="$3" -v n="$(wc -l < calls)" 'BEGIN {{
  u = seed % 1000 / 1000; v = n * n * 7919 % 1009 / 1009
  printf "y = %.17g\ntime = %.17g\n", ({}), v
}}'
)sh",
                                comment, formula));
  }
};

}  // namespace

TEST_CASE(
    "an edit that changes the results is refused until the old runs are discarded or forced") {
  const EditableStudy study("x + 4 * u");
  study.sonde("run");
  const Csv runs = study.runs();
  const std::string predictions = study.predictions();
  study.edit("x + 4 * u + 0.01");
  const Outcome refused = study.attempt("run", {"--budget", "30"});
  check_refused(refused, "./sim.sh has changed");
  CHECK_THAT(refused.err, has("sonde discard study.yaml 1-24") && has("--force"));
  CHECK(study.calls().size() <= 24 + 3);
  CHECK(study.runs() == runs);
  CHECK(study.predictions() == predictions);
  CHECK(study.status()["budget"]["runs"] == 24);
  CHECK_FALSE(study.exists("study.runs"));

  const std::size_t call_count = study.calls().size();
  SECTION("discarded") {
    study.sonde("discard", {"1-24"});
    study.sonde("run");
    CHECK(study.calls().size() == call_count + 24);
    study.sonde("discard", {"--undo"});
    check_refused(study.attempt("run"), "sonde discard study.yaml 1-24");
  }
  SECTION("forced once") {
    study.sonde("run", {"--force"});
    study.sonde("run", {"--budget", "30"});
    CHECK(study.calls().size() == call_count + 6);
  }
  SECTION("reverted") {
    study.edit("x + 4 * u");
    study.sonde("run", {"--budget", "30"});
    CHECK(study.calls().size() == call_count + 6);
  }
}

TEST_CASE("a harmless edit costs three replays, once, and leaves the study identical") {
  const EditableStudy edited("x + u");
  const EditableStudy reference("x + u");
  edited.sonde("run");
  reference.sonde("run");
  edited.edit("x + u", "a comment");
  edited.sonde("run");
  for (const EditableStudy* study : {&edited, &reference}) study->sonde("run", {"--budget", "30"});
  CHECK(edited.calls().size() == 30 + 3);
  CHECK(edited.runs() == reference.runs());
  CHECK(edited.predictions() == reference.predictions());
}

TEST_CASE("a simulator that is not reproducible is compared statistically") {
  const EditableStudy study("x + v");
  study.sonde("run");
  study.edit("x + v", "a comment");
  study.sonde("run");
  CHECK(study.calls().size() == 24 + 3);
  study.edit("x + v + 2");
  check_refused(study.attempt("run"), "the stored runs predict");
  CHECK(study.calls().size() == 24 + 6);
}

TEST_CASE("an irreproducible output does not hide a small change of another") {
  const EditableStudy study("x + u", "[y, time]");
  study.sonde("run");
  study.edit("x + u", "a comment");
  study.sonde("run");
  study.edit("x + u + 0.001");
  check_refused(study.attempt("run"), "with the same seed now gives");
}

TEST_CASE("a changed binary output is distinguished from a random tie") {
  const EditableStudy seeded("u > 0.5");
  seeded.sonde("run");
  seeded.edit("u <= 0.5");
  check_refused(seeded.attempt("run"), "with the same seed now gives");
  const EditableStudy unseeded("v > 0.5");
  unseeded.sonde("run");
  unseeded.edit("v > 0.5", "a comment");
  CHECK(unseeded.attempt("run").code == 0);
}

TEST_CASE("an edit that breaks the simulator stores nothing") {
  const EditableStudy study("x + u");
  study.sonde("run");
  study.edit("x +* u");
  check_refused(study.attempt("run", {"--budget", "30"}), "fails on stored runs", 3);
  CHECK(study.status()["runs"] == nlohmann::json{{"ok", 24}, {"failed", 0}, {"pending", 0}});
}

TEST_CASE("imported scripts and data files belong to the simulator, and its log does not") {
  const FaultInjectionStudy study(
      {"budget: {runs: 12}", R"(simulator: {command: [./sim.sh, "{x}", "{seed}", offset.txt]})"});
  study.write("sim.sh",
              "#!/bin/sh\necho run >> sim.log\n. ./lib.sh\n"
              "echo \"y = $(($2 % 100 * gain + $(cat $3)))\"\n");
  study.write("lib.sh", "gain=$(cat gain.dat)\n");
  study.write("gain.dat", "2\n");
  study.write("offset.txt", "0\n");
  study.write("sim.log", "");
  study.sonde("run");
  CHECK_THAT(study.run_for_stderr("run", {"--budget", "14"}), !has("changed"));
  CHECK(study.status()["versions"].size() == 1);
  const std::string name = GENERATE("lib.sh", "gain.dat", "offset.txt");
  study.write(name, name == "lib.sh" ? "gain=1000\n" : "1000\n");
  check_refused(study.attempt("run"), name + " has changed");
}

TEST_CASE("a link to another file of the same name is a change") {
  const FaultInjectionStudy study({"budget: {runs: 12}"});
  const auto link_to = [&](const std::string& directory, const std::string& content) {
    std::filesystem::create_directory(study / directory);
    study.write(directory + "/mesh", content);
    study.write_study(
        {"budget: {runs: 12}",
         fmt::format(
             R"(simulator: {{command: [cat, mesh], deterministic: true, link_files: [{}/mesh]}})",
             directory)});
  };
  link_to("coarse", "y = 1\n");
  study.sonde("run");
  link_to("fine", "y = 2\n");
  check_refused(study.attempt("run"), "mesh has changed");
}

TEST_CASE("an edit during the study is verified before its results are stored") {
  const std::string jobs = GENERATE("1", "3");
  const int offset = GENERATE(0, 1);
  const FaultInjectionStudy study({"budget: {runs: 20}"});
  const auto make_script = [](int y_offset, const std::string& extra_line) {
    return fmt::format("#!/bin/sh\n{}\necho \"y = {}.$3\"\n", extra_line, y_offset);
  };
  study.write("next", make_script(offset, ""));
  study.write(
      "sim.sh",
      make_script(
          0, fmt::format("if [ $1 = 5 ]; then sleep 0.2; mv {0}/next {0}/sim.sh; fi; sleep 0.05",
                         study.path().string())));
  const Outcome outcome = study.attempt("run", {"--jobs", jobs});
  if (outcome.code == 0) CHECK(study.count("ok") == 20);
  CHECK(outcome.code == (offset == 0 ? 0 : 2));
  CHECK_THAT(outcome.err, has("./sim.sh has changed"));
  for (const double y : study.runs().numbers("y")) CHECK(y < 1);
}

TEST_CASE("runs of another simulator are merged only with --force") {
  const EditableStudy study("x + u");
  study.sonde("run", {"--db", "other.db", "--seed", "2"});
  study.edit("x + u + 1");
  study.sonde("run");
  check_refused(study.attempt("tell", {"other.db"}), "another version of ./sim.sh");
  CHECK(study.count("ok") == 24);
  study.sonde("tell", {"other.db", "--force"});
  CHECK_THAT(study.run_for_stderr("run"), !has("changed"));
}

}  // namespace sonde::test
