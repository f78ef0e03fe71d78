#include "sonde/model/data/dataset.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <set>
#include <tuple>

#include "sonde/model/data/copied_runs.h"
#include "sonde/model/predict/run_forecast.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// The runs of one batch at one design point that have a forecast.
struct ForecastGroup {
  const Run* first = nullptr;
  std::vector<Replicate> replicates;
};

/// Sets DesignPoint::forecast_errors. `identities` has the sorted canonical location of each design
/// point.
void score_forecasts(const Space& space,
                     const std::map<std::int64_t, ForecastGroup>& forecast_groups,
                     std::size_t output, std::span<const Location> identities, Dataset& dataset) {
  const double resolution = compute_resolution(dataset);
  for (const auto& [id, group] : forecast_groups) {
    const Run& run = *group.first;
    ForecastError error = score_runs(run.forecast->outputs[output], group.replicates,
                                     derive_seed(id, output), resolution);
    error.batch = run.batch;
    const Location identity{space.make_point_key(run.point), run.fidelity};
    const auto design_point = std::lower_bound(identities.begin(), identities.end(), identity);
    dataset.points[design_point - identities.begin()].forecast_errors.push_back(error);
  }
}

/// False if there are replications and the reported variances are known to be too small, either by
/// a chi-squared test against the replications or because a series is too short. A short series
/// understates its variance several times over, and those that escape the diagnosis vary least.
bool has_usable_variances(std::span<const PointRuns> points, std::size_t output) {
  constexpr double kSignificance = 0.001;
  bool has_short_series = false;
  double statistic = 0;
  double dof = 0;
  for (const PointRuns& point : points) {
    std::vector<Replicate> replicates;
    double reported_variance = 0;
    for (const Run* run : point.runs) {
      const Measurement& measured = run->result.outputs[output];
      has_short_series = has_short_series || measured.series_too_short;
      replicates.push_back({.value = measured.value});
      reported_variance += measured.variance / static_cast<double>(point.runs.size());
    }
    if (replicates.size() < 2 || !(reported_variance > 0)) continue;
    const ReplicationSummary summary = summarize_replicates(replicates);
    statistic += summary.variance_dof * summary.variance / reported_variance;
    dof += summary.variance_dof;
  }
  return dof == 0 || !(has_short_series || chi_squared_cdf(statistic, dof) > 1 - kSignificance);
}

/// Numbers the shared seeds from 1, the most used first, so that each point has the lowest numbers
/// possible. Run::replication identifies a seed only if the study assigned both.
std::map<std::int64_t, int> number_shared_seeds(std::span<const Run> runs) {
  struct SeedUse {
    int run_count = 0;
    int min_replication = std::numeric_limits<int>::max();
  };
  std::map<std::int64_t, SeedUse> uses;
  for (const Run& run : runs) {
    if (run.seed == 0) continue;
    SeedUse& use = uses[run.seed];
    use = {use.run_count + 1, std::min(use.min_replication, run.replication)};
  }
  std::set<std::tuple<int, int, std::int64_t>> ranking;
  for (const auto& [seed, use] : uses) {
    if (use.run_count > 1) ranking.emplace(-use.run_count, use.min_replication, seed);
  }
  std::map<std::int64_t, int> numbers;
  for (const auto& entry : ranking)
    numbers.emplace(std::get<2>(entry), static_cast<int>(numbers.size()) + 1);
  return numbers;
}

/// Replicate::number for each of a point's runs. Private seeds follow the point's shared ones. If
/// it has none, they start so high that the point's noise is treated as independent.
std::vector<int> number_replicates(std::span<const Run* const> runs,
                                   const std::map<std::int64_t, int>& seed_numbers) {
  std::vector<int> numbers;
  std::multimap<int, std::size_t> private_runs;
  int last_number = 0;
  for (const Run* run : runs) {
    const auto shared = seed_numbers.find(run->seed);
    numbers.push_back(shared == seed_numbers.end() ? run->replication : shared->second);
    if (seed_numbers.empty() || run->seed == 0 || shared != seed_numbers.end()) {
      last_number = std::max(last_number, numbers.back());
    } else {
      private_runs.emplace(run->replication, numbers.size() - 1);
    }
  }
  if (last_number == 0) last_number = 2 * static_cast<int>(runs.size());
  for (const auto& [replication, index] : private_runs) numbers[index] = ++last_number;
  return numbers;
}

}  // namespace

DesignPoint make_design_point(Location location, std::vector<Replicate> replicates) {
  const ReplicationSummary summary = summarize_replicates(replicates);
  return {std::move(location), summary, std::move(replicates)};
}

std::vector<Location> get_locations(const Dataset& dataset) {
  std::vector<Location> locations;
  locations.reserve(dataset.points.size());
  for (const DesignPoint& design_point : dataset.points) locations.push_back(design_point.location);
  return locations;
}

double compute_resolution(const Dataset& dataset) {
  double min_mean = kInfinity;
  double max_mean = -kInfinity;
  for (const DesignPoint& design_point : dataset.points) {
    min_mean = std::min(min_mean, design_point.summary.mean);
    max_mean = std::max(max_mean, design_point.summary.mean);
  }
  return 1e-7 * (max_mean - min_mean) + 1e-12 * std::max(std::abs(min_mean), std::abs(max_mean));
}

double choose_unit(const Dataset& dataset) {
  double max_magnitude = 0;
  for (const DesignPoint& design_point : dataset.points) {
    for (const Replicate& run : design_point.replicates)
      max_magnitude = std::max(max_magnitude, std::abs(run.value));
  }
  // Up to about 1e60, and down to 1e-60, even the product of two variances fits a double.
  constexpr int kMaxUnscaledExponent = 200;
  const int exponent = max_magnitude > 0 ? std::ilogb(max_magnitude) : 0;
  return std::abs(exponent) <= kMaxUnscaledExponent ? 1 : std::ldexp(1.0, exponent);
}

Dataset divide_by_unit(Dataset dataset, double unit) {
  for (DesignPoint& design_point : dataset.points) {
    if (unit == 1 && design_point.summary.unit == 1) continue;
    design_point.replicates = rescale_replicates(design_point.replicates, unit);
    design_point.summary = summarize_replicates(design_point.replicates);
  }
  if (unit != 1) {
    const OutputDomain& domain = dataset.domain;
    dataset.domain = {domain.is_integer() ? OutputType::continuous : domain.type,
                      domain.get_min() / unit, domain.get_max() / unit};
  }
  return dataset;
}

Dataset make_dataset(const Space& space, std::span<const Run> runs, std::size_t output,
                     bool common_random_numbers) {
  std::map<Location, PointRuns> runs_by_identity;
  for (const Run& run : runs) {
    if (run.result.status != RunStatus::ok || std::isnan(run.result.outputs[output].value))
      continue;
    if (run.reuses_seed() && !common_random_numbers) continue;
    runs_by_identity[{space.make_point_key(run.point), run.fidelity}].runs.push_back(&run);
  }
  std::vector<Location> identities;
  std::vector<PointRuns> point_runs;
  for (auto& [identity, point] : runs_by_identity) {
    identities.push_back(identity);
    point_runs.push_back(std::move(point));
  }
  remove_copied_runs(point_runs, output);
  const bool uses_reported_variances = has_usable_variances(point_runs, output);

  const auto seed_numbers =
      number_shared_seeds(common_random_numbers ? runs : std::span<const Run>());

  Dataset dataset{.common_random_numbers = common_random_numbers};
  std::map<std::int64_t, ForecastGroup> forecast_groups;
  for (const PointRuns& point : point_runs) {
    const Run& first = *std::ranges::min(point.runs, {}, &Run::point);
    DesignPoint& design_point =
        dataset.points.emplace_back(DesignPoint{.location = {first.point, first.fidelity},
                                                .copy_count = point.copy_count,
                                                .has_unseeded_ties = point.has_unseeded_ties});
    const std::vector<int> numbers = number_replicates(point.runs, seed_numbers);
    for (const Run* run : point.runs) {
      const Measurement& measured = run->result.outputs[output];
      const int number = numbers[design_point.replicates.size()];
      design_point.replicates.push_back({number, measured.value, measured.weight,
                                         uses_reported_variances ? measured.variance : kNaN,
                                         measured.variance_dof});
      if (!run->forecast || std::isnan(run->forecast->outputs[output].mean)) continue;
      ForecastGroup& group = forecast_groups[run->forecast->first_run];
      if (group.first == nullptr) group.first = run;
      group.replicates.push_back(design_point.replicates.back());
    }
  }
  const double unit = choose_unit(dataset);
  for (DesignPoint& design_point : dataset.points) {
    // Replication numbers of imported rows depend on the row order, so sum in order of value.
    std::vector<Replicate>& replicates = design_point.replicates;
    std::sort(replicates.begin(), replicates.end(), [](const Replicate& a, const Replicate& b) {
      return std::tie(a.value, a.weight, a.variance) < std::tie(b.value, b.weight, b.variance);
    });
    design_point.summary = summarize_replicates(replicates, unit);
    std::stable_sort(replicates.begin(), replicates.end(),
                     [](const Replicate& a, const Replicate& b) { return a.number < b.number; });
  }
  score_forecasts(space, forecast_groups, output, identities, dataset);
  // A ratio output can have a zero denominator.
  std::erase_if(dataset.points, [](const DesignPoint& design_point) {
    return !std::isfinite(design_point.summary.mean);
  });
  return dataset;
}

}  // namespace sonde
