// Measures propagation and reliability analysis on problems whose truth is known.
#include <fmt/format.h>

#include <cctype>
#include <map>

#include "benchmarks.h"
#include "sonde/base/memory.h"
#include "sonde/blas/threads.h"

int main(int argc, char** argv) {
  using namespace sonde::bench;
  sonde::configure_allocator();
  sonde::pin_blas_to_one_thread();
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const std::map<std::string, void (*)(const BenchmarkOptions&)> benchmarks = {
      {"failure", measure_failure_probabilities},
      {"propagation", measure_propagation},
      {"time", measure_propagation_time}};
  if (argc < 2 || !benchmarks.contains(argv[1])) {
    fmt::print(stderr,
               "Usage: bench_uncertainty (failure | propagation | time) [FIRST_SEED-LAST_SEED] "
               "[PROBLEM...] [KEY=VALUE...]\n");
    return 2;
  }
  BenchmarkOptions options;
  for (const std::string& argument : std::vector<std::string>(argv + 2, argv + argc)) {
    if (!argument.empty() && std::isdigit(argument[0]) != 0) {
      options.first_seed = std::stoi(argument);
      options.last_seed = std::stoi(argument.substr(argument.find('-') + 1));
      continue;
    }
    (argument.find('=') == std::string::npos ? options.problems : options.settings)
        .push_back(argument);
  }
  try {
    benchmarks.at(argv[1])(options);
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 1;
  }
}
