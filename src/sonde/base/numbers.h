#pragma once

#include <limits>

namespace sonde {

/// Marks a missing value.
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

constexpr double square(double x) { return x * x; }

}  // namespace sonde
