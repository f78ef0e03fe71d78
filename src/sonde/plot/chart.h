// Charts as plain data, and their SVG. All text is escaped, so it may come from users.
//
// The SVG needs no style sheet. Its parts also carry classes, by which a page that holds it can
// recolour them, and `data-` attributes, by which a script can redraw a layer in its frame.
#pragma once

#include <span>
#include <string>
#include <variant>
#include <vector>

#include "sonde/base/numbers.h"

namespace sonde::plot {

struct Axis {
  std::string label;
  bool log = false;
  /// A NaN limit is taken from the data. Data beyond the limits is clipped.
  double lower = kNaN;
  double upper = kNaN;
  /// Puts ticks at whole numbers only.
  bool integer = false;
  /// Writes 0.25 as 25%.
  bool percent = false;
  /// If there are any, the values 0, 1, ... stand for these names.
  std::vector<std::string> categories;
};

/// Colours 0, 1, ... repeat after this many; colour-blind readers can tell them apart.
inline constexpr int kColourCount = 7;
/// A grey, for references and for what is in the background.
inline constexpr int kNeutral = -1;
/// The text colour, for a true value or a highlighted marker.
inline constexpr int kForeground = -2;

struct Style {
  int colour = 0;
  /// Its entry in the legend, if not empty. Layers with one label share an entry.
  std::string label;
  bool dashed = false;
  /// Becomes the layer's `data-part`.
  std::string part;
};

/// In every layer, a value that is not finite, or not positive on a log axis, leaves a gap.
struct Line {
  std::vector<double> x, y;
  Style style;
};

struct Band {
  std::vector<double> x, lower, upper;
  Style style;
  /// For a band in the background of another.
  bool faint = false;
};

enum class Marker { dot, ring, cross, diamond };

struct Points {
  std::vector<double> x, y;
  Style style;
  Marker marker = Marker::dot;
  /// In pixels.
  double radius = 2.5;
  /// If not empty, a radius for each point.
  std::vector<double> radii;
  double opacity = 1;
};

/// Error bars.
struct ErrorBars {
  std::vector<double> x, lower, upper;
  Style style;
};

struct Bars {
  std::vector<double> x, y;
  Style style;
  /// In the units of x.
  double width = 0.7;
  /// Where each bar starts, for stacking; 0 if empty.
  std::vector<double> base;
  /// If not empty, a width for each bar.
  std::vector<double> widths;

  double half_width(std::size_t bar) const { return (widths.empty() ? width : widths.at(bar)) / 2; }
};

/// A straight line across the chart, at the x or the y that is given.
struct Rule {
  double x = kNaN;
  double y = kNaN;
  Style style{.colour = kNeutral, .dashed = true};
};

/// Values on a grid: z[i * y.size() + j] is the value at (x[i], y[j]). x and y increase.
struct Grid {
  std::vector<double> x, y, z;
};

/// Filled contours, with a colour bar.
struct Contours {
  Grid grid;
  /// The colour bar's label.
  std::string label;
  /// Where the colour changes, increasing; round values across the data if empty.
  std::vector<double> levels;
  std::string part;
};

/// The region where z is at least `level`: filled, or else outlined.
struct Region {
  Grid grid;
  double level = 0.5;
  bool filled = true;
  Style style{.colour = kNeutral};
};

/// A heat map of values in [-1, 1], such as correlations, for two axes of categories:
/// values[i][j] is at x = i, y = j.
struct Cells {
  std::vector<std::vector<double>> values;
};

using Layer = std::variant<Line, Band, Points, ErrorBars, Bars, Rule, Contours, Region, Cells>;

struct Chart {
  std::string title;
  Axis x, y;
  /// Drawn in order.
  std::vector<Layer> layers;
  /// In pixels, with the labels; a legend adds to the height.
  int width = 460;
  int height = 300;
  /// Swaps the axes, which suits bars with long names.
  bool horizontal = false;
  /// The accessible description (aria-label).
  std::string description;
};

/// One <svg> element, for a page.
std::string to_svg(const Chart& chart);

/// The text of an SVG file, with the charts in rows of `columns` on a white background.
std::string to_svg_file(std::span<const Chart> charts, int columns = 1);

}  // namespace sonde::plot
