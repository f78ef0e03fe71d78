#include "sonde/model/gp/kernel.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>
#include <stdexcept>
#include <type_traits>
#include <utility>

#include "sonde/model/gp/vector_math.h"

namespace sonde::gp {
namespace {

// r(h) = factor * exp(-exponent) at a distance h >= 0, so that all axes can share one exponential.
// `factor` is positive wherever the derivative is nonzero.
struct Correlation {
  double factor;
  double exponent;
  /// -dr/dh, without the exponential.
  double negative_derivative;
};

struct Gaussian {
  static Correlation evaluate(double h, double /*power*/) { return {1, 0.5 * (h * h), h}; }
};

constexpr double kRoot5 = 2.23606797749979;

struct Matern52 {
  static Correlation evaluate(double h, double /*power*/) {
    return {1 + h * (kRoot5 + h * (5.0 / 3)), kRoot5 * h, h * (5.0 / 3 + h * (kRoot5 * 5 / 3))};
  }
};

struct Matern32 {
  static Correlation evaluate(double h, double /*power*/) {
    const double a = std::numbers::sqrt3 * h;
    return {1 + a, a, 3 * h};
  }
};

struct Exponential {
  static Correlation evaluate(double h, double /*power*/) { return {1, h, 1}; }
};

struct PowerExponential {
  static Correlation evaluate(double h, double power) {
    const double raised = std::pow(h, power);
    return {1, raised, h > 0 ? power * raised / h : 0};
  }
};

struct Linear {
  static Correlation evaluate(double h, double /*power*/) {
    return h < 1 ? Correlation{1 - h, 0, 1} : Correlation{0, 0, 0};
  }
};

// `size` is already a multiple of kLanes; the mask lets the compiler omit the remainder loop.
std::ptrdiff_t round_down_to_lanes(std::ptrdiff_t size) { return size & -kLanes; }

template <class KernelType>
void contribute_axis(const ColumnAxes& column, std::size_t j) {
  vectorized([axis = column.axes[j], size = column.size] {
    const std::ptrdiff_t end = round_down_to_lanes(size);
    const auto fill = [&](auto get_exponential) __attribute__((always_inline)) {
#pragma omp simd simdlen(kLanes)
      for (std::ptrdiff_t a = 0; a < end; ++a) {
        const Correlation r =
            KernelType::evaluate(std::abs(axis.coordinates[a] - axis.origin), axis.power);
        axis.contributions[a] =
            1 - axis.weight + axis.weight * r.factor * get_exponential(a, r.exponent);
      }
    };
    if (axis.rising == nullptr) {
      return fill([](std::ptrdiff_t /*a*/, double exponent) { return exp_negative(exponent); });
    }
    fill([&](std::ptrdiff_t a, double /*exponent*/) {
      const double above = axis.falling[a] * axis.origin_rising;
      const double below = axis.rising[a] * axis.origin_falling;
      return above < below ? above : below;
    });
  });
}

// Processing several axes in one pass reduces stores.
template <std::size_t... J>
[[gnu::always_inline]] inline void multiply_contributions(const AxisColumn* axes,
                                                          std::ptrdiff_t size, double* product,
                                                          std::index_sequence<J...> /*axes*/) {
  const double* const contributions[] = {axes[J].contributions...};
#pragma omp simd simdlen(kLanes)
  for (std::ptrdiff_t a = 0; a < size; ++a) product[a] *= (contributions[J][a] * ...);
}

template <class KernelType, std::size_t... J>
[[gnu::always_inline]] inline void multiply_axes(const AxisColumn* axes, std::ptrdiff_t size,
                                                 double* factor, double* exponent,
                                                 std::index_sequence<J...> /*axes*/) {
  const double* const coordinates[] = {axes[J].coordinates...};
  const double origins[] = {axes[J].origin...};
#pragma omp simd simdlen(kLanes)
  for (std::ptrdiff_t a = 0; a < size; ++a) {
    factor[a] *=
        (KernelType::evaluate(std::abs(coordinates[J][a] - origins[J]), axes[J].power).factor *
         ...);
    exponent[a] +=
        (KernelType::evaluate(std::abs(coordinates[J][a] - origins[J]), axes[J].power).exponent +
         ...);
  }
}

// Clang flattens only one level of calls, and what it does not inline lacks the wide instructions.
template <class Pass>
[[gnu::always_inline]] inline void for_each_axis_group(std::size_t start, std::size_t end,
                                                       const Pass& pass) {
  for (; start + 4 <= end; start += 4) pass(start, std::make_index_sequence<4>());
  for (; start + 2 <= end; start += 2) pass(start, std::make_index_sequence<2>());
  if (start < end) pass(start, std::make_index_sequence<1>());
}

template <class KernelType>
void correlate_axes(const ColumnAxes& axes, double* product, double* exponent) {
  vectorized([column = axes, product, exponent] {
    constexpr std::size_t kAxesBeforeOverflow = 16;
    const std::ptrdiff_t size = round_down_to_lanes(column.size);
#pragma omp simd simdlen(kLanes)
    for (std::ptrdiff_t a = 0; a < size; ++a) product[a] = 1;
    if (column.count > 0 && column.axes[0].contributions != nullptr) {
      for_each_axis_group(
          0, column.count, [&](std::size_t j, auto axis_indices) __attribute__((always_inline)) {
            multiply_contributions(column.axes + j, size, product, axis_indices);
          });
      return;
    }
    for (std::size_t start = 0; start < column.count; start += kAxesBeforeOverflow) {
      std::fill_n(exponent, size, 0.0);
      const std::size_t end = std::min(start + kAxesBeforeOverflow, column.count);
      for_each_axis_group(
          start, end, [&](std::size_t j, auto axis_indices) __attribute__((always_inline)) {
            multiply_axes<KernelType>(column.axes + j, size, product, exponent, axis_indices);
          });
#pragma omp simd simdlen(kLanes)
      for (std::ptrdiff_t a = 0; a < size; ++a) product[a] *= exp_negative(exponent[a]);
    }
  });
}

template <class KernelType, bool kWeighted>
AxisSums differentiate_rows(const AxisColumn& axis, std::ptrdiff_t size, const double* weights,
                            double* derivatives) {
  const double weight_complement = 1 - axis.weight;
  double by_length = 0;
  double by_weight = 0;
  double by_power = 0;
#pragma omp simd reduction(+ : by_length, by_weight, by_power)
  for (std::ptrdiff_t a = 0; a < size; ++a) {
    const double offset = axis.coordinates[a] - axis.origin;
    const double h = std::abs(offset);
    const Correlation r = KernelType::evaluate(h, axis.power);
    const double factor = std::is_same_v<KernelType, Linear> && r.factor == 0 ? 1 : r.factor;
    // The weight times the fraction of the contribution that varies with h, divided by `factor`.
    double share = 0;
    if constexpr (kWeighted) {
      const double whole = axis.contributions[a];
      share = weights[a] / (whole * factor);
      by_weight += share * factor * (whole - 1);
      share *= whole - weight_complement;
    } else {
      share = weights[a] / factor;
    }
    if constexpr (std::is_same_v<KernelType, PowerExponential>) {
      if (h > 0) by_power -= share * r.exponent * std::log(h);
    }
    const double negative_derivative = share * r.negative_derivative;
    by_length += negative_derivative * h;
    derivatives[a] = negative_derivative * std::copysign(1.0, -offset);
  }
  return {by_length, weight_complement * by_weight, by_power};
}

template <class KernelType>
AxisSums differentiate_axis(const ColumnAxes& column, std::size_t j, const double* weights,
                            double* derivatives) {
  return vectorized([axis = column.axes[j], size = column.size, weights, derivatives] {
    return axis.contributions == nullptr
               ? differentiate_rows<KernelType, false>(axis, round_down_to_lanes(size), weights,
                                                       derivatives)
               : differentiate_rows<KernelType, true>(axis, round_down_to_lanes(size), weights,
                                                      derivatives);
  });
}

template <class KernelType>
constexpr Kernel make_kernel(double theta_scale, double theta_power, double rate = 0) {
  return {contribute_axis<KernelType>,
          correlate_axes<KernelType>,
          differentiate_axis<KernelType>,
          theta_scale,
          theta_power,
          rate};
}

}  // namespace

const Kernel& get_kernel(KernelKind kind) {
  static constexpr std::pair<KernelKind, Kernel> kKernels[] = {
      {KernelKind::gaussian, make_kernel<Gaussian>(0.5, 2)},
      {KernelKind::matern52, make_kernel<Matern52>(1, 1, kRoot5)},
      {KernelKind::matern32, make_kernel<Matern32>(1, 1, std::numbers::sqrt3)},
      {KernelKind::exponential, make_kernel<Exponential>(1, 1)},
      {KernelKind::power_exponential, make_kernel<PowerExponential>(1, 0)},
      {KernelKind::power_exponential_separate, make_kernel<PowerExponential>(1, 0)},
      {KernelKind::linear, make_kernel<Linear>(1, 1)},
  };
  for (const auto& entry : kKernels) {
    if (entry.first == kind) return entry.second;
  }
  throw std::logic_error("the kernel was not chosen");
}

void multiply_elements(const double* x, const double* y, double scale, std::ptrdiff_t size,
                       double* out) {
  vectorized([=] {
#pragma omp simd
    for (std::ptrdiff_t a = 0; a < size; ++a) out[a] = scale * x[a] * y[a];
  });
}

void add_products(const double* x, const double* y, double scale, std::ptrdiff_t size,
                  double* sum) {
  vectorized([=] {
#pragma omp simd
    for (std::ptrdiff_t a = 0; a < size; ++a) sum[a] += scale * x[a] * y[a];
  });
}

// A compiler keeps one vector of partial sums for a reduction, and then waits for each addition.
double sum_weighted_offsets(const double* weights, const double* values, double origin,
                            std::ptrdiff_t size) {
  return vectorized([=] {
    using Quad [[gnu::vector_size(4 * sizeof(double))]] = double;
    const auto accumulate = [=](std::ptrdiff_t a, Quad& sums) {
      Quad quad_weights;
      Quad quad_values;
      std::memcpy(&quad_weights, weights + a, sizeof(Quad));
      std::memcpy(&quad_values, values + a, sizeof(Quad));
      sums += quad_weights * (quad_values - origin);
    };
    Quad sums[3] = {};
    std::ptrdiff_t a = 0;
    for (; a + 12 <= size; a += 12) {
      accumulate(a, sums[0]);
      accumulate(a + 4, sums[1]);
      accumulate(a + 8, sums[2]);
    }
    for (; a + 4 <= size; a += 4) accumulate(a, sums[0]);
    const Quad total = sums[0] + sums[1] + sums[2];
    double sum = (total[0] + total[1]) + (total[2] + total[3]);
    for (; a < size; ++a) sum += weights[a] * (values[a] - origin);
    return sum;
  });
}

}  // namespace sonde::gp
