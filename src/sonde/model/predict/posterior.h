// The joint posterior of the response at a list of locations.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "sonde/model/predict/predictor.h"

namespace sonde {

/// Consecutive locations of a Posterior.
struct Range {
  Eigen::Index start = 0;
  Eigen::Index size = 0;
};

/// The linear solves are done at construction, so a block of the covariance costs only a product.
/// It must not outlive its predictor.
class Posterior {
 public:
  virtual ~Posterior() = default;

  /// The variances are the diagonal of the covariance.
  virtual const std::vector<Prediction>& get_marginals() const = 0;
  /// In the square of Prediction::unit.
  virtual Eigen::MatrixXd compute_covariance(Range rows, Range columns) const = 0;
  /// Of the weighted sum of the responses. Overrides avoid forming the covariance.
  virtual double compute_sum_variance(const Eigen::VectorXd& weights) const;
  /// Normal, unless this is overridden.
  virtual PredictiveDistribution get_run_distribution(Eigen::Index index) const;

  Eigen::Index size() const { return std::ssize(get_marginals()); }

  /// Joint samples of the response, in the output's units. `base_normals` has independent standard
  /// normals, with one row per location and one column per sample, as does the result. They become
  /// latent normals with the posterior's correlation, and each of those is transformed
  /// monotonically so that its median and 95% interval are the marginal's, within the output's
  /// range. The result is deterministic, so `base_normals` can be reused as common random numbers.
  Eigen::MatrixXd draw_samples(const Eigen::MatrixXd& base_normals) const;
  Eigen::MatrixXd draw_samples(Eigen::Index sample_count, Random& random) const;
};

Eigen::MatrixXd draw_normals(Eigen::Index row_count, Eigen::Index column_count, Random& random);

/// The fitted Gaussian process before conditioning, for the output divided by FittedModel::unit.
struct GaussianPrior {
  Eigen::VectorXd mean;
  Eigen::MatrixXd covariance;
  /// The response is the exponential of the process.
  bool log_link = false;
};

}  // namespace sonde
