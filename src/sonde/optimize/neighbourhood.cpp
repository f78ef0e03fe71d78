#include "sonde/optimize/neighbourhood.h"

#include <algorithm>
#include <cmath>

#include "sonde/space/distance.h"

namespace sonde {
namespace {

// The poles of the logit scale are this fraction of the range beyond its ends.
constexpr double kPoleMargin = 0.01;

double logit_to_unit(double position) {
  return (1 + 2 * kPoleMargin) / (1 + std::exp(-position)) - kPoleMargin;
}

}  // namespace

double to_logit_scale(const Factor& factor, double value) {
  const double unit = std::clamp(factor.to_unit(value), 0.0, 1.0);
  return std::log((unit + kPoleMargin) / (1 - unit + kPoleMargin));
}

double from_logit_scale(const Factor& factor, double position) {
  return value_at_unit(factor, logit_to_unit(position));
}

std::vector<std::size_t> find_numeric_axes(const Space& space) {
  std::vector<std::size_t> axes;
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (!space.factors[j].is_qualitative() && space.varies(j)) axes.push_back(j);
  }
  return axes;
}

Neighbourhood::Neighbourhood(const Space& space, const Dataset& dataset, const Point& centre,
                             const Space& box) {
  // Points within kNearRadii are used, and those within kFarRadii up to three times the core size.
  constexpr double kNearRadii = 1.5;
  constexpr double kFarRadii = 5;
  constexpr gp::Index kMaxDesignPoints = 300;
  for (const std::size_t j : find_numeric_axes(space)) {
    const Factor& factor = space.factors[j];
    const double width =
        to_logit_scale(factor, box.factors[j].upper) - to_logit_scale(factor, box.factors[j].lower);
    axes_.push_back({j, factor, to_logit_scale(factor, centre[j]), std::max(width / 2, 1e-9)});
  }
  for (gp::Index i = 0; i < std::ssize(dataset.points); ++i) {
    Point projected = dataset.points[i].location.point;
    for (const Axis& axis : axes_) projected[axis.index] = centre[axis.index];
    if (projected == centre) indices_.push_back(i);
  }
  if (std::ssize(indices_) < core_size()) return;

  const gp::Matrix core = sort_by_distance(dataset).topRows(core_size());
  for (gp::Index j = 0; j < core.cols(); ++j)
    axes_[j].radius *= std::max(1.0, core.col(j).norm() / std::sqrt(core.rows()) / 2);
  sort_by_distance(dataset);

  gp::Index count = 0;
  while (count < std::min(kMaxDesignPoints, distances_.size()) &&
         distances_[count] < (count < 3 * core_size() ? kFarRadii : kNearRadii)) {
    ++count;
  }
  indices_.resize(count);
  distances_.conservativeResize(count);
}

gp::Matrix Neighbourhood::sort_by_distance(const Dataset& dataset) {
  std::vector<Location> locations;
  locations.reserve(indices_.size());
  for (const gp::Index i : indices_) locations.push_back(dataset.points[i].location);
  const gp::Matrix offsets = compute_offsets(locations).logit;
  const gp::Vector distances = offsets.array().pow(4).rowwise().mean().pow(0.25);
  const gp::Rows unsorted = indices_;
  gp::Rows order = gp::make_row_range(0, distances.size());
  std::ranges::stable_sort(order, {}, [&](gp::Index k) { return distances[k]; });
  std::ranges::transform(order, indices_.begin(), [&](gp::Index k) { return unsorted[k]; });
  distances_ = gp::take_rows(distances, order);
  return gp::take_rows(offsets, order);
}

Neighbourhood::Offsets Neighbourhood::compute_offsets(std::span<const Location> locations) const {
  const gp::Index count = std::ssize(locations);
  Offsets offsets{gp::Matrix(count, std::ssize(axes_)), gp::Matrix(count, std::ssize(axes_))};
  for (gp::Index j = 0; j < std::ssize(axes_); ++j) {
    const auto& [index, factor, centre, radius] = axes_[j];
    const double half_width = (logit_to_unit(centre + radius) - logit_to_unit(centre - radius)) / 2;
    const double unit_centre = logit_to_unit(centre);
    for (gp::Index i = 0; i < count; ++i) {
      const double value = locations[i].point[index];
      offsets.logit(i, j) = (to_logit_scale(factor, value) - centre) / radius;
      offsets.linear(i, j) = (factor.to_unit(value) - unit_centre) / half_width;
    }
  }
  return offsets;
}

}  // namespace sonde
