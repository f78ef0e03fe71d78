#include "sonde/stats/series.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "sonde/base/text.h"
#include "sonde/stats/series_estimators.h"

namespace sonde {
namespace {

/// An automatic batch size leaves at least this many batches.
constexpr std::size_t kMinBatchCount = 10;
/// Batch means with a lag-one correlation below this count as decorrelated.
constexpr double kMaxBatchCorrelation = 0.2;
/// Batch means miss about 0.3 decorrelation lengths / batch size of the variance: 1% at this ratio.
constexpr std::size_t kDecorrelationLengthsPerBatch = 32;
constexpr std::size_t kMserGroupSize = 5;

struct Warmup {
  std::size_t length = 0;
  /// The initial transient extends beyond the maximum warm-up.
  bool is_incomplete = false;
};

/// MSER-5 (White 1997): the truncation point, at most `max_length`, that minimises the naive
/// standard error of the remaining groups of five values.
std::size_t find_mser_truncation(std::span<const double> values, std::size_t max_length) {
  double mean = 0;
  double sum_of_squares = 0;
  double min_statistic = kInfinity;
  std::size_t truncation = 0;
  for (std::size_t start = values.size() - values.size() % kMserGroupSize; start > 0;) {
    start -= kMserGroupSize;
    const double deviation = compute_series_mean(values.subspan(start, kMserGroupSize)) - mean;
    const std::size_t group_count = (values.size() - start) / kMserGroupSize;
    const auto count = static_cast<double>(group_count);
    mean += deviation / count;
    sum_of_squares += square(deviation) * (count - 1) / count;
    if (start <= max_length && sum_of_squares <= min_statistic * square(count)) {
      min_statistic = sum_of_squares / square(count);
      truncation = start;
    }
  }
  return truncation;
}

/// Whether the mean of the first twentieth of the series is an outlier among equally long batches
/// of the second half. The critical value is high because batch means of a queue are skewed: a
/// stationary M/M/1 queue at load 0.91 exceeds it in about 3% of runs of 2,000 customers.
bool has_initial_transient(std::span<const double> values) {
  constexpr double kCriticalValue = 8;
  const std::size_t batch_size = values.size() / (2 * kMinBatchCount);
  const auto second_half = values.subspan(values.size() / 2);
  const double difference =
      compute_series_mean(values.first(batch_size)) - compute_series_mean(second_half);
  return square(difference / kCriticalValue) * static_cast<double>(batch_size) >
         estimate_variance_parameter(second_half, batch_size, SeriesEstimator::obm);
}

/// A truncation point that depends on the values removes early excursions, which biases the mean
/// of a skewed series by a quarter of its standard error. So the warm-up depends only on the length
/// unless a transient is significant. MSER stops where the transient is as large as the noise;
/// twice that point also removes the remainder.
Warmup choose_warmup(std::span<const double> values, std::size_t max_length) {
  if (values.size() < kMinBatchCount * kMserGroupSize) return {};
  const auto count = static_cast<double>(values.size());
  const auto min_length = static_cast<std::size_t>(std::min(count / 4, 10 * std::sqrt(count)));
  const std::size_t truncation =
      has_initial_transient(values) ? find_mser_truncation(values, max_length) : 0;
  return {std::min(std::max(min_length, 2 * truncation), max_length),
          truncation > 0 && truncation + kMserGroupSize > max_length};
}

/// The lag-one autocorrelation of the sums over batches of one size.
struct BatchCorrelation {
  double squares = 0;
  double products = 0;
  double last = 0;
  std::size_t count = 0;

  /// Accumulates `sums`, and overwrites them with the sums of batches twice as long.
  std::span<double> add_and_pair(std::span<double> sums) {
    BatchCorrelation next = *this;
    for (const double sum : sums) {
      next.squares += square(sum);
      next.products += sum * next.last;
      next.last = sum;
    }
    next.count += sums.size();
    const bool completes_pair = count % 2 == 1 && !sums.empty();
    if (completes_pair) sums[0] += last;
    std::size_t pairs = completes_pair ? 1 : 0;
    for (std::size_t i = pairs; i + 1 < sums.size(); i += 2) sums[pairs++] = sums[i] + sums[i + 1];
    *this = next;
    return sums.first(pairs);
  }

  double get_magnitude() const { return squares > 0 ? std::abs(products) / squares : 0; }
};

/// For batches of 1, 2, 4 ... values, while there are at least 2 * kMinBatchCount batches.
std::vector<BatchCorrelation> compute_batch_correlations(std::span<const double> values,
                                                         double mean) {
  std::vector<BatchCorrelation> levels;
  for (std::size_t size = 1; values.size() / size >= 2 * kMinBatchCount; size *= 2) {
    levels.emplace_back();
  }
  std::array<double, 1024> chunk{};
  while (!values.empty()) {
    std::span<double> sums(chunk.data(), std::min(chunk.size(), values.size()));
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] = values[i] - mean;
    values = values.subspan(sums.size());
    for (BatchCorrelation& level : levels) sums = level.add_and_pair(sums);
  }
  return levels;
}

/// The smallest batch size with decorrelated means, above every size whose means are significantly
/// correlated: a weak low-frequency component is detectable only in large batches.
std::size_t estimate_decorrelation_length(std::span<const double> values, double mean) {
  const auto levels = compute_batch_correlations(values, mean);
  std::size_t level = 0;
  for (std::size_t i = 0; i < levels.size(); ++i) {
    const double critical_value = 3 / std::sqrt(static_cast<double>(levels[i].count));
    if (levels[i].get_magnitude() > std::max(kMaxBatchCorrelation, critical_value)) level = i + 1;
  }
  while (level < levels.size() && levels[level].get_magnitude() > kMaxBatchCorrelation) ++level;
  return std::size_t{1} << level;
}

std::size_t choose_batch_size(std::size_t length, std::size_t decorrelation_length) {
  const auto root = static_cast<std::size_t>(std::sqrt(static_cast<double>(length)));
  return std::min(std::max(root, kDecorrelationLengthsPerBatch * decorrelation_length),
                  length / kMinBatchCount);
}

SeriesEstimator get_fallback_estimator(SeriesEstimator estimator) {
  using enum SeriesEstimator;
  return estimator == obm || estimator == oa || estimator == ocvm ? obm : nbm;
}

SeriesSummary mark_unusable(SeriesSummary summary, std::string cause, std::string detail) {
  summary.cause = std::move(cause);
  summary.detail = std::move(detail);
  return summary;
}

std::string describe_short_series(std::int64_t length, const SeriesOptions& options) {
  const std::string requirement = options.batch ? fmt::format("two batches of {}", *options.batch)
                                                : pluralize(kMinBatchCount, "value");
  return fmt::format(
      "the series has {}, and needs {} after a warm-up of {}; make the run longer{}",
      pluralize(length, "value"), requirement, options.warmup.value_or(0),
      options.warmup || options.batch ? ", or the output's `warmup` or `batch` smaller" : "");
}

}  // namespace

SeriesSummary summarize_series(std::span<const double> values, const SeriesOptions& options) {
  SeriesSummary summary;
  summary.length = std::ssize(values);
  const auto nonfinite = std::find_if_not(values.begin(), values.end(),
                                          [](double value) { return std::isfinite(value); });
  if (nonfinite != values.end()) {
    return mark_unusable(
        summary, "series not finite",
        fmt::format("value {} of the series is {}", nonfinite - values.begin() + 1, *nonfinite));
  }
  const std::int64_t available = summary.length - options.warmup.value_or(0);
  if (options.batch ? available / 2 < *options.batch : available < std::int64_t{kMinBatchCount}) {
    return mark_unusable(summary, "series too short",
                         describe_short_series(summary.length, options));
  }

  const std::int64_t max_warmup =
      std::min(summary.length / 2, summary.length - 2 * options.batch.value_or(0));
  const Warmup warmup = options.warmup ? Warmup{static_cast<std::size_t>(*options.warmup)}
                                       : choose_warmup(values, max_warmup);
  values = values.subspan(warmup.length);
  summary.warmup = static_cast<std::int64_t>(warmup.length);
  summary.mean = compute_series_mean(values);

  const std::size_t decorrelation_length = estimate_decorrelation_length(values, summary.mean);
  const std::size_t batch =
      options.batch ? *options.batch : choose_batch_size(values.size(), decorrelation_length);
  summary.batch = static_cast<std::int64_t>(batch);

  SeriesEstimator estimator = options.estimator;
  double variance_parameter = estimate_variance_parameter(values, batch, estimator);
  if (variance_parameter <= 0) {
    estimator = get_fallback_estimator(estimator);
    variance_parameter = estimate_variance_parameter(values, batch, estimator);
  }
  if (!std::isfinite(variance_parameter) || !std::isfinite(summary.mean)) {
    return mark_unusable(summary, "series not finite",
                         "the series' values are too large to square; report them in larger units");
  }
  summary.variance_dof = get_estimator_dof(estimator, values.size() / batch);
  if (!options.batch && batch >= 3 &&
      batch < kDecorrelationLengthsPerBatch * decorrelation_length) {
    // The run limits the batch size, so the estimate is biased low. Extrapolating from batches a
    // third as long (a lugsail estimator) offsets that, and has about 2.5 times the variance.
    variance_parameter += std::max(
        variance_parameter - estimate_variance_parameter(values, batch / 3, estimator), 0.0);
    summary.variance_dof /= 2.5;
  }
  summary.variance = variance_parameter / static_cast<double>(values.size());
  summary.too_short =
      warmup.is_incomplete || (variance_parameter > 0 && batch < 2 * decorrelation_length);
  return summary;
}

}  // namespace sonde
