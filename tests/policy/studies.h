// Small studies in memory, for the tests of the policy.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <string>

#include "sonde/stats/random.h"
#include "sonde/study/in_memory.h"

namespace sonde::test {

inline const std::string kLine = "factors: {x: {range: [0, 1]}}\noutputs: [y]\n";
inline const std::string kSquare =
    "factors: {a: {range: [0, 1]}, b: {range: [0, 1]}}\noutputs: [y]\n";
/// The outputs of a run; none for a failure.
using Outputs = std::function<std::vector<double>(const Run&, Random&)>;

inline Simulate make_simulator(const Outputs& outputs) {
  return [outputs](const Run& run) {
    Random random(run.seed);
    RunResult result;
    for (const double value : outputs(run, random)) result.outputs.push_back({.value = value});
    result.status = result.outputs.empty() ? RunStatus::failed : RunStatus::ok;
    return result;
  };
}

inline Snapshot run_test_study(const std::string& yaml, const Outputs& outputs, int seed = 1) {
  return run_in_memory(parse_study_config(yaml + "seed: " + std::to_string(seed) + "\n"),
                       make_simulator(outputs));
}

inline double wave(const Point& x) { return std::sin(6 * x.front()) + std::cos(4 * x.back()); }

inline Outputs make_noisy_wave(double sd) {
  return [sd](const Run& run, Random& random) {
    return std::vector{wave(run.point) + sd * random.normal()};
  };
}

inline std::map<Point, int> count_runs_by_point(const Snapshot& study) {
  std::map<Point, int> counts;
  for (const Run& run : study.runs) ++counts[run.point];
  return counts;
}

/// Of the second half of the runs.
inline double compute_late_fraction(const Snapshot& study,
                                    const std::function<bool(const Run&)>& holds) {
  const std::ptrdiff_t half = std::ssize(study.runs) / 2;
  return static_cast<double>(std::count_if(study.runs.end() - half, study.runs.end(), holds)) /
         static_cast<double>(half);
}

}  // namespace sonde::test
