// The part of Covariance that works on one point at a time.
#include <algorithm>
#include <cmath>

#include "sonde/model/gp/covariance.h"
#include "sonde/model/gp/kernel.h"

namespace sonde::gp {
namespace {

// Correlations are zero at this distance, and clamping keeps the kernel products finite.
constexpr double kMaxAbsCoordinate = 1e3;

// log(1 + x expm1(c)) / c, the inverse of warp: the logarithm of a factor with log(upper / lower) =
// c, scaled to [0, 1]. It is extended linearly below 0.
double apply_log_scale(double x, double c) {
  const double excess = x * std::expm1(c);
  return (x > 0 ? std::log1p(excess) : excess) / c;
}

// expm1(c x) / expm1(c), which maps [0, 1] onto itself and is extended linearly outside; and its
// derivative by c.
struct Warped {
  double value;
  double derivative;
};

Warped warp(double x, double c) {
  const double inside = std::clamp(x, 0.0, 1.0);
  const double overshoot = x - inside;
  if (std::abs(c) < 1e-6) {
    const double derivative = 0.5 * inside * (inside - 1) + overshoot * (inside - 0.5);
    return {x + c * derivative, derivative};
  }
  const double denominator = std::expm1(c);
  const double numerator = std::expm1(c * inside);
  const double value = (numerator + overshoot * c * (numerator + 1)) / denominator;
  return {value,
          ((numerator + 1) * (inside + overshoot * (1 + c * inside)) - value * (denominator + 1)) /
              denominator};
}

// A weighted axis would otherwise take an exponential for each pair of points.
void embed_exponentials(const Layer& layer, EmbeddedPoints::LayerEmbedding& out) {
  // Bounds the rounding error, which is proportional to the exponent.
  constexpr double kMaxExponent = 75;
  const double rate = get_kernel(layer.kernel).rate;
  if (rate == 0 || layer.axes.empty() || layer.axes[0].weight == kNoParameter ||
      rate * out.coordinates.cwiseAbs().maxCoeff() > kMaxExponent) {
    return;
  }
  out.rising = (rate * out.coordinates).array().exp();
  out.falling = out.rising.cwiseInverse();
}

}  // namespace

EmbeddedPoints Covariance::embed(const Inputs& inputs) const {
  const Index size = inputs.size();
  Matrix warped = inputs.numeric.cwiseMax(-kMaxAbsCoordinate).cwiseMin(kMaxAbsCoordinate);
  Matrix warp_derivatives(warped.rows(), warped.cols());
  for (Index j = 0; j < warped.cols(); ++j) {
    const InputTransform& transform = model_->input_transforms[j];
    for (Index a = 0; a < size; ++a) {
      double& x = warped(a, j);
      if (transform.log_range > 0) x = apply_log_scale(x, transform.log_range);
      if (transform.warp == kNoParameter) continue;
      const Warped result = warp(x, parameters_[transform.warp]);
      x = result.value;
      warp_derivatives(a, j) = result.derivative;
    }
  }
  EmbeddedPoints points;
  points.variance = Vector::Zero(size);
  for (const Layer& layer : model_->layers) {
    EmbeddedPoints::LayerEmbedding& out = points.layers.emplace_back();
    while (out.first < size && inputs.fidelity[out.first] < layer.fidelity) ++out.first;
    out.coordinates.setZero(size + kLanes, static_cast<Index>(layer.axes.size()));
    for (Index j = 0; j < out.coordinates.cols(); ++j)
      embed_axis(layer.axes[j], j, warped, warp_derivatives, out);
    embed_amplitude(layer, inputs, out);
    embed_exponentials(layer, out);
    points.variance += out.amplitude.cwiseAbs2();
  }
  for (const LevelCorrelation& table : model_->tables) {
    points.codes.push_back(table.encode(inputs.levels));
  }
  return points;
}

void Covariance::embed_axis(const AxisParameters& axis, Index j, const Matrix& warped,
                            const Matrix& warp_derivatives,
                            EmbeddedPoints::LayerEmbedding& out) const {
  const bool is_projection = axis.projection != kNoParameter;
  const double inverse_lengthscale = std::exp(-parameters_[axis.lengthscale]);
  Rows& indices = out.shape_parameters.emplace_back();
  Matrix& derivatives =
      out.shape_derivatives.emplace_back(warped.rows(), is_projection ? 2 * warped.cols() : 1);
  const auto add_derivative = [&](Index parameter, const auto& values) {
    derivatives.col(std::ssize(indices)) = inverse_lengthscale * values;
    indices.push_back(parameter);
  };
  for (const Index k : is_projection ? make_row_range(0, warped.cols()) : Rows{j}) {
    const double coefficient = is_projection ? parameters_[axis.projection + k] : 1;
    out.coordinates.col(j).head(warped.rows()) += inverse_lengthscale * coefficient * warped.col(k);
    if (is_projection) add_derivative(axis.projection + k, warped.col(k));
    const Index warp_parameter = model_->input_transforms[k].warp;
    if (warp_parameter != kNoParameter)
      add_derivative(warp_parameter, coefficient * warp_derivatives.col(k));
  }
  derivatives.conservativeResize(Eigen::NoChange, std::ssize(indices));
}

void Covariance::embed_amplitude(const Layer& layer, const Inputs& inputs,
                                 EmbeddedPoints::LayerEmbedding& out) const {
  const Index size = inputs.size();
  // The log amplitude is linear in these features.
  std::vector<Vector> features{Vector::Constant(size, 0.5)};
  Rows& indices = out.amplitude_parameters = {layer.variance};
  for (std::size_t column = 0; column < layer.level_amplitudes.size(); ++column) {
    if (layer.level_amplitudes[column] == kNoParameter) continue;
    for (int level = 0; level < model_->level_sets[column].count; ++level) {
      features.emplace_back((inputs.levels.col(column).array() == level).cast<double>());
      indices.push_back(layer.level_amplitudes[column] + level);
    }
  }
  Vector base_amplitude = Vector::Zero(size);
  for (std::size_t k = 0; k < features.size(); ++k)
    base_amplitude += parameters_[indices[k]] * features[k];
  base_amplitude = base_amplitude.array().exp();

  // Multiplies by the scales from the layer's fidelity up to each point's, except
  // `skipped_fidelity`.
  const Rows& scales = model_->fidelity_scales;
  const auto compute_scaled_amplitude = [&](int skipped_fidelity) {
    Vector amplitude = base_amplitude;
    for (Index a = 0; a < size; ++a) {
      if (inputs.fidelity[a] < std::max(layer.fidelity, skipped_fidelity + 1)) amplitude[a] = 0;
      for (int l = layer.fidelity; l < inputs.fidelity[a]; ++l) {
        if (l != skipped_fidelity) amplitude[a] *= parameters_[scales[l]];
      }
    }
    return amplitude;
  };
  out.amplitude = compute_scaled_amplitude(-1);
  for (Vector& feature : features) feature.array() *= out.amplitude.array();
  for (int l = layer.fidelity; l < static_cast<int>(scales.size()); ++l) {
    features.push_back(compute_scaled_amplitude(l));
    indices.push_back(scales[l]);
  }
  out.amplitude_derivatives.resize(size, static_cast<Index>(features.size()));
  for (std::size_t k = 0; k < features.size(); ++k) out.amplitude_derivatives.col(k) = features[k];
}

}  // namespace sonde::gp
