#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace sonde::bench {

struct BenchmarkOptions {
  int first_seed = 1;
  int last_seed = 20;
  /// All if empty.
  std::vector<std::string> problems;
  /// Each is "key=value", as for --set.
  std::vector<std::string> settings;

  bool includes(const std::string& problem) const {
    return problems.empty() || std::ranges::count(problems, problem) > 0;
  }
};

/// Studies with `goal: {estimate: ...}`, against known failure probabilities.
void measure_failure_probabilities(const BenchmarkOptions& options);
/// The mean and the 95th percentile of corpus simulators, against plain Monte Carlo.
void measure_propagation(const BenchmarkOptions& options);
/// The CPU time of `propagate`, as a multiple of that of a default fit.
void measure_propagation_time(const BenchmarkOptions& options);

/// The smallest of `values` that at least the fraction `level` of them do not exceed.
inline double compute_quantile(std::vector<double> values, double level) {
  const auto nth = values.begin() + std::lround(std::ceil(level * std::ssize(values) - 1e-9)) - 1;
  std::ranges::nth_element(values, nth);
  return *nth;
}

}  // namespace sonde::bench
