#include "sonde/analysis/validation/pure_error.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

BandCheck check_band(const ValidationPoints& validation_points,
                     std::span<const std::size_t> design_points) {
  BandCheck check;
  for (const std::size_t i : design_points)
    check.runs += validation_points.design_point(i).summary.count;
  for (const std::size_t i : design_points) {
    const ReplicationSummary& runs = validation_points.design_point(i).summary;
    check.fitted += runs.count * validation_points.fitted[i].mean / check.runs;
    check.observed += runs.count * runs.mean / check.runs;
  }
  const double shift = check.observed - check.fitted;
  double squares = 0;
  double se = 0;
  double noise = 0;
  double core = 0;
  for (const std::size_t i : design_points) {
    const ReplicationSummary& runs = validation_points.design_point(i).summary;
    const Prediction& prediction = validation_points.fitted[i];
    squares += runs.count * square(runs.mean - prediction.mean - shift);
    if (runs.count > 1) squares += (runs.count - 1) * runs.variance;
    se += runs.count * prediction.se_towards(prediction.mean + shift) / check.runs;
    noise += runs.count * prediction.noise_variance / check.runs;
    core += runs.count * square(validation_points.robust_noise_sd[i]) / check.runs;
  }
  if (check.runs < kMinSampleSize + 1 || std::abs(shift) <= validation_points.resolution)
    return check;
  // Runs that missed a rare event underestimate the variance, so a heavy-tailed distribution's own
  // tail is included.
  const double shown = squares / (check.runs - 1);
  const double variance = shown + std::max(noise - core, 0.0);
  check.error_ratio = std::abs(shift) / se;
  check.p_value = 2 * student_cdf(-std::abs(shift) / std::max(std::sqrt(variance / check.runs),
                                                              validation_points.resolution),
                                  check.runs - 1);
  return check;
}

}  // namespace

double compute_lack_of_fit_ratio(const ValidationPoints& validation_points,
                                 const RegionMembership& membership) {
  double misfit = 0;
  double allowed = 0;
  for (std::size_t i = 0; i < validation_points.size(); ++i) {
    const ReplicationSummary& runs = validation_points.design_point(i).summary;
    const Prediction& prediction = validation_points.fitted[i];
    const double weight = 1 / (prediction.noise_variance / runs.count + prediction.variance);
    if (!membership.contains[i] || !(runs.variance_dof > 0) || !std::isfinite(weight)) continue;
    misfit += weight * square(runs.mean - prediction.mean);
    allowed += weight * (runs.variance / runs.count + square(prediction.se_towards(runs.mean)));
  }
  return std::sqrt(misfit / allowed);
}

NoiseCheck check_noise(const ValidationPoints& validation_points,
                       const RegionMembership& membership) {
  NoiseCheck check{membership.region};
  double sum = 0;
  for (std::size_t i = 0; i < validation_points.size(); ++i) {
    const ReplicationSummary& runs = validation_points.design_point(i).summary;
    // Equal runs, as of a count, are uninformative about the noise.
    if (!membership.contains[i] || !(runs.variance > 0) ||
        validation_points.robust_noise_sd[i] <= validation_points.resolution)
      continue;
    // A variance that a run reports has infinite degrees of freedom, and counts as one run's.
    const double dof = std::min<double>(runs.variance_dof, runs.count);
    check.degrees_of_freedom += dof;
    sum += dof * runs.variance / square(validation_points.robust_noise_sd[i]);
  }
  if (check.degrees_of_freedom == 0) return check;
  check.excess = std::sqrt(check.degrees_of_freedom / sum);
  check.p_value = chi_squared_cdf(sum, check.degrees_of_freedom);
  return check;
}

std::vector<BandCheck> check_bands(const ValidationPoints& validation_points) {
  constexpr std::size_t kBands = 5;
  std::vector<std::size_t> order(validation_points.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {},
                           [&](std::size_t i) { return validation_points.fitted[i].mean; });
  std::vector<BandCheck> checks;
  for (std::size_t band = 0; band < kBands; ++band) {
    const BandCheck check =
        check_band(validation_points, {order.data() + band * order.size() / kBands,
                                       order.data() + (band + 1) * order.size() / kBands});
    if (!std::isnan(check.error_ratio)) checks.push_back(check);
  }
  return checks;
}

}  // namespace sonde
