#include "sonde/model/fit/plateau.h"

#include <algorithm>
#include <cmath>

#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

// In standard errors from its level.
constexpr double kPlateauZScore = 2;

// Mean shift: iterates the `kernel`-weighted mean of the points near `level`.
template <class Nearness>
Plateau shift_to_mode(const PointMeans& means, double level, const Nearness& kernel) {
  constexpr int kSteps = 30;
  const Eigen::ArrayXd precision = (means.sd.minCoeff() / means.sd.array()).square();
  Eigen::ArrayXd weights;
  for (int step = 0; step < kSteps; ++step) {
    weights = precision * kernel(level);
    weights /= weights.sum();
    level += (weights * (means.mean.array() - level)).sum();
  }
  return {level, (weights * means.sd.array()).square().sum()};
}

Eigen::ArrayXd gaussian_kernel(const Eigen::ArrayXd& z) { return (-0.5 * z.square()).exp(); }

// A screen that only saves fits; the evidence selects the link. `z_scores` are in standard errors
// above the level.
bool passes_flatness_screen(const Eigen::ArrayXd& z_scores) {
  constexpr double kMinPlateauFraction = 0.12;
  constexpr double kMinPlateauPoints = 4;
  constexpr double kBelowZScore = -4;
  constexpr Index kMinPointsBelow = 3;
  // Upper bound on the mean squared score of the points above the level, whose expectation is 1.
  constexpr double kMaxMeanSquaredZScore = 2.5;
  const auto plateau_count = static_cast<double>((z_scores.abs() < kPlateauZScore).count());
  const auto above = static_cast<double>((z_scores > 0).count());
  return plateau_count >= std::max(kMinPlateauPoints,
                                   kMinPlateauFraction * static_cast<double>(z_scores.size())) &&
         z_scores.max(0).square().sum() < kMaxMeanSquaredZScore * (above + kMinPlateauPoints) &&
         (z_scores < kBelowZScore).count() >= kMinPointsBelow;
}

double compute_median_noise(const PointMeans& means, const Eigen::ArrayXd& z_scores) {
  std::vector<double> replicated;
  std::vector<double> fitted;
  for (Index i = 0; i < z_scores.size(); ++i) {
    if (std::abs(z_scores[i]) >= kPlateauZScore) continue;
    const ReplicationSummary runs = means.runs.empty() ? ReplicationSummary{1} : means.runs[i];
    fitted.push_back(means.sd[i] * std::sqrt(runs.count));
    if (runs.variance_dof > 0) replicated.push_back(runs.sd());
  }
  std::vector<double>& sds = replicated.empty() ? fitted : replicated;
  std::ranges::sort(sds);
  return sds[sds.size() / 2];
}

// Lack of fit inflates the fitted noise, so each point above the plateau takes a t-test on its own
// runs. The p-values are combined by Bonferroni's and Fisher's methods.
bool passes_replication_test(const Plateau& plateau,
                             const std::vector<ReplicationSummary>& design_points) {
  constexpr double kSignificance = 0.01;
  double fisher_statistic = 0;
  double min_p_value = 1;
  int tested = 0;
  for (const ReplicationSummary& design_point : design_points) {
    const double excess = design_point.mean - plateau.level;
    if (!(excess > 0 && design_point.variance > 0)) continue;
    const double t = excess / std::sqrt(design_point.variance / design_point.count);
    const double p_value = 2 * student_cdf(-t, design_point.variance_dof);
    fisher_statistic -= 2 * std::log(p_value);
    min_p_value = std::min(min_p_value, p_value);
    ++tested;
  }
  return tested == 0 || (min_p_value * tested > kSignificance &&
                         chi_squared_cdf(fisher_statistic, 2.0 * tested) < 1 - kSignificance);
}

}  // namespace

std::optional<Plateau> find_upper_plateau(const PointMeans& means) {
  // In standard errors: wide enough to take in nearly all the points that are on the plateau.
  constexpr double kWindow = 1.5;
  const Vector& sd = means.sd;
  if (!means.detects_plateau || !(sd.minCoeff() > 0)) return std::nullopt;
  const auto compute_z_scores = [&](double level) -> Eigen::ArrayXd {
    return (means.mean.array() - level) / sd.array();
  };
  Plateau plateau = shift_to_mode(means, (means.mean - sd).maxCoeff(), [&](double level) {
    return gaussian_kernel(compute_z_scores(level) / kWindow);
  });
  if (means.smooth.size() > 0) {
    // Points just below the plateau bias the mode downward; the fitted means separate them better.
    const double window = 0.5 / std::sqrt(sd.array().square().inverse().mean());
    plateau = shift_to_mode(means, plateau.level, [&](double level) {
      return gaussian_kernel((level - means.smooth.array()).max(0) / window);
    });
  }
  if (!passes_flatness_screen(compute_z_scores(plateau.level)) ||
      !passes_replication_test(plateau, means.runs))
    return {};
  plateau.noise_sd = compute_median_noise(means, compute_z_scores(plateau.level));
  return plateau;
}

std::optional<Plateau> find_lower_plateau(PointMeans means) {
  means.mean = -means.mean;
  means.smooth = -means.smooth;
  for (ReplicationSummary& design_point : means.runs) design_point.mean = -design_point.mean;
  std::optional<Plateau> mirrored = find_upper_plateau(means);
  if (mirrored) mirrored->level = -mirrored->level;
  return mirrored;
}

}  // namespace sonde::gp
