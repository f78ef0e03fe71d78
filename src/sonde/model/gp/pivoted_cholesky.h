#pragma once

#include <Eigen/Core>
#include <vector>

namespace sonde {

/// A covariance as factor * factor', found by always taking next the variable that those before it
/// explain least. It stops when what is left is rounding error, so the matrix may be singular.
struct PivotedCholesky {
  /// Reads only the lower triangle.
  explicit PivotedCholesky(Eigen::MatrixXd covariance);

  /// One entry for each pivot. If `errors` has this covariance, they are uncorrelated and have
  /// unit variance.
  Eigen::VectorXd whiten(Eigen::VectorXd errors) const;

  /// A row for each variable, in the order given, and a column for each pivot.
  Eigen::MatrixXd factor;
  std::vector<Eigen::Index> pivots;
};

}  // namespace sonde
