// A Gaussian process conditioned on observations. The process is a low-rank part on inducing points
// plus a remainder that is independent between blocks of neighbors (the PIC approximation of
// Snelson and Ghahramani 2007). Trend basis functions are additional low-rank features. One block
// and no inducing points give exact kriging.
#pragma once

#include <optional>
#include <vector>

#include "sonde/model/gp/covariance.h"
#include "sonde/model/gp/partition.h"

namespace sonde::gp {

struct SparseOptions {
  Index block_size = 0;
  Index inducing_points = 0;
};

/// The posterior at a set of points: Cov = (prior - explained^T explained) within a block, plus
/// added^T added. Both matrices have one column per point.
struct Projection {
  EmbeddedPoints points;
  Vector mean;
  Vector variance;
  Matrix explained;
  Matrix added;
  Eigen::VectorXi block;
  /// Optional: Covariance::compute_derivative_products of the observation weights.
  Matrix weighted_derivatives;
};

/// Matrices that consecutive exact conditionings reuse. The caller owns them, since a fitted model
/// does not need them.
struct Workspace {
  /// Noise-free covariance of the observations; valid while the hyperparameters are unchanged.
  Matrix covariance;
  /// Inverse of the Cholesky factor, if compute_loo has run since the last conditioning.
  Matrix inverse;
};

/// Leave-one-out residual of each observation, and its variance.
struct LooResiduals {
  Vector value;
  Vector variance;
};

class ConditionedProcess {
 public:
  struct Block {
    Rows rows;
    EmbeddedPoints points;
    /// L, with L L^T the covariance of the block's remainder and noise.
    Matrix factor;
    /// L^-1 times the inducing features and the trend's basis.
    Matrix features;
    /// L^-1 times the values, less the fitted features.
    Vector whitened;
    /// Weights of the covariances with the block's points, and with the inducing points.
    Vector weights;
    Vector inducing_weights;
    double jitter = 0;
  };

  /// Exact unless `sparsity` is given. Throws NumericalError.
  ConditionedProcess(Covariance covariance, const Observations& data,
                     std::optional<SparseOptions> sparsity = {}, Workspace* workspace = nullptr);

  const Covariance& covariance() const { return covariance_; }
  const std::vector<Block>& blocks() const { return blocks_; }
  /// The Cholesky factor of the posterior precision of the features' coefficients.
  const Matrix& coefficient_factor() const { return coefficient_factor_; }
  Vector trend_coefficients() const { return coefficients_.tail(coefficients_.size() - rank()); }
  /// The largest relative jitter added to a diagonal.
  double jitter() const;

  Vector predict_trend(const Inputs& inputs) const;
  Vector predict_mean(const Inputs& inputs) const;
  /// `with_derivatives` requires exact conditioning.
  Projection project(const Inputs& inputs, bool with_derivatives = false) const;
  Matrix covariance(const Projection& projection, Range rows, Range columns) const;
  double compute_sum_variance(const Projection& projection, const Vector& weights) const;
  LooResiduals compute_loo(Workspace* workspace = nullptr) const;

  /// Frees the factorizations; only predict_mean may be called afterwards.
  void release_factors();

 private:
  Index rank() const { return inducing_factor_.rows(); }
  void choose_inducing_points(const Inputs& inputs, Index max_count);
  void factorize_block(const Observations& data, Block& block, Workspace* workspace) const;
  void solve_coefficients(const Vector& trend_precision);
  std::vector<Rows> assign_blocks(const Inputs& inputs) const;
  Projection project_block(const Block& block, const Inputs& inputs, bool with_derivatives) const;

  Covariance covariance_;
  std::optional<Partition> partition_;
  EmbeddedPoints inducing_;
  Matrix inducing_factor_;
  std::vector<Block> blocks_;
  Matrix coefficient_factor_;
  Vector coefficients_;
  double low_rank_jitter_ = 0;
};

}  // namespace sonde::gp
