#include "sonde/model/gp/conditioned_process.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/parallel.h"
#include "sonde/stats/random.h"

namespace sonde::gp {
namespace {

// Rounding can leave a variance at or below zero where the data are exact.
constexpr double kMinVarianceFraction = 1e-15;

Matrix concatenate_columns(const Matrix& left, const Matrix& right) {
  Matrix stacked(right.rows(), left.cols() + right.cols());
  if (left.cols() > 0) stacked.leftCols(left.cols()) = left;
  stacked.rightCols(right.cols()) = right;
  return stacked;
}

void add_noise(const Vector& noise, const Matrix& correlation, Matrix& lower) {
  if (correlation.size() == 0) {
    lower.diagonal() += noise;
    return;
  }
  const Vector sd = noise.cwiseSqrt();
  for (Index j = 0; j < sd.size(); ++j) {
    const Index below = sd.size() - j;
    lower.col(j).tail(below) += sd[j] * correlation.col(j).tail(below).cwiseProduct(sd.tail(below));
  }
}

}  // namespace

ConditionedProcess::ConditionedProcess(Covariance covariance, const Observations& data,
                                       std::optional<SparseOptions> sparsity, Workspace* workspace)
    : covariance_(std::move(covariance)) {
  if (sparsity && data.size() > sparsity->block_size) {
    const Layer& layer = covariance_.model().layers[0];
    Vector inverse_lengthscale(data.inputs.numeric.cols());
    for (Index j = 0; j < inverse_lengthscale.size(); ++j) {
      inverse_lengthscale[j] = std::exp(-covariance_.parameters()[layer.axes[j].lengthscale]);
    }
    partition_.emplace(data.inputs, inverse_lengthscale, sparsity->block_size);
    choose_inducing_points(data.inputs, sparsity->inducing_points);
  }
  for (Rows& rows : assign_blocks(data.inputs)) blocks_.push_back({.rows = std::move(rows)});
  parallel_for(blocks_.size(), [&](std::size_t b) {
    if (partition_) {
      factorize_block(data.subset(blocks_[b].rows), blocks_[b], nullptr);
    } else {
      factorize_block(data, blocks_[b], workspace);
    }
  });
  solve_coefficients(data.trend_precision);
}

void ConditionedProcess::choose_inducing_points(const Inputs& inputs, Index max_count) {
  constexpr Index kCandidatesPerPoint = 4;

  Random random(0);
  Rows candidates = make_row_range(0, inputs.size());
  random.shuffle(candidates);
  candidates.resize(std::min(inputs.size(), kCandidatesPerPoint * max_count));
  const EmbeddedPoints points = covariance_.embed(inputs.subset(candidates));

  const auto compute_column = [&](Index pivot) -> Vector {
    return covariance_.compute_cross(points, points.full_range(), points, {pivot, 1});
  };
  Rows pivots = compute_pivoted_cholesky(points.variance, max_count, compute_column).pivots;
  for (Index& pivot : pivots) pivot = candidates[pivot];
  inducing_ = covariance_.embed(inputs.subset(pivots));
  Matrix among = covariance_.compute_lower(inducing_);
  among.diagonal() *= 1 + 1e-10;
  inducing_factor_ = compute_cholesky(among, &low_rank_jitter_);
}

void ConditionedProcess::factorize_block(const Observations& data, Block& block,
                                         Workspace* workspace) const {
  block.points = covariance_.embed(data.inputs);
  Matrix low_rank;
  if (rank() > 0) {
    low_rank = solve_lower(inducing_factor_, covariance_.compute_cross(inducing_, block.points))
                   .transpose();
  }
  const Vector noise = covariance_.compute_noise(data);
  if (workspace != nullptr) {
    if (workspace->covariance.size() == 0)
      workspace->covariance = covariance_.compute_lower(block.points);
    workspace->inverse = Matrix();
  }
  for (const double jitter : {1e-11, 1e-9, 1e-7, 1e-5, 1e-3}) {
    block.factor = workspace != nullptr ? copy_lower_triangle(workspace->covariance)
                                        : covariance_.compute_lower(block.points);
    add_outer(block.factor, low_rank, -1);
    add_noise(noise, data.noise_correlation, block.factor);
    block.factor.diagonal() += jitter * block.points.variance;
    if (!factorize(block.factor)) continue;
    block.jitter = jitter;
    block.features = solve_lower(block.factor, concatenate_columns(low_rank, data.inputs.trend));
    block.whitened = solve_lower(block.factor, data.value);
    return;
  }
  throw NumericalError("the covariance of the data could not be factorised");
}

void ConditionedProcess::solve_coefficients(const Vector& trend_precision) {
  // A fixed number of partial sums, so that the total does not depend on the threads.
  const std::size_t partial_sum_count = std::min<std::size_t>(blocks_.size(), 8);
  const Index size = rank() + trend_precision.size();
  std::vector<Matrix> parts(partial_sum_count, Matrix::Zero(size, size));
  parallel_for(partial_sum_count, [&](std::size_t part) {
    for (std::size_t b = part; b < blocks_.size(); b += partial_sum_count) {
      add_outer(parts[part], blocks_[b].features.transpose(), 1);
    }
  });
  Matrix precision = Matrix::Identity(size, size);
  for (Index j = rank(); j < size; ++j) precision(j, j) = trend_precision[j - rank()];
  for (const Matrix& part : parts) precision += part;
  // A coefficient with a flat prior and no data is unused, as in a fit to one of several
  // fidelities.
  precision.diagonal() = (precision.diagonal().array() == 0).select(1.0, precision.diagonal());
  coefficient_factor_ = compute_cholesky(precision, &low_rank_jitter_);

  Matrix right_hand_side = Matrix::Zero(size, 1);
  for (const Block& block : blocks_) right_hand_side += crossprod(block.features, block.whitened);
  coefficients_ =
      solve_upper(coefficient_factor_, solve_lower(coefficient_factor_, right_hand_side));
  for (Block& block : blocks_) {
    if (size > 0) block.whitened -= block.features * coefficients_;
    block.weights = solve_upper(block.factor, block.whitened);
    if (rank() == 0) continue;
    block.inducing_weights = solve_upper(
        inducing_factor_,
        coefficients_.head(rank()) - crossprod(block.features.leftCols(rank()), block.whitened));
  }
}

double ConditionedProcess::jitter() const {
  double max_value = low_rank_jitter_;
  for (const Block& block : blocks_) max_value = std::max(max_value, block.jitter);
  return max_value;
}

std::vector<Rows> ConditionedProcess::assign_blocks(const Inputs& inputs) const {
  return partition_ ? partition_->assign(inputs)
                    : std::vector<Rows>{make_row_range(0, inputs.size())};
}

Vector ConditionedProcess::predict_trend(const Inputs& inputs) const {
  return crossprod(inputs.trend.transpose(), coefficients_.tail(inputs.trend.cols()));
}

Vector ConditionedProcess::predict_mean(const Inputs& inputs) const {
  constexpr std::size_t kChunk = 256;  // Keeps the covariances in the cache.
  std::vector<std::pair<const Block*, Rows>> chunks;
  const std::vector<Rows> assigned = assign_blocks(inputs);
  for (std::size_t b = 0; b < blocks_.size(); ++b) {
    for (std::size_t i = 0; i < assigned[b].size(); i += kChunk) {
      const Index* first = &assigned[b][i];
      chunks.emplace_back(&blocks_[b],
                          Rows(first, first + std::min(kChunk, assigned[b].size() - i)));
    }
  }
  Vector mean = predict_trend(inputs);
  parallel_for(chunks.size(), [&](std::size_t c) {
    const auto& [block, rows] = chunks[c];
    const EmbeddedPoints points = covariance_.embed(inputs.subset(rows));
    Vector field = crossprod(covariance_.compute_cross(block->points, points), block->weights);
    if (rank() > 0)
      field += crossprod(covariance_.compute_cross(inducing_, points), block->inducing_weights);
    for (Index i = 0; i < field.size(); ++i) mean[rows[i]] += field[i];
  });
  return mean;
}

Projection ConditionedProcess::project_block(const Block& block, const Inputs& inputs,
                                             bool with_derivatives) const {
  Projection out{.points = covariance_.embed(inputs)};
  Matrix local;
  if (with_derivatives) {
    out.weighted_derivatives =
        covariance_.compute_derivative_products(block.points, block.weights, out.points, &local);
  } else {
    local = covariance_.compute_cross(block.points, out.points);
  }
  out.mean = predict_trend(inputs) + crossprod(local, block.weights);
  local = solve_lower(block.factor, std::move(local));
  Matrix features = Matrix::Zero(coefficients_.size(), inputs.size());
  features.bottomRows(inputs.trend.cols()) = inputs.trend.transpose();
  if (rank() > 0) {
    Matrix global = covariance_.compute_cross(inducing_, out.points);
    out.mean += crossprod(global, block.inducing_weights);
    global = solve_lower(inducing_factor_, std::move(global));
    local -= block.features.leftCols(rank()) * global;
    features.topRows(rank()) = global;
    out.explained = concatenate_columns(global.transpose(), local.transpose()).transpose();
  }
  out.added = solve_lower(coefficient_factor_, features - crossprod(block.features, local));
  if (rank() == 0) out.explained = std::move(local);
  const Vector remainder = out.points.variance - out.explained.colwise().squaredNorm().transpose();
  out.variance = remainder.cwiseMax(kMinVarianceFraction * out.points.variance) +
                 out.added.colwise().squaredNorm().transpose();
  return out;
}

Projection ConditionedProcess::project(const Inputs& inputs, bool with_derivatives) const {
  if (!partition_) return project_block(blocks_[0], inputs, with_derivatives);

  Index max_value = 0;
  for (const Block& block : blocks_) max_value = std::max(max_value, block.points.size());
  const Index size = inputs.size();
  Projection projection{covariance_.embed(inputs),
                        Vector(size),
                        Vector(size),
                        Matrix::Zero(rank() + max_value, size),
                        Matrix(coefficients_.size(), size),
                        Eigen::VectorXi(size)};
  const std::vector<Rows> assigned = assign_blocks(inputs);
  parallel_for(blocks_.size(), [&](std::size_t b) {
    if (assigned[b].empty()) return;
    const Projection part = project_block(blocks_[b], inputs.subset(assigned[b]), false);
    for (Index i = 0; i < part.mean.size(); ++i) {
      const Index row = assigned[b][i];
      projection.mean[row] = part.mean[i];
      projection.variance[row] = part.variance[i];
      projection.explained.col(row).head(part.explained.rows()) = part.explained.col(i);
      projection.added.col(row) = part.added.col(i);
      projection.block[row] = static_cast<int>(b);
    }
  });
  return projection;
}

Matrix ConditionedProcess::covariance(const Projection& projection, Range rows,
                                      Range columns) const {
  Matrix result = covariance_.compute_cross(projection.points, rows, projection.points, columns);
  const auto add_product = [&](const Matrix& m, double sign) {
    add_crossprod(result, m.middleCols(rows.start, rows.size),
                  m.middleCols(columns.start, columns.size), sign);
  };
  add_product(projection.explained, -1);
  for (Index j = 0; partition_ && j < columns.size; ++j) {
    for (Index i = 0; i < rows.size; ++i) {
      if (projection.block[rows.start + i] != projection.block[columns.start + j]) result(i, j) = 0;
    }
  }
  add_product(projection.added, 1);
  return result;
}

double ConditionedProcess::compute_sum_variance(const Projection& projection,
                                                const Vector& weights) const {
  const Range all = projection.points.full_range();
  if (partition_) return weights.dot(covariance(projection, all, all) * weights);
  const Matrix prior = covariance_.compute_lower(projection.points);
  return weights.dot(prior.selfadjointView<Eigen::Lower>() * weights) -
         (projection.explained * weights).squaredNorm() +
         (projection.added.size() > 0 ? (projection.added * weights).squaredNorm() : 0);
}

// Closed form. With P the inverse covariance projected off the trend, the residual is (P y)[i] /
// P[i][i] and its variance is 1 / P[i][i].
LooResiduals ConditionedProcess::compute_loo(Workspace* workspace) const {
  Index size = 0;
  for (const Block& block : blocks_) size += block.points.size();
  LooResiduals residuals{Vector(size), Vector(size)};
  parallel_for(blocks_.size(), [&](std::size_t b) {
    const Block& block = blocks_[b];
    Matrix inverse = invert_factor(copy_lower_triangle(block.factor));
    const Vector inverse_diagonal = compute_diagonal_from_root(inverse);
    if (workspace != nullptr && !partition_) workspace->inverse = std::move(inverse);
    const Matrix trend_term =
        solve_lower(coefficient_factor_, solve_upper(block.factor, block.features).transpose());
    for (Index i = 0; i < inverse_diagonal.size(); ++i) {
      // The precision is zero for a point that alone determines a trend coefficient.
      const double precision = std::max(inverse_diagonal[i] - trend_term.col(i).squaredNorm(),
                                        1e-12 * inverse_diagonal[i]);
      residuals.value[block.rows[i]] = block.weights[i] / precision;
      residuals.variance[block.rows[i]] = 1 / precision;
    }
  });
  return residuals;
}

void ConditionedProcess::release_factors() {
  for (Block& block : blocks_) {
    block.factor = Matrix();
    block.features = Matrix();
  }
}

}  // namespace sonde::gp
