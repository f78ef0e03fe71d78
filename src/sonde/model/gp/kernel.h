// The correlation families, as loops over the axes of one column of a covariance matrix.
#pragma once

#include <cstddef>

#include "sonde/model/options.h"

namespace sonde::gp {

/// A column's length is a multiple of this, so that no loop ends in a slow scalar remainder.
constexpr std::ptrdiff_t kLanes = 8;

/// The distances from many points to one, along an axis whose unit is the length-scale.
struct AxisColumn {
  const double* coordinates = nullptr;
  double origin = 0;
  /// The axis contributes 1 - weight + weight * r(h). Below 1, the product over axes gains
  /// additive terms, so that a factor can act without interacting.
  double weight = 1;
  /// Those contributions, if the axis has a weight.
  double* contributions = nullptr;
  /// For power_exponential.
  double power = 2;
  /// Optional: exp(c x) and exp(-c x) of the coordinates, and of the origin, for c = Kernel::rate.
  /// Then exp(-c h) is the smaller of two products.
  const double* rising = nullptr;
  const double* falling = nullptr;
  double origin_rising = 0;
  double origin_falling = 0;
};

/// All the axes of a column. Either each has a weight, or none.
struct ColumnAxes {
  const AxisColumn* axes = nullptr;
  std::size_t count = 0;
  std::ptrdiff_t size = 0;
};

/// Sums over a column of weights[a] * d log(contribution) / d(parameter).
struct AxisSums {
  double by_log_length = 0;
  double by_logit_weight = 0;
  double by_power = 0;
};

struct Kernel {
  /// Sets the contributions of an axis that has a weight.
  void (*contribute)(const ColumnAxes& column, std::size_t axis);
  /// The product over the axes, whose contributions must be set. `scratch` is as long as `product`.
  void (*correlate)(const ColumnAxes& column, double* product, double* scratch);
  /// Sets derivatives[a] = weights[a] * d log(contribution) / d coordinates[a].
  AxisSums (*differentiate)(const ColumnAxes& column, std::size_t axis, const double* weights,
                            double* derivatives);
  /// The published theta is theta_scale / lengthscale^theta_power; theta_power 0 means
  /// AxisColumn::power.
  double theta_scale;
  double theta_power;
  /// The c of a kernel whose exponential is exp(-c h); 0 for others.
  double rate = 0;
};

const Kernel& get_kernel(KernelKind kind);

/// out[a] = scale * x[a] * y[a]; `out` may be `x`.
void multiply_elements(const double* x, const double* y, double scale, std::ptrdiff_t size,
                       double* out);

/// sum[a] += scale * x[a] * y[a].
void add_products(const double* x, const double* y, double scale, std::ptrdiff_t size, double* sum);

/// The sum of weights[a] * (values[a] - origin).
double sum_weighted_offsets(const double* weights, const double* values, double origin,
                            std::ptrdiff_t size);

}  // namespace sonde::gp
