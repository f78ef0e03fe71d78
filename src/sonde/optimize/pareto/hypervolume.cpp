#include "sonde/optimize/pareto/hypervolume.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "sonde/space/sobol.h"

namespace sonde {

// The sphere's area is even in an angle; in a height and an angle (Archimedes); and in a squared
// radius and two angles (Hopf).
HypervolumeRays::HypervolumeRays(std::size_t objectives, Eigen::Index count)
    : inverse_directions_(count, static_cast<Eigen::Index>(objectives)) {
  SobolSequence sequence(objectives - 1, 0);
  for (Eigen::Index r = 0; r < count; ++r) {
    const std::vector<double>& unit = sequence.next();
    const double rest = objectives == 2 ? 0 : objectives == 3 ? unit[1] : std::sqrt(unit[1]);
    const double radius = std::sqrt(1 - rest * rest);
    const double first = unit[0] * std::numbers::pi / 2;
    const double second = objectives == 4 ? unit[2] * std::numbers::pi / 2 : 0;
    const std::array steps{radius * std::cos(first), radius * std::sin(first),
                           rest * std::cos(second), rest * std::sin(second)};
    for (Eigen::Index o = 0; o < inverse_directions_.cols(); ++o)
      inverse_directions_(r, o) = 1 / steps.at(o);
  }
}

Eigen::ArrayXd HypervolumeRays::volumes(const Eigen::ArrayXd& gains) const {
  Eigen::ArrayXd extent = gains[0] * inverse_directions_.col(0);
  for (Eigen::Index o = 1; o < gains.size(); ++o)
    extent = extent.min(gains[o] * inverse_directions_.col(o));
  extent = extent.max(0);
  Eigen::ArrayXd volume = extent;
  for (Eigen::Index o = 1; o < gains.size(); ++o) volume *= extent;
  return volume;
}

void RayMaxima::add(std::size_t index, const Eigen::ArrayXd& gains) {
  const Eigen::ArrayXd added = rays.volumes(gains);
  for (Eigen::Index r = 0; r < rays.size(); ++r) {
    if (added[r] > volumes[r]) winners[r] = index;
  }
  volumes = volumes.max(added);
}

// Greedy selection, then exchange passes that even out the gaps.
void select_by_hypervolume(const Eigen::ArrayXXd& gains, std::size_t count,
                           std::vector<std::size_t>& chosen) {
  constexpr Eigen::Index kRays = 2048;
  constexpr int kRevisions = 2;
  const HypervolumeRays rays(gains.rows(), kRays);
  Eigen::ArrayXXd volumes(kRays, gains.cols());
  for (Eigen::Index i = 0; i < gains.cols(); ++i) volumes.col(i) = rays.volumes(gains.col(i));

  const auto find_best_for = [&](std::size_t slot) -> std::optional<std::size_t> {
    Eigen::ArrayXd held = Eigen::ArrayXd::Zero(kRays);
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      if (k != slot) held = held.max(volumes.col(chosen[k]));
    }
    std::optional<std::size_t> best;
    double max_value = 0;
    for (Eigen::Index i = 0; i < volumes.cols(); ++i) {
      const double added = (volumes.col(i) - held).max(0).sum();
      if (added <= max_value) continue;
      max_value = added;
      best = i;
    }
    return best;
  };
  const std::size_t given = chosen.size();
  while (chosen.size() < count) {
    const std::optional<std::size_t> next = find_best_for(chosen.size());
    if (!next) break;
    chosen.push_back(*next);
  }
  for (int revision = 0; revision < kRevisions; ++revision) {
    for (std::size_t slot = given; slot < chosen.size(); ++slot) {
      chosen[slot] = find_best_for(slot).value_or(chosen[slot]);
    }
  }
}

}  // namespace sonde
