#pragma once

#include "problems.h"

namespace sonde::bench {

struct BenchmarkOptions {
  int seed_count = 20;
  /// Replaces a benchmark's default list of problems.
  std::vector<std::string> problems;
  /// Applied to every study.
  Settings settings;
};

struct Benchmark {
  std::string name;
  std::string description;
  void (*measure)(const BenchmarkOptions&);
};

const std::vector<Benchmark>& get_benchmarks();

}  // namespace sonde::bench
