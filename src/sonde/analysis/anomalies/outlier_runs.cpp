// An outlier run is separated from all others by a gap in the sorted values. Heavy tails and steep
// responses thin out gradually, and real regimes are too frequent to qualify.
#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/analysis/subsample.h"
#include "sonde/analysis/validation/thresholds.h"
#include "sonde/space/distance.h"

namespace sonde {
namespace {

/// The minimum number of non-outlier runs for estimating the typical range.
constexpr std::size_t kMinOrdinary = 7;
/// A gap of this many times the range of all the other runs needs no further evidence.
constexpr double kExtremeGap = 1e4;
/// A smaller gap counts for a few runs, or for any number with one value, as a failure code has.
constexpr std::size_t kFewOutlier = 3;
/// It must be this many times the range of the nearest runs. In a tail as heavy as Pareto's of
/// index 2, the largest run is so far beyond the next in one sample of 250.
constexpr double kLocalGap = 15;
constexpr std::size_t kNearestRuns = 12;

struct RunValue {
  double value = 0;
  const Run* run = nullptr;
};
using RunValues = std::span<const RunValue>;

/// The range of the runs nearest to `run`; infinite if they show none.
double compute_local_range(const Space& space, const Run& run, RunValues ordinary,
                           const UnitPoints& units) {
  const UnitPoints query(space, {&run.point, 1});
  std::vector<std::tuple<double, std::int64_t, double>> near;
  near.reserve(ordinary.size());
  for (std::size_t i = 0; i < ordinary.size(); ++i) {
    near.emplace_back(query.squared_distance(0, units, i), ordinary[i].run->id, ordinary[i].value);
  }
  const std::size_t count = std::min(near.size(), kNearestRuns);
  std::partial_sort(near.begin(), near.begin() + count, near.end());
  std::set<double> values;
  for (std::size_t i = 0; i < count; ++i) values.insert(std::get<2>(near[i]));
  // A few distinct values, as of a rare event, show no scale of their own.
  return values.size() < kMinSampleSize ? kInfinity : *values.rbegin() - *values.begin();
}

/// Whether two or more runs at some point are extreme, and none there is ordinary.
bool is_replicated(const Space& space, RunValues extreme, RunValues ordinary) {
  std::map<Point, int> counts;
  for (const RunValue& entry : extreme) ++counts[space.make_point_key(entry.run->point)];
  for (const RunValue& entry : ordinary) counts.erase(space.make_point_key(entry.run->point));
  return std::ranges::any_of(counts, [](const auto& entry) { return entry.second > 1; });
}

/// Both are sorted, and the extreme values are the higher.
bool is_separated(const Space& space, RunValues extreme, RunValues ordinary) {
  const double gap = extreme.front().value - ordinary.back().value;
  double range = ordinary.back().value - ordinary.front().value;
  // Among equal values, such as zeros, only a magnitude implausible for a count or cost is an
  // outlier.
  if (range == 0) range = kExtremeGap * kExtremeGap * std::max(std::abs(ordinary[0].value), 1.0);
  if (gap > kExtremeGap * range) return true;

  // Many zeros are a point mass, which is a valid distribution.
  const bool one_code = extreme.front().value == extreme.back().value && extreme[0].value != 0;
  if (extreme.size() > kFewOutlier && !one_code) return false;
  UnitPoints units(space);
  for (const RunValue& entry : ordinary) units.add(entry.run->point);
  for (const std::size_t i : subsample_indices(extreme.size(), kFewOutlier)) {
    if (!(gap > kLocalGap * compute_local_range(space, *extreme[i].run, ordinary, units)))
      return false;
  }
  return !is_replicated(space, extreme, ordinary);
}

/// Moves the outliers among the highest third of `values` to `outlier`, the widest gap first.
void extract_upper_outliers(const Space& space, std::vector<RunValue>& values,
                            std::vector<const Run*>& outlier) {
  std::ranges::stable_sort(values, {}, &RunValue::value);
  const std::size_t min_value = std::max(kMinOrdinary, values.size() - values.size() / 3);
  while (values.size() > min_value) {
    const auto gap_below = [&](std::size_t i) { return values[i].value - values[i - 1].value; };
    // Invalid values can span many decades, so an extreme gap counts even if it is not the widest.
    const auto is_extreme_gap = [&](std::size_t i) {
      const double range = values[i - 1].value - values[0].value;
      return range > 0 && gap_below(i) > kExtremeGap * range;
    };
    std::size_t cut = min_value;
    for (std::size_t i = min_value + 1; i < values.size() && !is_extreme_gap(cut); ++i) {
      if (gap_below(i) > gap_below(cut)) cut = i;
    }
    const RunValues all = values;
    if (gap_below(cut) == 0 || !is_separated(space, all.subspan(cut), all.first(cut))) return;
    for (const RunValue& entry : all.subspan(cut)) outlier.push_back(entry.run);
    values.resize(cut);
  }
}

}  // namespace

std::vector<const Run*> find_outlier_runs(const Space& space, std::span<const Run> runs,
                                          std::size_t output) {
  std::vector<std::vector<RunValue>> by_fidelity(space.fidelity_count);
  for (const Run& run : runs) {
    if (!has_value(run, output)) continue;
    by_fidelity[run.fidelity].push_back({get_run_value(run, output), &run});
  }
  std::vector<const Run*> outlier;
  for (std::vector<RunValue>& values : by_fidelity) {
    // The highest, the lowest, and again the highest, which the lowest may have masked.
    for (int pass = 0; pass < 3; ++pass) {
      extract_upper_outliers(space, values, outlier);
      for (RunValue& entry : values) entry.value = -entry.value;
    }
  }
  std::ranges::sort(outlier, {}, &Run::id);
  return outlier;
}

}  // namespace sonde
