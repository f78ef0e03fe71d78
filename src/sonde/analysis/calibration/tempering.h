// Draws from a density over the region, however small a part of it the density favours.
//
// This is waste-free sequential Monte Carlo (Dau and Chopin 2022). The density is raised to a power
// that grows by stages; each stage starts short Metropolis chains from the one before, and keeps
// all their states.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "sonde/space/space.h"
#include "sonde/stats/random.h"

namespace sonde {

/// Up to a constant, and relative to the uniform distribution on the region. May be minus infinity.
using LogDensity = std::function<std::vector<double>(std::span<const Point>)>;

struct TemperingOptions {
  /// Of a stage, of one in which chains hardly move, and of the last. All are multiples of
  /// `chain_length`.
  std::size_t states = 4096;
  std::size_t max_states = 16384;
  std::size_t last_states = 8192;
  std::size_t chain_length = 16;
  /// The last power. Below 1, the draws spread wider than the density.
  double power = 1;
};

/// At least `last_states` allowed points of equal weight. Neighbours in the list are alike, and
/// often equal.
std::vector<Point> draw_from_density(const Space& space, const LogDensity& log_density,
                                     const TemperingOptions& options, Random& random);

}  // namespace sonde
