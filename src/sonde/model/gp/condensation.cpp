#include "sonde/model/gp/condensation.h"

#include <algorithm>

#include "sonde/stats/random.h"

namespace sonde::gp {

std::optional<Observations> condense(const Covariance& covariance, const Observations& data,
                                     Index anchor_count) {
  constexpr Index kChunk = 1000;
  // Maximum mean ratio of process variance to total variance, conditional on the anchors.
  constexpr double kMaxResidualFraction = 0.01;
  if (!(data.noise.minCoeff() > 0)) return std::nullopt;
  Rows order = make_row_range(0, data.size());
  Random(0).shuffle(order);
  // Inputs are in order of fidelity.
  const auto make_sorted_subset = [&](Index start, Index end) {
    Rows rows(order.begin() + start, order.begin() + std::min(end, data.size()));
    std::sort(rows.begin(), rows.end());
    return data.subset(rows);
  };
  Observations anchors = make_sorted_subset(0, anchor_count);
  const EmbeddedPoints anchor_points = covariance.embed(anchors.inputs);
  Matrix factor = covariance.compute_lower(anchor_points);
  factor.diagonal() *= 1 + 1e-11;
  if (!factorize(factor)) return std::nullopt;

  // The trend's basis is condensed in the same way as the values.
  const auto stack_columns = [](const Observations& part) {
    Matrix stacked(part.size(), 1 + part.inputs.trend.cols());
    stacked << part.value, part.inputs.trend;
    return stacked;
  };
  Matrix precision = anchors.noise.cwiseInverse().asDiagonal();
  Matrix right_hand_side = precision.diagonal().asDiagonal() * stack_columns(anchors);
  double residual_fraction_sum = 0;
  for (Index start = anchor_count; start < data.size(); start += kChunk) {
    const Observations part = make_sorted_subset(start, start + kChunk);
    const EmbeddedPoints points = covariance.embed(part.inputs);
    Matrix explained = solve_lower(factor, covariance.compute_cross(anchor_points, points));
    const Vector residual_variance =
        (points.variance - explained.colwise().squaredNorm().transpose()).cwiseMax(0.0);
    const Vector total = residual_variance + part.noise;
    residual_fraction_sum += residual_variance.cwiseQuotient(total).sum();
    if (residual_fraction_sum > kMaxResidualFraction * static_cast<double>(start + part.size()))
      return std::nullopt;
    const Vector scale = total.cwiseSqrt().cwiseInverse();
    const Matrix weights = solve_upper(factor, std::move(explained)) * scale.asDiagonal();
    add_outer(precision, weights, 1);
    right_hand_side += crossprod(weights.transpose(), scale.asDiagonal() * stack_columns(part));
  }

  if (!factorize(precision)) return std::nullopt;
  const Matrix estimate =
      solve_upper(precision, solve_lower(precision, std::move(right_hand_side)));
  const Matrix noise = compute_inverse_from_root(invert_factor(std::move(precision)))
                           .selfadjointView<Eigen::Lower>();
  anchors.value = estimate.col(0);
  anchors.inputs.trend = estimate.rightCols(estimate.cols() - 1);
  anchors.noise = noise.diagonal();
  const Vector scale = anchors.noise.cwiseSqrt().cwiseInverse();
  anchors.noise_correlation = scale.asDiagonal() * noise * scale.asDiagonal();
  return anchors;
}

}  // namespace sonde::gp
