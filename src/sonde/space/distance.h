#pragma once

#include <span>
#include <vector>

#include "sonde/base/numbers.h"
#include "sonde/space/space.h"

namespace sonde {

/// Points scaled to the unit cube, for measuring distances. Any two levels of a qualitative factor
/// are as far apart as the ends of a range.
class UnitPoints {
 public:
  explicit UnitPoints(const Space& space, std::span<const Point> points = {});

  void add(const Point& point);
  std::size_t size() const { return size_; }

  /// The part of squared_distance that lies along one factor.
  double get_squared_difference(std::size_t i, const UnitPoints& other, std::size_t k,
                                std::size_t factor) const {
    const double gap = values_[i * dimension_ + factor] - other.values_[k * dimension_ + factor];
    return gap != 0 && space_->factors[factor].is_qualitative() ? 1 : square(gap);
  }

  /// From our point i to point k of `other`.
  double squared_distance(std::size_t i, const UnitPoints& other, std::size_t k) const {
    double sum = 0;
    for (std::size_t j = 0; j < dimension_; ++j) sum += get_squared_difference(i, other, k, j);
    return sum;
  }

 private:
  const Space* space_;
  std::size_t dimension_;
  std::size_t size_ = 0;
  std::vector<double> values_;
};

/// The valid value of a numeric factor nearest to the one that Factor::to_unit maps to `unit`.
double value_at_unit(const Factor& factor, double unit);

}  // namespace sonde
