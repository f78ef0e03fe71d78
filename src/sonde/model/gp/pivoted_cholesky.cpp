#include "sonde/model/gp/pivoted_cholesky.h"

#include <cmath>

#include "sonde/model/gp/linear_algebra.h"

namespace sonde {

PivotedCholesky::PivotedCholesky(Eigen::MatrixXd covariance)
    : factor(covariance.rows(), covariance.rows()) {
  constexpr double kRelativeTolerance = 1e-8;
  // This many columns are subtracted from `covariance` at a time, by one matrix product.
  constexpr Eigen::Index kPanelWidth = 64;
  Eigen::ArrayXd unexplained = covariance.diagonal();
  const Eigen::ArrayXd negligible = kRelativeTolerance * unexplained.abs();
  Eigen::Index rank = 0;
  for (; rank < covariance.rows(); ++rank) {
    unexplained = (unexplained > negligible).select(unexplained, 0.0);
    Eigen::Index pivot = 0;
    const double variance = unexplained.maxCoeff(&pivot);
    if (variance <= 0) break;
    const Eigen::Index pending = rank % kPanelWidth;
    if (rank > 0 && pending == 0)
      gp::add_outer(covariance, factor.middleCols(rank - kPanelWidth, kPanelWidth), -1);
    Eigen::VectorXd column = covariance.col(pivot);
    column.head(pivot) = covariance.row(pivot).head(pivot);
    const auto panel = factor.middleCols(rank - pending, pending);
    column.noalias() -= panel * panel.row(pivot).transpose();
    // No correlation exceeds 1, though rounding in a nearly singular matrix can give a larger
    // value.
    const Eigen::ArrayXd largest = unexplained.sqrt();
    factor.col(rank) = (column.array() / std::sqrt(variance)).min(largest).max(-largest);
    unexplained -= factor.col(rank).array().square();
    unexplained[pivot] = 0;
    pivots.push_back(pivot);
  }
  factor.conservativeResize(Eigen::NoChange, rank);
}

Eigen::VectorXd PivotedCholesky::whiten(Eigen::VectorXd errors) const {
  Eigen::VectorXd white(factor.cols());
  for (Eigen::Index k = 0; k < factor.cols(); ++k) {
    white[k] = errors[pivots[k]] / factor(pivots[k], k);
    errors -= white[k] * factor.col(k);
  }
  return white;
}

}  // namespace sonde
