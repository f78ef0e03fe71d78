// Measures the design policy on problems whose truth is known.
#include <fmt/format.h>

#include <algorithm>

#include "benchmarks.h"
#include "sonde/base/memory.h"
#include "sonde/base/text.h"
#include "sonde/blas/threads.h"

namespace {

int print_usage() {
  fmt::print(stderr,
             "Usage: bench_design (BENCHMARK | all) [SEEDS] [PROBLEM...] [KEY=VALUE...]\n\n");
  for (const sonde::bench::Benchmark& benchmark : sonde::bench::get_benchmarks()) {
    fmt::print(stderr, "  {:12}{}\n", benchmark.name, benchmark.description);
  }
  return 2;
}

int run_benchmarks(const std::vector<std::string>& arguments) {
  if (arguments.empty()) return print_usage();
  sonde::bench::BenchmarkOptions options;
  for (auto argument = arguments.begin() + 1; argument != arguments.end(); ++argument) {
    if (const std::optional<double> seed_count = sonde::parse_number(*argument)) {
      if (!(*seed_count >= 1 && *seed_count <= 1e6)) return print_usage();
      options.seed_count = static_cast<int>(*seed_count);
    } else {
      (argument->find('=') == std::string::npos ? options.problems : options.settings)
          .push_back(*argument);
    }
  }
  bool is_known = false;
  for (const sonde::bench::Benchmark& benchmark : sonde::bench::get_benchmarks()) {
    if (arguments.front() != benchmark.name && arguments.front() != "all") continue;
    is_known = true;
    fmt::print("{}: {}; mean (standard error) of {} seeds\n", benchmark.name, benchmark.description,
               options.seed_count);
    benchmark.measure(options);
  }
  return is_known ? 0 : print_usage();
}

}  // namespace

int main(int argc, char** argv) {
  sonde::configure_allocator();
  sonde::pin_blas_to_one_thread();
  try {
    return run_benchmarks({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
