// A study whose simulator has injectable faults.
#pragma once

#include <set>

#include "cli/study_directory.h"
#include "sonde/base/numbers.h"
#include "sonde/store/sqlite.h"

namespace sonde::test {

/// The simulator gives y = k (x - 0.8)^2 plus noise, and cost = 10 + x. While the file `wild` holds
/// a run's number, that run gives 1e200; while `broken` exists, runs fail above x = 0.6.
class FaultInjectionStudy : public StudyDirectory {
 public:
  static constexpr const char* kScript = R"sh(#!/bin/sh
echo "$1" >> calls
exec awk -v run="$1" -v x="$2" -v seed="$3" -v k="${4:-2}" 'BEGIN {
  if ((getline line < "broken") >= 0 && x > 0.6) exit 5
  y = k * (x - 0.8) ^ 2 + (seed % 1000 - 499.5) / 50000
  if ((getline line < "wild") > 0 && line == run) y = 1e200
  printf "y = %.17g\ncost = %.17g\n", y, 10 + x
}'
)sh";

  explicit FaultInjectionStudy(const std::vector<std::string>& sections = {"budget: {runs: 20}"}) {
    write("sim.sh", kScript);
    write_study(sections);
  }

  nlohmann::json run_json(const std::string& command,
                          std::vector<std::string> arguments = {}) const {
    arguments.emplace_back("--json");
    return nlohmann::json::parse(sonde(command, std::move(arguments)));
  }
  /// Standard error of a command that must succeed.
  std::string run_for_stderr(const std::string& command,
                             std::vector<std::string> arguments = {}) const {
    const Outcome outcome = attempt(command, std::move(arguments));
    INFO(outcome.err);
    REQUIRE(outcome.code == 0);
    return outcome.err;
  }
  std::string query(const std::string& sql) const {
    return Connection(path() / "study.db").query_text(sql);
  }
  std::string tell(const std::string& table) const {
    write("told.csv", table);
    return sonde("tell", {"told.csv"});
  }
};

template <class Value>
bool are_distinct(const std::vector<Value>& values) {
  return std::set(values.begin(), values.end()).size() == values.size();
}

}  // namespace sonde::test
