// Space-filling designs. docs/design.md describes them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/space/space.h"

namespace sonde {

enum class DesignKind { maximin_lhs, lhs, sobol, grid };
inline constexpr auto kDesignKinds = std::to_array<Named<DesignKind>>({
    {"maximin_lhs", DesignKind::maximin_lhs},
    {"lhs", DesignKind::lhs},
    {"sobol", DesignKind::sobol},
    {"grid", DesignKind::grid},
});

struct DesignSpec {
  DesignKind kind = DesignKind::maximin_lhs;
  std::size_t points = 10;
  /// The corners of the numeric ranges, at every level, are among the points.
  bool corners = false;
};

/// Distinct allowed points, balanced over the levels of qualitative factors and space-filling
/// within each. There are fewer than asked if the region has fewer, and a grid is the largest full
/// one that fits. Throws InputError if the region is empty.
std::vector<Point> make_design(const Space& space, const DesignSpec& spec, std::uint64_t seed);

/// Up to `count` of the candidates, each the farthest from `taken` and from those before it.
std::vector<Point> select_farthest_points(const Space& space, std::span<const Point> candidates,
                                          std::span<const Point> taken, std::size_t count);

}  // namespace sonde
