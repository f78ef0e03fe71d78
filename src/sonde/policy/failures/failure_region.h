// Where the simulator fails, as opposed to failing at random. See docs/design.md.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "sonde/space/run.h"

namespace sonde {

class FailureRegion {
 public:
  /// Fits to the finished runs. The cost is negligible if none failed.
  FailureRegion(const Space& space, std::span<const Run> runs);

  /// True if no run failed, or if the failures may well be scattered at random.
  bool empty() const { return region_probability_ < 1; }

  /// For each location, from 0 to 1: the probability that it lies in the region, or in a suspected
  /// one.
  std::vector<double> risk(std::span<const Location> locations) const;
  /// Whether each location more likely lies in the region than not: a prediction there is flagged.
  std::vector<bool> contains(std::span<const Location> locations) const;

 private:
  class Map;
  std::shared_ptr<const Map> map_;
  /// The probability that a failure region exists.
  double region_probability_ = 0;
};

}  // namespace sonde
