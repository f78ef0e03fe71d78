// One tail of the run distribution, as a generalized Pareto distribution (GPD) of the excess over a
// threshold. The excess is measured in the model's cumulative hazard, -log P(run > value). If the
// likelihood is correct it is then standard exponential, which is the GPD with scale 1 and shape 0,
// whatever the likelihood and the location. That is the center of the prior.
#pragma once

#include "sonde/model/predict/statistics/residual_trend.h"

namespace sonde::gp {

/// A run beyond the threshold.
struct Exceedance {
  /// The range of its excess, which is wide at a point mass, and may then start below 0.
  double lower = 0;
  double upper = 0;
  /// Below 1 for runs that are correlated.
  double weight = 1;
  Eigen::VectorXd covariates;
};

/// A normal posterior of the GPD's parameters. `hazard` is the true cumulative hazard beyond the
/// threshold.
struct ParetoPosterior {
  /// The logarithm of the scale, and the shape.
  Eigen::Vector2d mean = Eigen::Vector2d::Zero();
  Eigen::Matrix2d covariance = Eigen::Matrix2d::Zero();

  /// The posterior quantile at the normal score `z_score`.
  double to_excess(double hazard, double z_score) const;
  /// Infinite beyond the end of a bounded tail.
  double to_hazard(double excess) const;
};

/// The scale varies with the covariates.
class ParetoTail {
 public:
  ParetoTail(std::span<const Exceedance> exceedances, const Eigen::VectorXd& prior_weights);

  ParetoPosterior evaluate(const Eigen::VectorXd& covariates) const;

 private:
  ParetoPosterior pooled_;
  ResidualTrend log_scale_;
  double local_variance_ = 0;
};

}  // namespace sonde::gp
