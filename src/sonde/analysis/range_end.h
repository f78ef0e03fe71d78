#pragma once

#include <array>
#include <optional>

#include "sonde/base/named.h"
#include "sonde/space/space.h"

namespace sonde {

enum class RangeEnd { lower, upper };
inline constexpr auto kRangeEnds =
    std::to_array<Named<RangeEnd>>({{"lower", RangeEnd::lower}, {"upper", RangeEnd::upper}});

/// The end of its range at which a factor's value lies, unless the factor has no other value.
inline std::optional<RangeEnd> find_range_end(const Space& space, std::size_t j, double value) {
  // Of the range. A cautious search stops a little short of an end, where the uncertainty grows.
  constexpr double kNear = 0.005;
  const Factor& factor = space.factors[j];
  if (factor.is_qualitative() || !space.varies(j)) return std::nullopt;
  const double unit = factor.to_unit(value);
  if (unit <= kNear) return RangeEnd::lower;
  if (unit >= factor.to_unit(factor.snap(factor.upper)) - kNear) return RangeEnd::upper;
  return std::nullopt;
}

}  // namespace sonde
