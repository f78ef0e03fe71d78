// Charts of where in the space the runs were made.
#pragma once

#include <span>
#include <vector>

#include "sonde/render/document.h"
#include "sonde/space/run.h"

namespace sonde::report {

struct RunGroup {
  plot::Style style;
  plot::Marker marker = plot::Marker::dot;
  std::vector<const Run*> runs;
};

/// Maps of the first few pairs of `factors`, and histograms of the first `histogram_count`.
std::vector<Section> make_run_charts(const Space& space, std::span<const std::size_t> factors,
                                     std::span<const RunGroup> groups, std::size_t histogram_count);

}  // namespace sonde::report
