// The estimators of lim n Var(mean) of Alexopoulos and others (2007), for n values in b batches of
// m. With S the partial sums of the values less their mean, the batch after position i has the sum
// B = S[i + m] - S[i] and, at t = j / m, the standardised series T = (t B + S[i] - S[i + j]) / root
// m.
//
//   nbm         sum B^2 / (m (b - 1))
//   obm         n sum B^2 / (m (n - m + 1) (n - m))
//   na, oa      the mean of (sum f T / m)^2, with f = root 840 (3 t^2 - 3 t + 1/2)
//   ncvm, ocvm  the mean of sum g T^2 / m, with g = -24 + 150 t - 150 t^2
//
// An estimate that is not positive, which g allows, is replaced by batch means.
#include "sonde/stats/series_estimators.h"

#include <array>
#include <cmath>
#include <functional>
#include <numeric>

namespace sonde {
namespace {

/// The coefficients of 1, t and t^2 in a weight function on [0, 1].
using Quadratic = std::array<double, 3>;
const Quadratic kAreaWeight = {0.5 * std::sqrt(840.0), -3 * std::sqrt(840.0), 3 * std::sqrt(840.0)};
constexpr Quadratic kCramerVonMisesWeight = {-24, 150, -150};

/// transform_reduce may reorder its additions, so that each need not wait for the last.
double sum_deviations(std::span<const double> values, double origin) {
  return std::transform_reduce(values.begin(), values.end(), 0.0, std::plus<>(),
                               [origin](double value) { return value - origin; });
}

/// The sums of t^p x_j over a window of m terms, where t = j / m and p = 0 ... 3.
struct WindowMoments {
  std::array<double, 4> sums{};

  void add(double t, double x) {
    sums[0] += x;
    sums[1] += t * x;
    sums[2] += t * t * x;
    sums[3] += t * t * t * x;
  }

  /// Moves the window on by one term. Each t falls by h = 1 / m, hence the binomial expansion.
  void slide(double h, double leaving, double entering) {
    sums[3] += entering - h * (3 * sums[2] - h * (3 * sums[1] - h * sums[0]));
    sums[2] += entering - h * (2 * sums[1] - h * sums[0]);
    sums[1] += entering - h * sums[0];
    sums[0] += entering - leaving;
  }

  /// The sum of weight(t) t^power x_j.
  double compute_weighted_sum(const Quadratic& weight, std::size_t power = 0) const {
    return weight[0] * sums[power] + weight[1] * sums[power + 1] + weight[2] * sums[power + 2];
  }
};

/// A batch, represented by the partial sums S of the series minus a constant.
struct BatchWindow {
  /// S before the batch's first value, and at its last.
  double start = 0;
  double end = 0;
  WindowMoments linear;
  WindowMoments squared;
};

/// The sums of weight(t) t^p over a batch, for p = 0 ... 2.
Quadratic compute_weight_moments(const Quadratic& weight, std::size_t batch_size) {
  Quadratic sums{};
  for (std::size_t j = 1; j <= batch_size; ++j) {
    const double t = static_cast<double>(j) / static_cast<double>(batch_size);
    const double w = weight[0] + t * (weight[1] + t * weight[2]);
    sums[0] += w;
    sums[1] += w * t;
    sums[2] += w * t * t;
  }
  return sums;
}

/// The mean of statistic(window) over the batches. The window is recomputed at each whole batch,
/// centred on that batch's mean. The statistics do not depend on that constant, and the running
/// sums stay small and accumulate little rounding error.
template <class Statistic>
double average_over_batches(std::span<const double> values, std::size_t batch_size,
                            bool overlapping, Statistic statistic) {
  const double h = 1 / static_cast<double>(batch_size);
  double total = 0;
  double window_count = 0;
  for (std::size_t batch_start = 0; batch_start < values.size(); batch_start += batch_size) {
    const double batch_mean = compute_series_mean(values.subspan(batch_start, batch_size));
    BatchWindow window;
    for (std::size_t j = 0; j < batch_size; ++j) {
      const double t = static_cast<double>(j + 1) * h;
      window.end += values[batch_start + j] - batch_mean;
      window.linear.add(t, window.end);
      window.squared.add(t, square(window.end));
    }
    total += statistic(window);
    ++window_count;
    if (!overlapping || batch_start + batch_size == values.size()) continue;
    for (std::size_t i = batch_start; i + 1 < batch_start + batch_size; ++i) {
      window.start += values[i] - batch_mean;
      window.end += values[i + batch_size] - batch_mean;
      window.linear.slide(h, window.start, window.end);
      window.squared.slide(h, square(window.start), square(window.end));
      total += statistic(window);
      ++window_count;
    }
  }
  return total / window_count;
}

double estimate_by_area(std::span<const double> values, std::size_t batch_size, bool overlapping) {
  const Quadratic f = compute_weight_moments(kAreaWeight, batch_size);
  const auto squared_area = [&f](const BatchWindow& w) {
    return square((w.end - w.start) * f[1] + w.start * f[0] -
                  w.linear.compute_weighted_sum(kAreaWeight));
  };
  return average_over_batches(values, batch_size, overlapping, squared_area) /
         std::pow(batch_size, 3);
}

double estimate_by_cramer_von_mises(std::span<const double> values, std::size_t batch_size,
                                    bool overlapping) {
  const Quadratic& weight = kCramerVonMisesWeight;
  const Quadratic g = compute_weight_moments(weight, batch_size);
  const auto weighted_squares = [&](const BatchWindow& w) {
    const double batch_sum = w.end - w.start;
    return batch_sum * (batch_sum * g[2] + 2 * w.start * g[1] -
                        2 * w.linear.compute_weighted_sum(weight, 1)) +
           w.start * (w.start * g[0] - 2 * w.linear.compute_weighted_sum(weight)) +
           w.squared.compute_weighted_sum(weight);
  };
  return average_over_batches(values, batch_size, overlapping, weighted_squares) /
         std::pow(batch_size, 2);
}

double estimate_by_batch_means(std::span<const double> values, std::size_t batch_size,
                               bool overlapping) {
  const double mean = compute_series_mean(values);
  double sum_of_squares = 0;
  for (std::size_t batch_start = 0; batch_start < values.size(); batch_start += batch_size) {
    double sum = sum_deviations(values.subspan(batch_start, batch_size), mean);
    sum_of_squares += square(sum);
    if (!overlapping || batch_start + batch_size == values.size()) continue;
    for (std::size_t i = batch_start; i + 1 < batch_start + batch_size; ++i) {
      sum += values[i + batch_size] - values[i];
      sum_of_squares += square(sum);
    }
  }
  const auto n = static_cast<double>(values.size());
  const auto m = static_cast<double>(batch_size);
  return overlapping ? n * sum_of_squares / (m * (n - m + 1) * (n - m)) : sum_of_squares / (n - m);
}

}  // namespace

double compute_series_mean(std::span<const double> values) {
  return values.back() + sum_deviations(values, values.back()) / static_cast<double>(values.size());
}

double estimate_variance_parameter(std::span<const double> values, std::size_t batch_size,
                                   SeriesEstimator estimator) {
  const auto complete_batches = values.subspan(values.size() % batch_size);
  switch (estimator) {
    case SeriesEstimator::nbm:
    case SeriesEstimator::obm:
      return estimate_by_batch_means(complete_batches, batch_size,
                                     estimator == SeriesEstimator::obm);
    case SeriesEstimator::na:
    case SeriesEstimator::oa:
      return estimate_by_area(complete_batches, batch_size, estimator == SeriesEstimator::oa);
    case SeriesEstimator::ncvm:
    case SeriesEstimator::ocvm:
      return estimate_by_cramer_von_mises(complete_batches, batch_size,
                                          estimator == SeriesEstimator::ocvm);
  }
  return kNaN;
}

double get_estimator_dof(SeriesEstimator estimator, std::size_t batch_count) {
  const auto b = static_cast<double>(batch_count);
  switch (estimator) {
    case SeriesEstimator::nbm:
      return b - 1;
    case SeriesEstimator::na:
      return b;
    case SeriesEstimator::ncvm:
      return 140 * b / 121;
    case SeriesEstimator::obm:
      return 6 * std::pow(b - 1, 4) / (((4 * b - 11) * b + 4) * b + 6);
    case SeriesEstimator::oa:
      return 8580 * square(b - 1) / (3514 * b - 4359);
    case SeriesEstimator::ocvm:
      return 27720 * square(b - 1) / (10768 * b - 13605);
  }
  return kNaN;
}

}  // namespace sonde
