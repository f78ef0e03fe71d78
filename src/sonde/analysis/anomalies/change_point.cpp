// A temporary change in the simulator leaves a segment of runs with shifted or inflated errors.
// Every segment is compared with the rest: a scan for an epidemic change point.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/analysis/validation/thresholds.h"

namespace sonde {
namespace {

/// The minimum mean shift of a segment, in standard deviations.
constexpr double kMinShift = 1;
/// The largest of n standard normals is near sqrt(2 ln n). The statistic must exceed that by this
/// margin, since there are more segments than runs and the errors are not normal.
constexpr double kScanMargin = 2.5;
/// Errors that happen to be alike, as those of equal runs are, must not make any shift significant.
constexpr double kMinScatter = 0.6;

struct RunErrors {
  std::vector<std::int64_t> ids;
  /// In standard deviations.
  std::vector<double> errors;
};

/// Each run against all the others: the other runs at its point, and the prediction from the other
/// points.
RunErrors compute_run_errors(const Space& space, std::span<const Run> runs, std::size_t output,
                             const FittedModel& model) {
  const FittedModel& scaled = model.scaled();
  const std::vector<DesignPoint>& design_points = scaled.dataset().points;
  std::map<Location, std::size_t> positions;
  const std::vector<Location> locations = get_locations(scaled.dataset());
  for (std::size_t i = 0; i < locations.size(); ++i)
    positions[{space.make_point_key(locations[i].point), locations[i].fidelity}] = i;
  const std::vector<Prediction> predictions = scaled.predict(locations);
  const std::vector<LooPrediction>& loo = scaled.compute_loo();
  const double rounding = square(compute_resolution(scaled.dataset()));

  RunErrors result;
  for (const Run& run : runs) {
    if (!has_value(run, output)) continue;
    const auto position = positions.find({space.make_point_key(run.point), run.fidelity});
    if (position == positions.end()) continue;
    const ReplicationSummary& design_point = design_points[position->second].summary;
    const LooPrediction& without = loo[position->second];
    const double noise = std::max(predictions[position->second].noise_variance, rounding);
    const double uncertainty =
        std::max(without.residual_variance - noise / design_point.count, rounding);
    const double deviation = get_run_value(run, output) / model.unit() - design_point.mean;
    const double precision = 1 / uncertainty + (design_point.count - 1) / noise;
    const double expected = (-without.residual / uncertainty - deviation / noise) / precision;
    const double error = (deviation - expected) / std::sqrt(noise + 1 / precision);
    if (!std::isfinite(error)) continue;
    result.ids.push_back(run.id);
    result.errors.push_back(std::clamp(error, -kMaxAbsScore, kMaxAbsScore));
  }
  return result;
}

struct Segment {
  std::size_t begin = 0;
  std::size_t end = 0;
  /// Its mean less that of the rest, and the two-sample t statistic of that.
  double shift = 0;
  double t_statistic = 0;
};

enum class Shift { either_way, upwards };

Segment find_strongest_segment(std::span<const double> values, Shift sought) {
  const std::size_t size = values.size();
  std::vector<double> sums{0};
  double squares = 0;
  for (const double value : values) {
    sums.push_back(sums.back() + value);
    squares += square(value);
  }
  const std::size_t step = 1 + size / (kMaxSampleSize / 4);
  Segment best;
  for (std::size_t begin = 0; begin < size; begin += step) {
    for (std::size_t length = kMinSampleSize; length <= size / 2; length += step) {
      if (begin + length > size) break;
      const auto inside = static_cast<double>(length);
      const auto outside = static_cast<double>(size - length);
      const double sum = sums[begin + length] - sums[begin];
      const double rest = sums.back() - sum;
      const double shift = sum / inside - rest / outside;
      if ((sought == Shift::upwards ? shift : std::abs(shift)) < kMinShift) continue;
      const double within =
          (squares - square(sum) / inside - square(rest) / outside) / (inside + outside - 2);
      const double t_statistic = std::abs(shift) / std::sqrt(std::max(within, square(kMinScatter)) *
                                                             (1 / inside + 1 / outside));
      if (t_statistic > best.t_statistic) best = {begin, begin + length, shift, t_statistic};
    }
  }
  return best;
}

}  // namespace

std::optional<Anomaly> find_segment(const Space& space, std::span<const Run> runs,
                                    std::size_t output, const FittedModel& model) {
  // With no noise every error is misfit, and a search makes its runs in clusters with correlated
  // errors.
  const auto confirms = [](const Run& run) { return run.seed_source != 0; };
  if (std::ranges::any_of(runs, confirms) && model.summary().deterministic) return std::nullopt;
  auto [ids, errors] = compute_run_errors(space, runs, output, model);
  if (ids.size() < 4 * kMinSampleSize) return std::nullopt;
  const double needed = std::sqrt(2 * std::log(static_cast<double>(ids.size()))) + kScanMargin;
  Segment segment = find_strongest_segment(errors, Shift::either_way);
  const char* how = segment.shift > 0 ? "are higher" : "are lower";
  if (segment.t_statistic < needed) {
    // The sizes of errors are skewed, so theirs needs the margin twice.
    for (double& error : errors) error = std::abs(error);
    segment = find_strongest_segment(errors, Shift::upwards);
    how = "scatter more";
    if (segment.t_statistic < needed + kScanMargin) return std::nullopt;
  }
  return Anomaly{
      AnomalyKind::segment,
      {ids.begin() + segment.begin, ids.begin() + segment.end},
      fmt::format(
          "Runs {0} to {1} disagree with the rest: they {2} than the other runs lead one to "
          "expect. Check whether the simulator, its inputs or its machine changed then; "
          "if so, drop them with `sonde discard STUDY {0}-{1}`.",
          ids[segment.begin], ids[segment.end - 1], how)};
}

}  // namespace sonde
