// A covariance at given hyperparameters: its matrices, and their derivatives.
//
// Everything is computed a column at a time, in scratch space that stays in the cache. No
// derivative matrix is ever formed, so a gradient costs about as much as two covariance matrices
// however many hyperparameters there are.
#pragma once

#include <memory>
#include <vector>

#include "sonde/model/gp/covariance_model.h"
#include "sonde/model/predict/posterior.h"

namespace sonde::gp {

/// Points with all per-point terms of the covariance precomputed.
struct EmbeddedPoints {
  struct LayerEmbedding {
    /// Earlier rows have a lower fidelity, and are not in this layer.
    Index first = 0;
    /// Warped, and in length-scales; then kLanes rows of zeros.
    Matrix coordinates;
    /// For each axis, the derivatives of its coordinates by its warp and projection parameters,
    /// and their indices.
    std::vector<Matrix> shape_derivatives;
    std::vector<Rows> shape_parameters;
    Vector amplitude;
    /// See AxisColumn::rising. Empty where they are not used.
    Matrix rising;
    Matrix falling;
    /// The amplitude's derivatives by each of `amplitude_parameters`.
    Matrix amplitude_derivatives;
    Rows amplitude_parameters;
  };
  std::vector<LayerEmbedding> layers;
  /// For each table, the points' rows in it.
  std::vector<Eigen::VectorXi> codes;
  /// Each point's prior variance.
  Vector variance;

  Index size() const { return variance.size(); }
  Range full_range() const { return {0, size()}; }
};

class Covariance {
 public:
  Covariance(std::shared_ptr<const CovarianceModel> model, Vector parameters);

  const CovarianceModel& model() const { return *model_; }
  const Vector& parameters() const { return parameters_; }
  const Matrix& level_correlation(std::size_t table) const { return tables_[table].correlation; }

  /// The noise variances, after any estimated multipliers.
  Vector compute_noise(const Observations& data) const;

  EmbeddedPoints embed(const Inputs& inputs) const;

  Matrix compute_cross(const EmbeddedPoints& a, Range rows, const EmbeddedPoints& b,
                       Range columns) const;
  Matrix compute_cross(const EmbeddedPoints& a, const EmbeddedPoints& b) const {
    return compute_cross(a, a.full_range(), b, b.full_range());
  }
  /// Only the lower triangle is set.
  Matrix compute_lower(const EmbeddedPoints& points) const;

  /// The sum over the lower triangle of weights(a, b) * dK(a, b), for each parameter.
  Vector compute_weighted_gradient(const EmbeddedPoints& points, const Matrix& weights) const;
  /// One column per point b: the sum over a of weights[a] * dK(a, b), for each parameter. Also
  /// writes the cross-covariance to `between` if it is not null.
  Matrix compute_derivative_products(const EmbeddedPoints& a, const Vector& weights,
                                     const EmbeddedPoints& b, Matrix* between = nullptr) const;

 private:
  class Column;
  void embed_axis(const AxisParameters& axis, Index j, const Matrix& warped,
                  const Matrix& warp_derivatives, EmbeddedPoints::LayerEmbedding& out) const;
  void embed_amplitude(const Layer& layer, const Inputs& inputs,
                       EmbeddedPoints::LayerEmbedding& out) const;

  std::shared_ptr<const CovarianceModel> model_;
  Vector parameters_;
  std::vector<LevelTable> tables_;
  /// For each layer, each axis's weight; empty if they have none.
  std::vector<std::vector<double>> axis_weights_;
};

}  // namespace sonde::gp
