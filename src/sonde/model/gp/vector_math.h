// Loops that use the widest vector instructions of the machine they run on.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace sonde::gp {

/// exp(-x) for x >= 0, within 2 ulp, and free of branches and calls so that loops vectorise. Beyond
/// `cutoff`, which is at most 700, the result is 0. The default keeps slow subnormal numbers out of
/// the factorizations.
inline double exp_negative(double x, double cutoff = 150) {
  constexpr double kLog2E = 1.4426950408889634;
  constexpr double kLn2High = 6.93147180369123816490e-01;
  constexpr double kLn2Low = 1.90821492927058770002e-10;
  // Adding it leaves the power of two, as a double stores it, in the low bits.
  constexpr double kRounder = 0x1.8p52 + 1023;
  const double shifted = kRounder - x * kLog2E;
  const double n = kRounder - shifted;
  const double r = (n * kLn2High - x) + n * kLn2Low;
  // Taylor's series, economized by Chebyshev's polynomials for |r| < ln(2) / 2. Estrin's scheme
  // keeps the chains of dependent products short.
  const double r2 = r * r;
  const double r4 = r2 * r2;
  const double low = (1 + r) + r2 * (0.5000000000000001 + r * 0.1666666666666667);
  const double middle = (0.04166666666662413 + r * 8.333333333326136e-3) +
                        r2 * (1.388888891721154e-3 + r * 1.9841269874817515e-4);
  const double high = (2.4801521299750923e-5 + r * 2.75572554044176e-6) +
                      r2 * (2.7620086491464514e-7 + r * 2.5105215165649368e-8);
  const double series = low + r4 * (middle + r4 * high);
  const auto power = std::bit_cast<double>(std::bit_cast<std::uint64_t>(shifted) << 52);
  const double result = series * power;
  return x > cutoff ? 0.0 : result;
}

/// log(1 + exp(x)), likewise.
inline double softplus(double x) {
  const double y = exp_negative(std::abs(x), 700);
  // log(1 + y) = 2 atanh(y / (2 + y)) = log(2) + 2 atanh((y - 1) / (3 + y)). The smaller argument s
  // has |s| < 0.172, where ten terms of the series suffice.
  const double upper = y > std::numbers::sqrt2 - 1 ? 1.0 : 0.0;
  const double s = (y - upper) / (y + 2 + upper);
  const double s2 = s * s;
  const double s4 = s2 * s2;
  const double even = 1 + s4 * (1.0 / 5 + s4 * (1.0 / 9 + s4 * (1.0 / 13 + s4 * (1.0 / 17))));
  const double odd = 1.0 / 3 + s4 * (1.0 / 7 + s4 * (1.0 / 11 + s4 * (1.0 / 15 + s4 * (1.0 / 19))));
  return (x > 0 ? x : 0.0) + (upper * std::numbers::ln2 + 2 * s * (even + s2 * odd));
}

#if defined(__x86_64__)

template <class Loop>
[[gnu::target("avx512f,avx512dq,fma"), gnu::flatten]] auto run_with_avx512(Loop loop) {
  return loop();
}

template <class Loop>
[[gnu::target("avx2,fma"), gnu::flatten]] auto run_with_avx2(Loop loop) {
  return loop();
}

/// Compiles `loop` once for each instruction set and runs the best. It should capture by value.
template <class Loop>
auto vectorized(Loop loop) {
  if (__builtin_cpu_supports("avx512dq")) return run_with_avx512(loop);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return run_with_avx2(loop);
  return loop();
}

#else

template <class Loop>
auto vectorized(Loop loop) {
  return loop();
}

#endif

}  // namespace sonde::gp
