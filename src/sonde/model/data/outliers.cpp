#include "sonde/model/data/outliers.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/data/run_values.h"
#include "sonde/space/distance.h"

namespace sonde::gp {
namespace {

// Limits on the outliers at one end: distinct values, runs, and their fraction of all runs. More
// are a regime of the simulator, such as a fixed penalty.
constexpr std::size_t kMaxOutlierValues = 3;
constexpr std::size_t kMaxOutlierCount = 6;
constexpr double kMaxOutlierFraction = 0.15;
// The number of order statistics from which the tail index is estimated.
constexpr std::size_t kTailSampleSize = 10;
// Rounded values can give an arbitrarily light tail, so the gap must also be large.
constexpr double kMinGapRatio = 4;
constexpr double kGapSignificance = 2e-3;

struct LocatedValue {
  const Point* point;
  double value;
};

// The index of the nearest run whose value differs from that of runs[index].
std::size_t find_nearest_run(const Space& space, const std::vector<LocatedValue>& runs,
                             std::size_t index) {
  const UnitPoints origin(space, {runs[index].point, 1});
  const auto compute_distance = [&](const LocatedValue& run) {
    if (run.value == runs[index].value) return kInfinity;
    return origin.squared_distance(0, UnitPoints(space, {run.point, 1}), 0);
  };
  return std::ranges::min_element(runs, {}, compute_distance) - runs.begin();
}

// The number of leading outliers in `runs`, which are in decreasing order. In a Pareto tail, rank
// times the log ratio of successive values is exponential, so a gap has an F-test.
std::size_t count_upper_outliers(const Space& space, const std::vector<LocatedValue>& runs) {
  const auto size = static_cast<double>(runs.size());
  const auto max_count =
      std::min(kMaxOutlierCount, static_cast<std::size_t>(std::ceil(kMaxOutlierFraction * size)));
  const std::size_t tail_size = std::min(kTailSampleSize, runs.size() / 2);
  if (tail_size <= kMaxOutlierValues) return 0;
  const double origin = runs[runs.size() - 1 - max_count].value;
  const auto compute_log_gap = [&](std::size_t i) {
    return std::log((runs[i - 1].value - origin) / (runs[i].value - origin));
  };
  std::size_t outlier_count = 0;
  for (std::size_t count = 1, rank = 0; count <= max_count && rank < kMaxOutlierValues; ++count) {
    if (!(runs[count + tail_size].value > origin)) break;
    if (runs[count].value == runs[count - 1].value) continue;
    ++rank;
    if (compute_log_gap(count) < std::log(kMinGapRatio)) continue;
    double tail_sum = 0;
    for (std::size_t j = 1; j <= tail_size; ++j)
      tail_sum += static_cast<double>(rank + j) * compute_log_gap(count + j);
    const double p_value =
        std::pow(1 + static_cast<double>(rank) * compute_log_gap(count) / tail_sum,
                 -static_cast<double>(tail_size));
    // A true extreme has high neighbors, so their mean rank scales the significance level.
    double neighbor_rank = 0;
    for (std::size_t i = 0; i < count; ++i)
      neighbor_rank +=
          static_cast<double>(std::max(find_nearest_run(space, runs, i) + 1, count) - count);
    if (p_value < kGapSignificance * neighbor_rank / static_cast<double>(count) / size)
      outlier_count = count;
  }
  return outlier_count;
}

}  // namespace

std::vector<double> find_gross_outliers(const Space& space, const Dataset& dataset) {
  const RunValues values(dataset);
  std::vector<double> outliers;
  if (!values.plain || !values.noisy) return outliers;
  for (int fidelity = 0; fidelity < space.fidelity_count; ++fidelity) {
    for (const double sign : {-1.0, 1.0}) {
      std::vector<LocatedValue> runs;
      for (const DesignPoint& point : dataset.points) {
        if (point.location.fidelity != fidelity) continue;
        for (const Replicate& run : point.replicates)
          runs.push_back({&point.location.point, sign * run.value});
      }
      std::ranges::stable_sort(runs, std::greater(), &LocatedValue::value);
      runs.resize(count_upper_outliers(space, runs));
      for (const LocatedValue& run : runs) outliers.push_back(sign * run.value);
    }
  }
  std::ranges::sort(outliers);
  return outliers;
}

}  // namespace sonde::gp
