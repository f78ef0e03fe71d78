// The mean of one long steady-state run, and its variance. docs/series.md explains it.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "sonde/base/named.h"
#include "sonde/base/numbers.h"

namespace sonde {

/// Non-overlapping (n) or overlapping (o) batch means, area or Cramér-von Mises.
enum class SeriesEstimator { nbm = 0, na = 1, ncvm = 2, obm = 3, oa = 4, ocvm = 5 };
inline constexpr auto kSeriesEstimators = std::to_array<Named<SeriesEstimator>>({
    {"nbm", SeriesEstimator::nbm},
    {"na", SeriesEstimator::na},
    {"ncvm", SeriesEstimator::ncvm},
    {"obm", SeriesEstimator::obm},
    {"oa", SeriesEstimator::oa},
    {"ocvm", SeriesEstimator::ocvm},
});

struct SeriesOptions {
  /// The key `variance`.
  SeriesEstimator estimator = SeriesEstimator::obm;
  /// How many values to drop at the start, 0 or more; automatic if not given.
  std::optional<std::int64_t> warmup;
  /// Values in a batch, 1 or more; chosen from the autocorrelation if not given.
  std::optional<std::int64_t> batch;
};

struct SeriesSummary {
  /// The error category, by which failures are grouped; empty on success. `detail` is the full
  /// message, with a hint.
  std::string cause;
  std::string detail;

  /// Of the values after the warm-up.
  double mean = kNaN;
  /// Of `mean`.
  double variance = kNaN;
  double variance_dof = 0;

  std::int64_t length = 0;
  std::int64_t warmup = 0;
  std::int64_t batch = 0;
  /// Usable, but too short for its autocorrelation: `variance` is likely too small.
  bool too_short = false;

  bool ok() const { return cause.empty(); }
};

/// Linear time, constant memory.
SeriesSummary summarize_series(std::span<const double> values, const SeriesOptions& options);

}  // namespace sonde
