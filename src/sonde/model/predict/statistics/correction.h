// Calibration of the run distribution from out-of-sample residuals.
#pragma once

#include "sonde/model/predict/statistics/local_correction.h"
#include "sonde/model/predict/statistics/support.h"

namespace sonde::gp {

/// What the shape may vary with: the ranks of the mean and of the noise, each numeric factor, and
/// an indicator of each level.
class Covariates {
 public:
  Covariates(const Space& space, std::span<const LooPrediction> design_points);

  Eigen::VectorXd evaluate(const Point& point, const Prediction& prediction) const;
  Eigen::VectorXd get_prior_weights() const;

 private:
  std::vector<Factor> factors_;
  std::vector<double> means_, noises_;
  std::vector<double> prior_weights_;
};

/// Residual statistics of one design point.
struct ResidualMoments {
  std::size_t design_point = 0;
  TrendDatum shape;
  /// The model's scores just below each run and at it, which differ at a point mass.
  std::vector<std::array<double, 2>> scores;
  /// Moments of the standardized residuals of its runs.
  double runs = 0;
  double mean_square = 0;
  double mean_fourth = 0;
  /// See model_fraction.
  double fraction = 0;

  /// The independent runs that each is worth, as evidence on exceeding the score `threshold`.
  double compute_run_weight(double threshold) const;
};

/// `score_factor` multiplies the residuals, to allow for their influence on `predictive`.
ResidualMoments compute_residual_moments(const DesignPoint& design_point,
                                         const PredictiveDistribution& predictive,
                                         double score_factor, const Support& support);

/// The corrections at one fidelity.
struct Correction {
  ResidualTrend shape, variance_deviation;
  /// See LocalCorrection.
  double runs = 1;
  std::array<double, 2> thresholds;
  std::array<ParetoTail, 2> tails;

  LocalCorrection evaluate(const Eigen::VectorXd& covariates) const;
};

/// `runs_per_seed` is the run count divided by the number of independent runs.
Correction fit_correction(std::span<const ResidualMoments> results,
                          const Eigen::VectorXd& prior_weights, double runs_per_seed);

}  // namespace sonde::gp
