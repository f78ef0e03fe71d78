// Deviation of the true run distribution from the likelihood. If the likelihood is correct, a run's
// probability integral transform u is uniform. Its density is modeled as 1 plus Legendre
// polynomials (Neyman 1937).
#pragma once

#include <array>

#include "sonde/model/predict/statistics/residual_trend.h"

namespace sonde::gp {

inline constexpr int kShapeTerms = 8;

/// The average of each polynomial over the ranks from `lower` to `upper`, which may be equal.
Eigen::VectorXd compute_shape_terms(double lower, double upper);
/// Attenuation of each deviation when `fraction` of the predictive variance is model uncertainty.
Eigen::VectorXd compute_shape_gains(double fraction);

/// An increasing map from the likelihood's CDF to the true CDF.
class RankCorrection {
 public:
  RankCorrection() = default;
  explicit RankCorrection(const Eigen::VectorXd& deviations);

  double operator()(double rank) const;
  double inverse(double probability) const;

  static constexpr int kKnots = 33;

 private:
  std::array<double, kKnots> values_{};
};

/// Variance of the true CDF at `rank`. Terms beyond the polynomials have the sampling variance of
/// `runs` independent runs.
double compute_shape_variance(const DeviationMoments& deviations, double rank, double runs);

}  // namespace sonde::gp
