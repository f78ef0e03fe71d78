// Test problems whose true mean is known.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "sonde/base/numbers.h"
#include "sonde/space/space.h"
#include "sonde/stats/random.h"

namespace sonde::bench {

struct TestProblem {
  std::string name;
  /// "peers" have a reference RMSE from hetGP. Defaults were tuned on those and on "tuning", never
  /// on "confirming".
  std::string set;
  /// The study file, without its seed.
  std::string study;
  /// If absent, the true mean is estimated from many runs.
  std::function<double(const Point&)> mean;
  /// Simulates one run, given the mean. If absent, the study's plugin is used.
  std::function<double(double mean, const Point&, Random&)> run;
  double hetgp_rmse = kNaN;
};

std::vector<TestProblem> make_test_problems();

}  // namespace sonde::bench
