// A small study and its simulator, for tests of the loop.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/space/run.h"
#include "sonde/stats/random.h"

namespace sonde::test {

inline StudyConfig make_toy_config(const std::vector<std::string>& overrides = {}) {
  return parse_study_config(
      "factors: {x: {range: [0, 1]}}\n"
      "outputs: [y]\n"
      "budget: {runs: 80}\n"
      "design: {pilot: {points: 8, replications: 3}}\n",
      "toy", ".", overrides);
}

inline double compute_toy_mean(double x) { return std::sin(6 * x); }

inline RunResult simulate_toy(const Run& run) {
  return {.status = RunStatus::ok,
          .outputs = {{compute_toy_mean(run.point[0]) + 0.1 * Random(run.seed).normal()}}};
}

inline RunResult make_toy_failure() {
  return {.status = RunStatus::failed, .cause = "exit code 1", .detail = "no licence"};
}

}  // namespace sonde::test
