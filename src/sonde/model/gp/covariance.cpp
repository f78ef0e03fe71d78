#include "sonde/model/gp/covariance.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/parallel.h"
#include "sonde/model/gp/kernel.h"

namespace sonde::gp {
namespace {

// Splits columns into tasks. The split depends on the sizes alone, never on the threads, and a
// small matrix is one task.
class ColumnTasks {
 public:
  ColumnTasks(Index rows, Index columns)
      : columns_(columns), width_(rows * columns < 150'000 ? std::max<Index>(columns, 1) : 64) {}

  Index count() const { return (columns_ + width_ - 1) / width_; }

  template <class FitTask>
  void run(const FitTask& task) const {
    parallel_for(count(), [&](std::size_t i) {
      const Index start = static_cast<Index>(i) * width_;
      task(static_cast<Index>(i), start, std::min(start + width_, columns_));
    });
  }

 private:
  Index columns_;
  Index width_;
};

}  // namespace

// The covariances between a range of the points `a` and one of the points `b`.
class Covariance::Column {
 public:
  Column(const Covariance& covariance, const EmbeddedPoints& a, const EmbeddedPoints& b)
      : covariance_(covariance),
        a_(a),
        b_(b),
        correlation_(a.size() + kLanes),
        weighted_(a.size() + kLanes),
        derivatives_(a.size() + kLanes),
        axis_caches_(a.layers.size()) {}

  void compute(Range rows, Index column, double* out) {
    std::fill_n(out, rows.size, 0.0);
    for (std::size_t l = 0; l < covariance_.model_->layers.size(); ++l) {
      if (correlate_layer(l, rows, column)) add_covariances(out + (start_ - rows.start));
    }
  }

  /// Also adds the covariances to `out`, if that is given.
  void add_gradient(Range rows, Index column, const double* weights, double* gradient,
                    double* out = nullptr) {
    for (std::size_t l = 0; l < covariance_.model_->layers.size(); ++l) {
      if (!correlate_layer(l, rows, column)) continue;
      multiply_elements(correlation_.data(), weights + (start_ - rows.start), 1, size_,
                        weighted_.data());
      weighted_.segment<kLanes>(size_).setZero();
      if (out != nullptr) add_covariances(out + (start_ - rows.start));
      for (const std::size_t table : layer_->tables) add_table_gradient(table, gradient);
      multiply_tables(weighted_.data(), kAllTables);
      add_amplitude_gradient(gradient);
      multiply_elements(weighted_.data(), amplitudes().data(), column_amplitude(), size_,
                        weighted_.data());
      for (std::size_t j = 0; j < layer_->axes.size(); ++j) add_axis_gradient(j, gradient);
    }
  }

 private:
  static constexpr std::size_t kAllTables = -1;

  // A layer's axis terms from the previous column. A weighted axis costs an exponential, and
  // successive points of a grid, slice or search differ on few axes.
  struct AxisCache {
    std::vector<AxisColumn> axes;
    Matrix contributions;
  };

  /// Returns false if the layer does not contribute to these covariances.
  bool correlate_layer(std::size_t layer, Range rows, Index column) {
    layer_ = &covariance_.model_->layers[layer];
    layer_a_ = &a_.layers[layer];
    layer_b_ = &b_.layers[layer];
    column_ = column;
    start_ = std::max(rows.start, layer_a_->first);
    size_ = rows.start + rows.size - start_;
    if (size_ <= 0 || column < layer_b_->first) return false;

    AxisCache& cache = axis_caches_[layer];
    const std::vector<double>& weights = covariance_.axis_weights_[layer];
    cache.axes.resize(layer_->axes.size());
    cache.contributions.resize(correlation_.size(), std::ssize(weights));
    kernel_ = &get_kernel(layer_->kernel);
    axes_ = {cache.axes.data(), cache.axes.size(), (size_ + kLanes - 1) / kLanes * kLanes};
    for (std::size_t j = 0; j < axes_.count; ++j) {
      AxisColumn& axis = cache.axes[j];
      const AxisColumn requested{&layer_a_->coordinates(start_, j),
                                 layer_b_->coordinates(column, j)};
      if (axis.coordinates == requested.coordinates && axis.origin == requested.origin) continue;
      axis = requested;
      const Index power = layer_->axes[j].power;
      if (power != kNoParameter) axis.power = covariance_.parameters_[power];
      if (weights.empty()) continue;
      axis.weight = weights[j];
      axis.contributions = &cache.contributions(0, j);
      if (layer_a_->rising.size() > 0 && layer_b_->rising.size() > 0) {
        axis.rising = &layer_a_->rising(start_, j);
        axis.falling = &layer_a_->falling(start_, j);
        axis.origin_rising = layer_b_->rising(column, j);
        axis.origin_falling = layer_b_->falling(column, j);
      }
      kernel_->contribute(axes_, j);
    }
    kernel_->correlate(axes_, correlation_.data(), derivatives_.data());
    return true;
  }

  void add_covariances(double* out) {
    multiply_tables(correlation_.data(), kAllTables);
    add_products(correlation_.data(), amplitudes().data(), column_amplitude(), size_, out);
  }

  double column_amplitude() const { return layer_b_->amplitude[column_]; }
  Eigen::VectorBlock<const Vector> amplitudes() const {
    return layer_a_->amplitude.segment(start_, size_);
  }

  void multiply_tables(double* values, std::size_t skipped) const {
    for (const std::size_t table : layer_->tables) {
      if (table == skipped) continue;
      const double* entries = &covariance_.tables_[table].correlation(0, b_.codes[table][column_]);
      const int* codes = &a_.codes[table][start_];
      for (Index i = 0; i < size_; ++i) values[i] *= entries[codes[i]];
    }
  }

  void add_table_gradient(std::size_t table, double* gradient) {
    const auto& derivatives = covariance_.tables_[table].derivatives[b_.codes[table][column_]];
    if (derivatives.empty()) return;
    derivatives_.head(size_) =
        column_amplitude() * weighted_.head(size_).cwiseProduct(amplitudes());
    multiply_tables(derivatives_.data(), table);
    by_level_.assign(covariance_.tables_[table].derivatives.size(), 0.0);
    for (Index i = 0; i < size_; ++i) by_level_[a_.codes[table][start_ + i]] += derivatives_[i];
    for (const auto& derivative : derivatives)
      gradient[derivative.parameter] += derivative.value * by_level_[derivative.row];
  }

  void add_amplitude_gradient(double* gradient) const {
    const double total = sum_weighted_offsets(weighted_.data(), amplitudes().data(), 0, size_);
    for (Index k = 0; k < layer_a_->amplitude_derivatives.cols(); ++k) {
      const double* derivatives = &layer_a_->amplitude_derivatives(start_, k);
      gradient[layer_a_->amplitude_parameters[k]] +=
          column_amplitude() * sum_weighted_offsets(weighted_.data(), derivatives, 0, size_) +
          layer_b_->amplitude_derivatives(column_, k) * total;
    }
  }

  void add_axis_gradient(std::size_t j, double* gradient) {
    const AxisParameters& parameters = layer_->axes[j];
    const AxisSums sums = kernel_->differentiate(axes_, j, weighted_.data(), derivatives_.data());
    gradient[parameters.lengthscale] += sums.by_log_length;
    for (Index k = 0; k < layer_a_->shape_derivatives[j].cols(); ++k) {
      gradient[layer_a_->shape_parameters[j][k]] +=
          sum_weighted_offsets(derivatives_.data(), &layer_a_->shape_derivatives[j](start_, k),
                               layer_b_->shape_derivatives[j](column_, k), size_);
    }
    if (parameters.weight != kNoParameter) gradient[parameters.weight] += sums.by_logit_weight;
    if (parameters.power != kNoParameter) gradient[parameters.power] += sums.by_power;
  }

  const Covariance& covariance_;
  const EmbeddedPoints& a_;
  const EmbeddedPoints& b_;
  Vector correlation_;
  Vector weighted_;
  Vector derivatives_;
  std::vector<double> by_level_;
  std::vector<AxisCache> axis_caches_;

  const Layer* layer_ = nullptr;
  const EmbeddedPoints::LayerEmbedding* layer_a_ = nullptr;
  const EmbeddedPoints::LayerEmbedding* layer_b_ = nullptr;
  const Kernel* kernel_ = nullptr;
  ColumnAxes axes_;
  Index column_ = 0;
  Index start_ = 0;
  Index size_ = 0;
};

Covariance::Covariance(std::shared_ptr<const CovarianceModel> model, Vector parameters)
    : model_(std::move(model)), parameters_(std::move(parameters)) {
  if (parameters_.size() != model_->parameters.size()) {
    throw NumericalError("the hyperparameters belong to another model");
  }
  for (const LevelCorrelation& table : model_->tables) {
    tables_.push_back(table.evaluate(parameters_));
  }
  for (const Layer& layer : model_->layers) {
    std::vector<double>& weights = axis_weights_.emplace_back();
    for (const AxisParameters& axis : layer.axes) {
      if (axis.weight == kNoParameter) continue;
      weights.push_back(1 / (1 + std::exp(-parameters_[axis.weight])));
    }
  }
}

Vector Covariance::compute_noise(const Observations& data) const {
  Vector noise = data.noise;
  for (Index a = 0; a < data.noise_multiplier.size(); ++a) {
    const int multiplier = data.noise_multiplier[a];
    if (multiplier >= 0) noise[a] *= std::exp(parameters_[model_->noise_multipliers[multiplier]]);
  }
  return noise;
}

Matrix Covariance::compute_cross(const EmbeddedPoints& a, Range rows, const EmbeddedPoints& b,
                                 Range columns) const {
  Matrix matrix(rows.size, columns.size);
  if (matrix.size() == 0) return matrix;
  ColumnTasks(rows.size, columns.size).run([&](Index /*task*/, Index start, Index end) {
    Column column(*this, a, b);
    for (Index j = start; j < end; ++j) column.compute(rows, columns.start + j, &matrix(0, j));
  });
  return matrix;
}

Matrix Covariance::compute_lower(const EmbeddedPoints& points) const {
  const Index size = points.size();
  Matrix matrix(size, size);
  ColumnTasks(size / 2, size).run([&](Index /*task*/, Index start, Index end) {
    Column column(*this, points, points);
    for (Index j = start; j < end; ++j) column.compute({j, size - j}, j, &matrix(j, j));
  });
  return matrix;
}

Vector Covariance::compute_weighted_gradient(const EmbeddedPoints& points,
                                             const Matrix& weights) const {
  const Index size = points.size();
  const ColumnTasks tasks(size / 2, size);
  Matrix parts = Matrix::Zero(parameters_.size(), tasks.count());
  tasks.run([&](Index task, Index start, Index end) {
    Column column(*this, points, points);
    Vector partial_sum = Vector::Zero(parameters_.size());
    for (Index j = start; j < end; ++j) {
      column.add_gradient({j, size - j}, j, &weights(j, j), partial_sum.data());
    }
    parts.col(task) = partial_sum;
  });
  return parts.rowwise().sum();
}

Matrix Covariance::compute_derivative_products(const EmbeddedPoints& a, const Vector& weights,
                                               const EmbeddedPoints& b, Matrix* between) const {
  Matrix products = Matrix::Zero(parameters_.size(), b.size());
  if (between != nullptr) between->setZero(a.size(), b.size());
  ColumnTasks(a.size(), b.size()).run([&](Index /*task*/, Index start, Index end) {
    Column column(*this, a, b);
    for (Index j = start; j < end; ++j) {
      column.add_gradient(a.full_range(), j, weights.data(), &products(0, j),
                          between != nullptr ? between->col(j).data() : nullptr);
    }
  });
  return products;
}

}  // namespace sonde::gp
