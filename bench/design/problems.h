// Simulators whose true means are known, and studies of them in memory.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "sonde/stats/random.h"
#include "sonde/study/in_memory.h"

namespace sonde::bench {

using Response = std::function<double(const Point&)>;

struct Problem {
  std::string name;
  /// The `factors` of a study file.
  std::string factors;
  int budget = 500;
  Response mean;
  /// The standard deviation of normal noise, given the point and its mean.
  std::function<double(const Point&, double)> sd;
  /// Replaces the normal noise if given.
  std::function<double(const Point&, Random&)> run;

  double simulate(const Point& point, Random& random) const;
};

/// mm1, forrester, branin, camel, ridge, hartmann3, friedman or hartmann6.
Problem find_problem(const std::string& name);

RunResult make_ok_result(const std::vector<double>& values);

/// Settings are "key=value", as for --set.
using Settings = std::vector<std::string>;

/// A study with the one output y, unless the settings say otherwise.
Snapshot run_study(const Problem& problem, int seed, Settings settings,
                   const Simulate& simulate = {});

/// Top-fidelity locations at which to compare a model with the truth.
std::vector<Location> make_test_locations(const Space& space, std::size_t count = 2048);

struct Errors {
  double rmse = 0;
  /// The RMSE after subtracting the mean error: that of differences, divided by sqrt(2).
  double centered_rmse = 0;
  /// The coverage of the 95% intervals.
  double coverage = 0;
};
Errors compute_errors(const Snapshot& study, const Response& truth);

}  // namespace sonde::bench
