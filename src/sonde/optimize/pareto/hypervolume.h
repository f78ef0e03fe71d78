// Hypervolume as an average over rays from the reference point (Deng and Zhang 2019). The method
// suits any number of objectives, and attributes each ray's volume to one point.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace sonde {

inline constexpr std::size_t kMaxObjectives = 4;

class HypervolumeRays {
 public:
  /// Spread evenly over the directions in which every objective gains.
  HypervolumeRays(std::size_t objectives, Eigen::Index count);

  Eigen::Index size() const { return inverse_directions_.rows(); }
  /// Along each ray, a measure of the box from the origin to `gains`, in proportion to its volume.
  Eigen::ArrayXd volumes(const Eigen::ArrayXd& gains) const;

 private:
  /// One over each ray's step in each objective.
  Eigen::ArrayXXd inverse_directions_;
};

/// Along each ray, the largest volume of the boxes that were added, and that box's index.
struct RayMaxima {
  explicit RayMaxima(const HypervolumeRays& all_rays)
      : rays(all_rays), volumes(Eigen::ArrayXd::Zero(rays.size())), winners(rays.size(), 0) {}
  void add(std::size_t index, const Eigen::ArrayXd& gains);

  const HypervolumeRays& rays;
  Eigen::ArrayXd volumes;
  std::vector<std::size_t> winners;
};

/// Adds to `chosen`, up to `count` in all, the columns of `gains` that dominate most volume
/// together.
void select_by_hypervolume(const Eigen::ArrayXXd& gains, std::size_t count,
                           std::vector<std::size_t>& chosen);

}  // namespace sonde
