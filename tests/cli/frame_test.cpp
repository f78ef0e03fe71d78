#include "cli/study_directory.h"

namespace sonde::test {
namespace {

/// Runs a shell line in which $0 is the program.
Outcome run_in_shell(const TempDir& directory, const std::string& line,
                     const std::vector<std::string>& environment = {}) {
  return Process({"/bin/sh", "-c", line, (get_build_dir() / "sonde").string()},
                 {.directory = directory.path(), .environment = environment})
      .wait();
}

}  // namespace

TEST_CASE("every command has help with an example, and a place in the manual") {
  const TempDir directory;
  const std::string overview = get_sonde_output(directory, {"--help"});
  const std::string manual = read_text(get_source_dir() / "docs/commands.md");
  std::vector<std::string> names{"completion", "man"};
  for (const auto& file :
       std::filesystem::directory_iterator(get_source_dir() / "src/sonde/commands/each")) {
    names.push_back(file.path().stem().string());
  }
  for (const std::string& name : names) {
    const std::string help = get_sonde_output(directory, {name, "--help"});
    CHECK_THAT(overview, has("\n  " + name + " "));
    CHECK_THAT(help.substr(help.find("Example")), has("  sonde " + name));
    CHECK(get_sonde_output(directory, {"help", name}) == help);
    CHECK_THAT(manual, has("sonde " + name));

    std::istringstream words(help.substr(help.find("Options:")));
    for (std::string word; words >> word && !word.starts_with("Example");) {
      if (word.starts_with("--"))
        CHECK_THAT(manual, has(word.substr(0, word.find_first_of(",;."))));
    }
  }
  CHECK(get_sonde_output(directory, {"--version"}).starts_with("sonde 1."));
}

TEST_CASE("bad usage exits with 2 and says what to do") {
  const TempDir directory;
  check_refused(run_sonde(directory, {}), "Usage");
  check_refused(run_sonde(directory, {"staus"}), "sonde status");
  check_refused(run_sonde(directory, {"study.yaml"}), "sonde run study.yaml");
  check_refused(run_sonde(directory, {"run"}), "STUDY is missing");
  check_refused(run_sonde(directory, {"run", "a.yaml", "b.yaml"}), "unexpected argument 'b.yaml'");
  check_refused(run_sonde(directory, {"run", "a.yaml", "--jbos=2"}), "--jobs");
  check_refused(run_sonde(directory, {"predict", "a.yaml", "--var", "x"}), "nearest is --variance");
  check_refused(run_sonde(directory, {"predict", "a.yaml", "points.csv"}), "goes after --at");
  check_refused(run_sonde(directory, {"run", "a.yaml", "--jobs"}), "--jobs");
  check_refused(run_sonde(directory, {"run", "a.yaml", "--jobs", "-1"}), "at least 1");
  check_refused(run_sonde(directory, {"run", "a.yaml", "--budget", "2.5"}), "whole number");
  check_refused(run_sonde(directory, {"run", "a.yaml"}), "a.yaml: no such file");
  check_refused(run_sonde(directory, {"predict", "a.yaml", "--variance", "x"}), "bootstrap");
  check_refused(run_sonde(directory, {"fit", "a.csv", "--db", "a.db"}), "--outputs is missing");
}

TEST_CASE("a closed pipe ends a command quietly, and a full device does not") {
  const StudyDirectory directory;
  directory.sonde("run", {"--budget", "12"});
  const Outcome piped = run_in_shell(
      directory, R"({ "$0" predict study.yaml --grid 20000; echo "exit $?" >&2; } | head -n 1)");
  CHECK(piped.err == "exit 0\n");
  check_refused(run_in_shell(directory, R"("$0" export study.yaml > /dev/full)"), "cannot write",
                1);
}

TEST_CASE("a terminal gets a progress bar, and colour unless NO_COLOR is set") {
  const StudyDirectory directory;
  const auto on_terminal = [&](const std::string& arguments, const std::string& no_color) {
    return run_in_shell(directory, "script -qec \"'$0' " + arguments + "\" /dev/null",
                        {"TERM=xterm", "NO_COLOR=" + no_color})
        .out;
  };
  CHECK_THAT(on_terminal("run study.yaml", ""), has("% 0/40 runs") && !has("batch 0:"));
  CHECK_THAT(on_terminal("status study.yaml", ""), has("\x1b[1m"));
  CHECK_THAT(on_terminal("status study.yaml", "1"), has("RMSE") && !has("\x1b"));
}

}  // namespace sonde::test
