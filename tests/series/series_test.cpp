#include "sonde/stats/series.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"
#include "sonde/stats/replications.h"
#include "sonde/stats/series_estimators.h"
#include "support/catch.h"

namespace sonde {
namespace {

using Estimator = SeriesEstimator;

/// Stationary, with variance 1 and variance parameter (1 + phi) / (1 - phi).
std::vector<double> simulate_ar1(std::size_t length, double phi, Random& random) {
  std::vector<double> values(length);
  const double innovation_scale = std::sqrt(3 * (1 - phi * phi));
  double value = random.normal();
  for (double& entry : values)
    entry = value = phi * value + innovation_scale * (2 * random.uniform() - 1);
  return values;
}

/// Waiting times of an M/M/1 queue with arrival rate 1, by Lindley's recursion. The steady-state
/// mean is 1 / (service_rate (service_rate - 1)). A NaN `wait` starts in steady state.
std::vector<double> simulate_mm1(std::size_t length, double service_rate, double wait,
                                 Random& random) {
  const auto draw_exponential = [&](double rate) { return -std::log(random.uniform()) / rate; };
  if (std::isnan(wait)) {
    wait = random.uniform() * service_rate < 1 ? draw_exponential(service_rate - 1) : 0;
  }
  std::vector<double> waits(length);
  for (double& entry : waits) {
    entry = wait;
    wait += draw_exponential(service_rate);
    wait = std::max(wait - draw_exponential(1), 0.0);
  }
  return waits;
}

/// The estimators as they are defined, in O(nm) time.
double estimate_by_definition(std::vector<double> y, std::size_t batch, Estimator estimator) {
  y.erase(y.begin(), y.begin() + static_cast<std::ptrdiff_t>(y.size() % batch));
  const long double n = y.size();
  const long double m = batch;
  const long double mean = std::accumulate(y.begin(), y.end(), 0.0L) / n;
  std::vector<long double> s{0};
  for (const double value : y) s.push_back(s.back() + (value - mean));

  long double squared_batch_sums = 0, squared_areas = 0, squares = 0, window_count = 0;
  const std::size_t stride = estimator >= Estimator::obm ? 1 : batch;
  for (std::size_t i = 0; i + batch <= y.size(); i += stride, ++window_count) {
    const long double batch_sum = s[i + batch] - s[i];
    long double area = 0;
    for (std::size_t j = 1; j <= batch; ++j) {
      const long double t = j / m;
      const long double bridge = (t * batch_sum + s[i] - s[i + j]) / std::sqrt(m);
      area += std::sqrt(840.0L) * (3 * t * t - 3 * t + 0.5L) * bridge / m;
      squares += (-24 + 150 * t - 150 * t * t) * bridge * bridge / m;
    }
    squared_areas += area * area;
    squared_batch_sums += batch_sum * batch_sum;
  }
  if (estimator == Estimator::nbm)
    return static_cast<double>(squared_batch_sums / (m * (window_count - 1)));
  if (estimator == Estimator::obm)
    return static_cast<double>(n * squared_batch_sums / (m * window_count * (n - m)));
  const bool is_area = estimator == Estimator::na || estimator == Estimator::oa;
  return static_cast<double>((is_area ? squared_areas : squares) / window_count);
}

TEST_CASE("the six estimators give the exact values of a twelve-value series") {
  const std::vector<double> values{3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8};
  const std::array exact{13.083333, 4.956055, 5.240234, 7.25, 5.935872, 6.227214};
  for (std::size_t i = 0; i < exact.size(); ++i) {
    CAPTURE(kSeriesEstimators[i].name);
    const auto summary =
        summarize_series(values, {.estimator = kSeriesEstimators[i].value, .batch = 4});
    CHECK(summary.variance * 12 == Approx(exact[i]).margin(1e-6).epsilon(0));
    CHECK(summary.mean == Approx(52.0 / 12));
  }
}

TEST_CASE("the linear-time estimators agree with their definitions") {
  Random random(1);
  for (int trial = 0; trial < 150; ++trial) {
    const std::size_t batch = trial == 0 ? 700 : 2 + random.uniform_index(50);
    const std::size_t length = 2 * batch + random.uniform_index(6 * batch);
    auto values = simulate_ar1(length, 1.98 * random.uniform() - 0.99, random);
    const double scale = std::pow(10, 30 * random.uniform() - 15);
    const double offset = trial % 2 == 0 ? 0 : 1e6;
    const double drift = trial % 3 == 0 ? 0.5 : 0;
    for (std::size_t i = 0; i < length; ++i) values[i] = scale * (values[i] + offset + drift * i);
    for (const auto& entry : kSeriesEstimators) {
      CAPTURE(trial, entry.name, batch, length);
      CHECK(
          estimate_variance_parameter(values, batch, entry.value) / square(scale) ==
          Approx(estimate_by_definition(values, batch, entry.value) / square(scale)).epsilon(1e-8));
    }
  }
}

TEST_CASE("on an AR(1) series the estimators have their expectations and degrees of freedom") {
  constexpr int kRunCount = 600;
  const std::array expected{18.811, 18.932, 18.923, 18.811, 18.932, 18.923};
  std::array<std::vector<Replicate>, 6> estimates;
  Random random(2);
  for (int run = 0; run < kRunCount; ++run) {
    const auto values = simulate_ar1(20'000, 0.9, random);
    for (std::size_t i = 0; i < estimates.size(); ++i) {
      estimates[i].push_back(
          {.value = estimate_variance_parameter(values, 1000, kSeriesEstimators[i].value)});
    }
  }
  for (std::size_t i = 0; i < estimates.size(); ++i) {
    CAPTURE(kSeriesEstimators[i].name);
    const auto summary = summarize_replicates(estimates[i]);
    CHECK(std::abs(summary.mean - expected[i]) < 3.5 * std::sqrt(summary.variance / kRunCount));
    CHECK(2 * square(summary.mean) / summary.variance ==
          Approx(get_estimator_dof(kSeriesEstimators[i].value, 20)).epsilon(0.2));
  }
}

TEST_CASE("the warm-up is dropped as given, or chosen automatically") {
  Random random(3);
  auto values = simulate_ar1(20'000, 0.5, random);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] += 50 * std::exp(-(i / 200.0));

  const auto automatic = summarize_series(values, {});
  CHECK(automatic.warmup > 600);
  CHECK(automatic.warmup < 2500);
  CHECK(std::abs(automatic.mean) < 4 * std::sqrt(automatic.variance));
  CHECK_FALSE(automatic.too_short);

  const auto fixed = summarize_series(values, {.warmup = 7, .batch = 1000});
  CHECK(fixed.warmup == 7);
  CHECK(fixed.length == 20'000);
  CHECK(fixed.mean == Approx(std::accumulate(values.begin() + 7, values.end(), 0.0) / 19'993));
  CHECK(summarize_series(values, {.batch = 9900}).warmup == 200);
}

TEST_CASE("the automatic warm-up leaves no bias from a steady, empty or congested start") {
  constexpr int kRunCount = 1000;
  const auto [service_rate, initial_wait] = GENERATE(table<double, double>(
      {{1.1, kNaN}, {1.1, 0}, {1.25, kNaN}, {1.25, 0}, {1.25, 100}, {2, kNaN}, {2, 0}}));
  CAPTURE(service_rate, initial_wait);
  Random random(6);
  std::vector<Replicate> means;
  for (int run = 0; run < kRunCount; ++run) {
    const auto waits = simulate_mm1(2000, service_rate, initial_wait, random);
    means.push_back({.value = summarize_series(waits, {}).mean});
  }
  const auto summary = summarize_replicates(means);
  CHECK(std::abs(summary.mean - 1 / (service_rate * (service_rate - 1))) <
        3.5 * std::sqrt(summary.variance / kRunCount));
}

TEST_CASE("the 95% interval of one run covers the mean of an AR(1) series") {
  constexpr int kRunCount = 600;
  const double phi = GENERATE(0.0, 0.9, 0.99);
  const double initial_offset = GENERATE(0.0, -10.0);
  CAPTURE(phi, initial_offset);
  Random random(7);
  double coverage = 0;
  for (int run = 0; run < kRunCount; ++run) {
    auto values = simulate_ar1(3000, phi, random);
    double offset = initial_offset;
    for (double& value : values) value += std::exchange(offset, phi * offset);
    const auto summary = summarize_series(values, {});
    const double half_width =
        student_quantile(0.975, summary.variance_dof) * std::sqrt(summary.variance);
    coverage += std::abs(summary.mean) < half_width ? 1.0 / kRunCount : 0;
  }
  // Three binomial standard errors.
  CHECK(coverage == Approx(0.95).margin(0.027));
}

TEST_CASE("with the defaults the variance is that of the mean") {
  const double phi = GENERATE(-0.5, 0.0, 0.9, 0.99);
  Random random(4);
  double ratio = 0;
  int too_short_count = 0;
  for (int run = 0; run < 100; ++run) {
    const auto summary = summarize_series(simulate_ar1(30'000, phi, random), {});
    ratio += summary.variance * (summary.length - summary.warmup) * (1 - phi) / (1 + phi) / 100;
    too_short_count += summary.too_short ? 1 : 0;
  }
  CHECK(ratio == Approx(1).margin(0.12));
  CHECK(too_short_count <= 10);
}

TEST_CASE("a run that is short for its autocorrelation is flagged") {
  Random random(5);
  int too_short_count = 0;
  for (int run = 0; run < 50; ++run) {
    too_short_count += summarize_series(simulate_ar1(2000, 0.999, random), {}).too_short ? 1 : 0;
  }
  CHECK(too_short_count == 50);
  CHECK(summarize_series(simulate_ar1(50'000, 0.99, random), {.batch = 20}).too_short);

  SECTION("also when white noise hides the slow part") {
    auto values = simulate_ar1(20'000, 0.9999, random);
    for (double& value : values) value += 3 * random.normal();
    CHECK(summarize_series(values, {}).too_short);
  }
}

TEST_CASE("an estimate that is not positive falls back to batch means") {
  // The partial sums deviate from their chord only near the ends, where the weight is negative.
  std::vector<double> values(40, 0.0);
  values[0] = values[20] = 1;
  values[1] = -1;
  values[21] = -0.9;
  REQUIRE(estimate_variance_parameter(values, 20, Estimator::ncvm) < 0);
  const auto summary = summarize_series(values, {Estimator::ncvm, 0, 20});
  CHECK(summary.variance * 40 == Approx(estimate_by_definition(values, 20, Estimator::nbm)));
  CHECK(summary.variance_dof == 1);
}

TEST_CASE("a constant series has no variance") {
  for (const auto& entry : kSeriesEstimators) {
    const auto summary = summarize_series(std::vector(500, 0.1), {.estimator = entry.value});
    CHECK(summary.mean == 0.1);
    CHECK(summary.variance == 0);
    CHECK_FALSE(summary.too_short);
  }
}

TEST_CASE("an unusable series has a cause and a detail") {
  std::vector values(100, 1.0);
  CHECK(summarize_series({}, {}).cause == "series too short");
  CHECK(summarize_series(std::span(values).first(9), {}).cause == "series too short");
  CHECK(summarize_series(values, {.warmup = 2000}).cause == "series too short");
  CHECK(summarize_series(values, {.batch = 50}).ok());
  CHECK_THAT(summarize_series(values, {.batch = 51}).detail, test::has("two batches of 51"));
  values[41] = kNaN;
  CHECK(summarize_series(values, {}).detail == "value 42 of the series is nan");
  values[41] = 1e300;
  CHECK(summarize_series(values, {.warmup = 0}).cause == "series not finite");
}

}  // namespace
}  // namespace sonde
