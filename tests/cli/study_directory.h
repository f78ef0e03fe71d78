// A directory with a small study of a real process, for tests of the commands.
#pragma once

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "sonde/base/text.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {

/// The simulator gives y = x^2 plus noise from the seed, and notes each run in `calls`. While the
/// file `fail_from` or `hang_from` holds a run number, it fails or hangs from that run on.
class StudyDirectory : public TempDir {
 public:
  StudyDirectory() {
    write("sim.sh", R"sh(#!/bin/sh
echo "$1" >> calls
if [ -f fail_from ] && [ "$1" -ge "$(cat fail_from)" ]; then echo "no licence" >&2; exit 7; fi
if [ -f hang_from ] && [ "$1" -ge "$(cat hang_from)" ]; then touch hanging; exec sleep 600; fi
awk "BEGIN { printf \"y = %.17g\n\", $2 * $2 + ($3 % 1000 - 499.5) / 5000 }"
)sh");
    write("calls", "");
    write_study();
  }

  /// Each of `sections` replaces the one of its name, as in "budget: {runs: 5}".
  void write_study(const std::vector<std::string>& sections = {}) const {
    std::vector<std::string> lines = sections;
    for (const std::string usual :
         {"factors: {x: {range: [0, 1]}}", "outputs: [y]", "budget: {runs: 40}",
          R"(simulator: {command: [./sim.sh, "{run}", "{x}", "{seed}"]})",
          "design: {pilot: {points: 6, replications: 2}}"}) {
      const std::string key = usual.substr(0, usual.find(':') + 1);
      const auto replaces = [&](const std::string& line) { return line.starts_with(key); };
      if (std::none_of(sections.begin(), sections.end(), replaces)) lines.push_back(usual);
    }
    write("study.yaml", join(lines, "\n") + "\n");
  }

  /// Runs a command on study.yaml.
  Outcome attempt(const std::string& command, std::vector<std::string> arguments = {}) const {
    arguments.insert(arguments.begin(), {command, "study.yaml"});
    return run_sonde(*this, arguments);
  }
  /// The same, for a command that must succeed.
  std::string sonde(const std::string& command, std::vector<std::string> arguments = {}) const {
    arguments.insert(arguments.begin(), {command, "study.yaml"});
    return get_sonde_output(*this, arguments);
  }
  Process start(std::vector<std::string> arguments = {}) const {
    arguments.insert(arguments.begin(), {"sonde", "run", "study.yaml"});
    return Process(arguments, {.directory = path()});
  }

  nlohmann::json status() const { return nlohmann::json::parse(sonde("status", {"--json"})); }
  int count(const std::string& kind) const { return status()["runs"][kind]; }
  /// The export, timings aside.
  Csv runs() const { return Csv(sonde("export")).drop_column("seconds"); }
  std::string predictions() const { return sonde("predict", {"--grid", "9"}); }
  bool exists(const std::string& name) const { return std::filesystem::exists(path() / name); }
  void remove(const std::string& name) const { std::filesystem::remove(path() / name); }

  std::vector<std::string> calls() const {
    std::istringstream text(read_text(path() / "calls"));
    return {std::istream_iterator<std::string>(text), {}};
  }

  /// What the simulator would answer to the output of `ask`, as a table for `tell`.
  static std::string make_results_table(const Csv& asked) {
    std::string table = "run,y\n";
    for (std::size_t i = 0; i < asked.rows.size(); ++i) {
      const double x = asked.numbers("x")[i];
      const double y = x * x + (std::fmod(asked.numbers("seed")[i], 1000) - 499.5) / 5000;
      table += fmt::format("{},{}\n", asked.column("run")[i], y);
    }
    return table;
  }
};

/// Checks the exit code, and that the message contains `message`.
inline void check_refused(const Outcome& outcome, const std::string& message, int code = 2) {
  INFO(outcome.err);
  CHECK(outcome.code == code);
  CHECK_THAT(outcome.err, has(message));
  CHECK(outcome.out.empty());
}

}  // namespace sonde::test
