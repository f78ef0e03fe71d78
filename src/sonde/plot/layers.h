// Draws each kind of layer inside a chart's frame.
#pragma once

#include <string>
#include <vector>

#include "sonde/plot/chart.h"
#include "sonde/plot/contour.h"
#include "sonde/plot/scale.h"

namespace sonde::plot {

/// The rectangle that holds the data. Its pixels count from its top left corner.
struct Frame {
  double width = 0;
  double height = 0;
  Scale x, y;
  bool horizontal = false;

  bool is_drawable(double data_x, double data_y) const {
    return x.is_drawable(data_x) && y.is_drawable(data_y);
  }
  Vertex to_pixels(double data_x, double data_y) const;
};

/// The values that each axis must span to show a layer.
struct Extent {
  std::vector<double> x, y;
};
void add_extent(const Layer& layer, Extent& extent);

std::string draw_layer(const Layer& layer, const Frame& frame);

/// The layer's style, or null for a map, which has a colour bar in place of a legend entry.
const Style* get_style(const Layer& layer);

/// The layer's legend symbol.
std::string draw_swatch(const Layer& layer, double width, double height);

/// The given levels, or else those that suit the grid.
std::vector<double> get_levels(const Contours& contours);

/// The colour of band 0 ... level_count, counting from the lowest.
std::string get_band_colour(std::size_t band, std::size_t level_count);

}  // namespace sonde::plot
