// Outlines of the regions where gridded values reach a level, by marching squares.
#pragma once

#include <vector>

#include "sonde/plot/chart.h"

namespace sonde::plot {

struct Vertex {
  double x = 0;
  double y = 0;

  bool operator==(const Vertex&) const = default;
};

/// A closed polygon with a consistent winding order, so that holes have the opposite one.
using Ring = std::vector<Vertex>;

/// The rings around the region where z >= level. They follow the grid's border where the region
/// meets it. A value that is not a number is outside.
std::vector<Ring> trace_contour_rings(const Grid& grid, double level);

}  // namespace sonde::plot
