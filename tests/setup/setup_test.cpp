// The setup commands: init, schema, completion and man.
#include <sstream>

#include "sonde/config/study_config.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde {
namespace {

using test::get_sonde_output;
using test::has;
using test::run_sonde;
using test::TempDir;

test::Outcome run_program(const TempDir& directory, const std::vector<std::string>& tokens) {
  return test::Process(tokens, {.directory = directory.path()}).wait();
}

TEST_CASE("init writes a study that runs as it stands, and replaces no file without --force") {
  const TempDir directory;
  get_sonde_output(directory, {"init"});
  get_sonde_output(directory, {"run", "study.yaml", "--budget", "12"});
  CHECK(test::Csv(get_sonde_output(directory, {"export", "study.yaml"})).column("status") ==
        std::vector<std::string>(12, "ok"));

  directory.write("study.yaml", "mine");
  CHECK(run_sonde(directory, {"init"}).code == 2);
  CHECK(test::read_text(directory / "study.yaml") == "mine");
  get_sonde_output(directory, {"init", "--force"});
  CHECK(test::read_text(directory / "study.yaml") == get_sonde_output(directory, {"init", "-"}));
}

TEST_CASE("every key that the starter study shows in a comment is valid") {
  std::istringstream lines(get_sonde_output(TempDir(), {"init", "-"}));
  std::string text;
  for (std::string line; std::getline(lines, line);) {
    const std::size_t mark = line.find("# ");
    if (mark != std::string::npos && line[mark + 2] >= 'a' &&
        line.find(": ") != std::string::npos) {
      line.erase(mark, 2);
    }
    text += line + '\n';
  }
  const StudyConfig config = parse_study_config(text);
  CHECK(config.space.size() == 5);
  CHECK(config.executor.jobs == 4);
}

TEST_CASE("init copies a bundled study by name") {
  const TempDir directory;
  get_sonde_output(directory, {"init", "--from", "mm1"});
  CHECK(test::read_text(directory / "study.yaml") ==
        test::read_text(test::get_source_dir() / "configs/mm1.yaml"));
  const test::Outcome unknown = run_sonde(directory, {"init", "other.yaml", "--from", "mm2"});
  CHECK(unknown.code == 2);
  CHECK_THAT(unknown.err, has("mm1"));
}

TEST_CASE("schema prints the schema file") {
  CHECK(get_sonde_output(TempDir(), {"schema"}) ==
        test::read_text(test::get_source_dir() / "schema/study.schema.json"));
}

TEST_CASE("each shell completes commands, options and files") {
  const TempDir directory;
  directory.write("my study.yaml", "");
  for (const std::string shell : {"bash", "zsh", "fish"}) {
    directory.write("script." + shell, get_sonde_output(directory, {"completion", shell}));
  }
  const auto bash = [&](const std::string& line) {
    return run_program(directory,
                       {"bash", "-c",
                        "source script.bash; COMP_WORDS=(" + line +
                            "); "
                            "COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _sonde; printf '%s\\n' "
                            "\"${COMPREPLY[@]}\""})
        .out;
  };
  const auto fish = [&](const std::string& line) {
    const std::string out =
        run_program(directory,
                    {"fish", "--no-config", "-c", "source script.fish; complete -C '" + line + "'"})
            .out;
    return out.substr(0, out.find_first_of("\t\n")) + "\n";
  };
  const auto [line, token] = GENERATE(table<std::string, std::string>({
      {"sonde pre", "predict"},
      {"sonde run --bud", "--budget"},
      {"sonde run my", "my study.yaml"},
      {"sonde status --db my", "my study.yaml"},
      {"sonde completion z", "zsh"},
  }));
  CHECK(bash(line) == token + "\n");
  CHECK(fish(line) == token + "\n");
  CHECK(run_program(directory, {"zsh", "-n", "script.zsh"}).code == 0);
}

TEST_CASE("every man page renders with no warning") {
  const TempDir directory;
  get_sonde_output(directory, {"man", "--folder", "pages"});
  const test::Outcome pages =
      run_program(directory, {"sh", "-c", "groff -man -ww -Tutf8 -P-cbou pages/*"});
  CHECK(pages.err.empty());
  CHECK_THAT(pages.out, has("SONDE-PREDICT(1)") && has("--budget RUNS") && has("EXIT STATUS"));
  CHECK(get_sonde_output(directory, {"man", "run"}) ==
        test::read_text(directory / "pages/sonde-run.1"));
  CHECK(run_sonde(directory, {"man", "rnu"}).code == 2);
}

}  // namespace
}  // namespace sonde
