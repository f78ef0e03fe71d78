// Subsets of the design in which model error matters most, and which a global average would hide.
#pragma once

#include <vector>

#include "sonde/analysis/validation/diagnostics.h"
#include "sonde/analysis/validation/validation_points.h"

namespace sonde {

struct RegionMembership {
  ValidationRegion region = ValidationRegion::everywhere;
  /// For each validation point, whether it is in the region.
  std::vector<bool> contains;
};

std::vector<RegionMembership> find_validation_regions(const StudyContext& context, const Goal& goal,
                                                      std::size_t output,
                                                      const ValidationPoints& validation_points);

}  // namespace sonde
