#include "sonde/model/predict/statistics/exceedance_scan.h"

#include <algorithm>
#include <cmath>

#include "sonde/stats/distributions.h"

namespace sonde::gp {

// Each of the most extreme runs is the center of nested balls, in which the runs that are at least
// as extreme are counted. A ball's significance level is in proportion to its runs.
ExceedanceScan::ExceedanceScan(const Space& space, std::span<const ScanPoint> points)
    : space_(&space), centers_(space) {
  constexpr std::size_t kMaxCenters = 64;
  UnitPoints units(space);
  std::vector<std::pair<double, std::size_t>> extremes;
  double total = 0;
  for (const ScanPoint& point : points) {
    for (const double score : point.scores) extremes.emplace_back(score, units.size());
    units.add(point.point);
    total += point.weight * static_cast<double>(point.scores.size());
  }
  std::ranges::sort(extremes, std::greater());
  extremes.resize(std::min(extremes.size() / 10, kMaxCenters));

  std::vector<double> exceedances(points.size());
  std::vector<std::pair<double, std::size_t>> nearest(points.size());
  for (const auto& [score, center] : extremes) {
    exceedances[center] += points[center].weight;
    for (std::size_t i = 0; i < points.size(); ++i)
      nearest[i] = {units.squared_distance(center, units, i), i};
    std::ranges::sort(nearest);
    double min_p_value = normal_cdf(-kZ95);
    double runs = 0;
    double count = 0;
    Cluster worst;
    for (std::size_t k = 0; k < nearest.size(); ++k) {
      const std::size_t i = nearest[k].second;
      runs += points[i].weight * static_cast<double>(points[i].scores.size());
      count += exceedances[i];
      const double squared_radius = k + 1 < nearest.size() ? nearest[k + 1].first : kInfinity;
      if (exceedances[i] == 0 && std::isfinite(squared_radius)) continue;
      const double p_value = beta_cdf(normal_cdf(-score), count, runs - count + 1) * total / runs;
      if (!(p_value < min_p_value)) continue;
      min_p_value = p_value;
      const double start = -normal_quantile(compute_binomial_limit(count, runs, kZ95));
      worst = {squared_radius, {start, score - start}};
    }
    if (!(worst.squared_radius > 0)) continue;
    clusters_.push_back(worst);
    centers_.add(points[center].point);
  }
}

std::vector<ScoreShift> ExceedanceScan::evaluate(const Point& point) const {
  const UnitPoints query(*space_, {&point, 1});
  std::vector<ScoreShift> shifts;
  shifts.reserve(clusters_.size());
  for (const auto& [squared_radius, shift] : clusters_) {
    const double closeness = squared_radius / query.squared_distance(0, centers_, shifts.size());
    shifts.push_back({shift.start, shift.shift * std::min(square(closeness), 1.0)});
  }
  return shifts;
}

// Wilson's score interval.
double compute_binomial_limit(double count, double runs, double z_score) {
  const double variance = count * (runs - count) / runs + square(z_score) / 4;
  return (count + square(z_score) / 2 + z_score * std::sqrt(variance)) / (runs + square(z_score));
}

}  // namespace sonde::gp
