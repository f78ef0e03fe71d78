// The design points that a local model is fitted to, and its coordinates.
#pragma once

#include <vector>

#include "sonde/model/data/dataset.h"
#include "sonde/model/gp/inputs.h"

namespace sonde {

/// A scale that is logarithmic near each end of a factor's range, where simulators tend to change
/// fastest, and linear between.
double to_logit_scale(const Factor& factor, double value);
/// The inverse, rounded to a valid value.
double from_logit_scale(const Factor& factor, double position);

/// The indices of the numeric factors that vary.
std::vector<std::size_t> find_numeric_axes(const Space& space);

/// Enough to estimate a gradient and a curvature along each of `dimension` axes.
inline std::size_t count_required_points(std::size_t dimension) { return 2 * dimension + 3; }

class Neighbourhood {
 public:
  /// The radii are half the ranges of `box`, or more if too few design points are inside.
  Neighbourhood(const Space& space, const Dataset& dataset, const Point& centre, const Space& box);

  /// Indices into the dataset, nearest first. All have the centre's levels.
  const gp::Rows& indices() const { return indices_; }
  /// In radii, by the 4-norm, so that a large offset in one factor makes a point distant.
  const gp::Vector& distances() const { return distances_; }
  /// The number of nearest points that a local model requires, and by which it is evaluated.
  gp::Index core_size() const { return 2 * gp::Index(count_required_points(axes_.size())); }

  /// Offsets from the centre in radii: a row for each location, and a column for each axis.
  struct Offsets {
    gp::Matrix logit;
    gp::Matrix linear;
  };
  Offsets compute_offsets(std::span<const Location> locations) const;

 private:
  struct Axis {
    std::size_t index = 0;
    Factor factor;
    /// On the logit scale.
    double centre = 0;
    double radius = 0;
  };

  /// Returns the offsets on the logit scale, in the new order.
  gp::Matrix sort_by_distance(const Dataset& dataset);

  std::vector<Axis> axes_;
  gp::Rows indices_;
  gp::Vector distances_;
};

}  // namespace sonde
