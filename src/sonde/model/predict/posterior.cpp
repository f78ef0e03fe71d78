#include "sonde/model/predict/posterior.h"

#include <algorithm>
#include <stdexcept>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/gp/pivoted_cholesky.h"

namespace sonde {

double Posterior::compute_sum_variance(const Eigen::VectorXd& weights) const {
  return weights.dot(compute_covariance({0, size()}, {0, size()}) * weights);
}

PredictiveDistribution Posterior::get_run_distribution(Eigen::Index index) const {
  return make_normal_predictive(get_marginals()[index]);
}

Eigen::MatrixXd Posterior::draw_samples(const Eigen::MatrixXd& base_normals) const {
  if (base_normals.rows() != size()) {
    throw std::invalid_argument("base_normals must have one row for each location");
  }
  Eigen::MatrixXd correlation = compute_covariance({0, size()}, {0, size()});
  const Eigen::VectorXd inverse_sd =
      (correlation.diagonal().array() > 0).select(correlation.diagonal().array().rsqrt(), 0.0);
  correlation = inverse_sd.asDiagonal() * correlation * inverse_sd.asDiagonal();
  correlation.diagonal().setOnes();
  // Each pivot uses its own location's row, so that correlated base normals of two outputs give
  // correlated samples at each location.
  const PivotedCholesky root(std::move(correlation));
  Eigen::MatrixXd samples =
      gp::crossprod(root.factor.transpose(), gp::take_rows(base_normals, root.pivots));
  for (Eigen::Index i = 0; i < size(); ++i) {
    const Prediction& marginal = get_marginals()[i];
    const double lower_se = marginal.se_towards(-kInfinity);
    const double upper_se = marginal.se_towards(kInfinity);
    for (double& value : samples.row(i)) {
      value = std::clamp(marginal.mean + value * (value < 0 ? lower_se : upper_se),
                         marginal.lower_bound, marginal.upper_bound);
    }
  }
  return samples;
}

Eigen::MatrixXd Posterior::draw_samples(Eigen::Index sample_count, Random& random) const {
  return draw_samples(draw_normals(size(), sample_count, random));
}

Eigen::MatrixXd draw_normals(Eigen::Index row_count, Eigen::Index column_count, Random& random) {
  Eigen::MatrixXd normals(row_count, column_count);
  for (double& normal : normals.reshaped()) normal = random.normal();
  return normals;
}

}  // namespace sonde
