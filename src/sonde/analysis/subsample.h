#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "sonde/stats/random.h"

namespace sonde {

/// The indices 0 ... count - 1 or, if there are more than `limit`, that many of them, in order. The
/// choice is always the same, and is pseudorandom to avoid aliasing with a grid.
inline std::vector<std::size_t> subsample_indices(std::size_t count, std::size_t limit) {
  std::vector<std::size_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  if (count <= limit) return indices;
  Random(count).shuffle(indices);
  indices.resize(limit);
  std::sort(indices.begin(), indices.end());
  return indices;
}

}  // namespace sonde
