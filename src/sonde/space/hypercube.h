// Designs in the unit cube that are balanced over levels, and even within each combination of them.
#pragma once

#include <cstdint>
#include <vector>

#include "sonde/space/design.h"

namespace sonde {

/// `count` points of a kind other than `grid`. Restrictions are not looked at, and discrete factors
/// can make points repeat.
std::vector<Point> make_sliced_design(const Space& space, DesignKind kind, std::size_t count,
                                      std::uint64_t seed);

}  // namespace sonde
