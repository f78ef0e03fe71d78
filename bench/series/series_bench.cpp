// The cost of summarising a series of 10^7 values against one of 10^6, and the peak memory.
#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <ctime>
#include <vector>

#include "sonde/stats/random.h"
#include "sonde/stats/series.h"

namespace {

constexpr std::size_t kShort = 1'000'000;
constexpr std::size_t kLong = 10'000'000;
constexpr double kTargetRatio = 12;

double get_peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

double measure_cpu_milliseconds(std::span<const double> values, sonde::SeriesEstimator estimator) {
  const std::clock_t start = std::clock();
  sonde::summarize_series(values, {.estimator = estimator});
  return 1000 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

}  // namespace

int main() {
  sonde::Random random(1);
  std::vector<double> values(kLong);
  double value = 0;
  for (double& entry : values) entry = value = 0.9 * value + random.uniform() - 0.5;
  const double baseline_megabytes = get_peak_megabytes();

  bool meets_target = true;
  fmt::print("estimator  ms for 1e6  ms for 1e7  ratio (target {})\n", kTargetRatio);
  for (const auto& entry : sonde::kSeriesEstimators) {
    double short_milliseconds = sonde::kInfinity;
    double long_milliseconds = sonde::kInfinity;
    for (int repeat = 0; repeat < 7; ++repeat) {
      short_milliseconds =
          std::min(short_milliseconds,
                   measure_cpu_milliseconds(std::span(values).first(kShort), entry.value));
      long_milliseconds =
          std::min(long_milliseconds, measure_cpu_milliseconds(values, entry.value));
    }
    fmt::print("{:9}  {:10.1f}  {:10.1f}  {:5.1f}\n", entry.name, short_milliseconds,
               long_milliseconds, long_milliseconds / short_milliseconds);
    meets_target = meets_target && long_milliseconds <= kTargetRatio * short_milliseconds;
  }
  fmt::print("peak memory: {:.1f} MB, of which {:.1f} MB is the program and the series itself\n",
             get_peak_megabytes(), baseline_megabytes);
  return meets_target ? 0 : 1;
}
