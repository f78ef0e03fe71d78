#include "sonde/space/distance.h"

#include <cmath>

namespace sonde {

UnitPoints::UnitPoints(const Space& space, std::span<const Point> points)
    : space_(&space), dimension_(space.size()) {
  values_.reserve(points.size() * dimension_);
  for (const Point& point : points) add(point);
}

void UnitPoints::add(const Point& point) {
  for (std::size_t j = 0; j < dimension_; ++j) {
    const Factor& factor = space_->factors[j];
    values_.push_back(factor.is_qualitative() ? point[j] : factor.to_unit(point[j]));
  }
  ++size_;
}

double value_at_unit(const Factor& factor, double unit) {
  if (unit <= 0) return factor.lower;
  if (unit >= 1) return factor.snap(factor.upper);
  return factor.snap(factor.log_scale ? factor.lower * std::pow(factor.upper / factor.lower, unit)
                                      : std::lerp(factor.lower, factor.upper, unit));
}

}  // namespace sonde
