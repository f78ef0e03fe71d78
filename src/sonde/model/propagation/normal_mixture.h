// Importance densities in the space of independent standard normals.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

namespace sonde::propagation {

/// Nodes come in this many consecutive batches, each an independent scrambling of Sobol's sequence.
inline constexpr Eigen::Index kBatchCount = 8;

/// A mixture of isotropic normal distributions. Points are columns.
struct NormalMixture {
  struct Component {
    double weight = 1;
    Eigen::VectorXd mean;
    double sd = 1;
  };
  std::vector<Component> components;

  /// `count` is a multiple of kBatchCount.
  Eigen::MatrixXd draw_points(Eigen::Index count, std::uint64_t seed) const;
  /// Up to a constant that depends only on the dimension.
  Eigen::ArrayXd compute_log_density(const Eigen::MatrixXd& points) const;
};

NormalMixture make_centered_normal(Eigen::Index dimension, double sd = 1);

/// Fits by expectation maximization, and selects the number of components by penalized likelihood.
/// No sd is below 1, which bounds the variance of the importance weights.
NormalMixture fit_normal_mixture(const Eigen::MatrixXd& points, const Eigen::ArrayXd& weights);

}  // namespace sonde::propagation
