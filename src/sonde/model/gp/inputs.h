// Scaled inputs and observations of a Gaussian process.
#pragma once

#include <vector>

#include "sonde/model/gp/linear_algebra.h"

namespace sonde::gp {

/// The levels of one qualitative input.
struct LevelSet {
  int count = 0;
  bool ordered = false;
  /// See Factor::groups.
  std::vector<int> groups;
};

/// One row per point.
struct Inputs {
  /// The ranges are [0, 1].
  Matrix numeric;
  Eigen::MatrixXi levels;
  Eigen::VectorXi fidelity;
  /// The trend's basis functions.
  Matrix trend;

  Index size() const { return fidelity.size(); }
  Inputs subset(const Rows& rows) const {
    return {take_rows(numeric, rows), take_rows(levels, rows), take_rows(fidelity, rows),
            take_rows(trend, rows)};
  }
};

/// value = trend + field + Gaussian noise.
struct Observations {
  Inputs inputs;
  Vector value;
  /// The noise's variance.
  Vector noise;
  /// Of the normal prior of each trend coefficient; 0 for a flat prior.
  Vector trend_precision;
  /// Empty for independent noise.
  Matrix noise_correlation;
  /// Which estimated multiplier, if any (-1), applies to each row's noise; may be empty.
  Eigen::VectorXi noise_multiplier;
  /// This many leading columns of `inputs.trend` are a factor of the noise covariance, in addition
  /// to `noise`. Their coefficients are standard normal, and prediction inputs lack them.
  Index shared_noise_rank = 0;

  Index size() const { return inputs.size(); }
  bool has_dense_noise() const { return noise_correlation.size() > 0; }
  bool is_correlated() const { return has_dense_noise() || shared_noise_rank > 0; }
  Observations subset(const Rows& rows) const {
    return {inputs.subset(rows),
            take_rows(value, rows),
            take_rows(noise, rows),
            trend_precision,
            take_rows(Matrix(take_rows(noise_correlation, rows).transpose()), rows),
            take_rows(noise_multiplier, rows),
            shared_noise_rank};
  }
};

}  // namespace sonde::gp
