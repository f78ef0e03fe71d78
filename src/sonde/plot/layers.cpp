#include "sonde/plot/layers.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/plot/markup.h"
#include "sonde/plot/palette.h"

namespace sonde::plot {
namespace {

template <class... Visitors>
struct Overloaded : Visitors... {
  using Visitors::operator()...;
};
template <class... Visitors>
Overloaded(Visitors...) -> Overloaded<Visitors...>;

std::string format_path_command(char command, Vertex to) {
  return command + format_pixels(to.x) + ' ' + format_pixels(to.y);
}

std::string format_part_attribute(const std::string& part) {
  return part.empty() ? "" : fmt::format(R"( data-part="{}")", escape(part));
}

std::string draw_path(const Style& style, std::string_view attributes,
                      const std::string& path_data) {
  return fmt::format(R"(<path {}{} {}{} d="{}"/>)", format_colour_attributes(style.colour),
                     format_part_attribute(style.part), attributes,
                     style.dashed ? R"( stroke-dasharray="5 4")" : "", path_data);
}

std::string format_stroke(double width) {
  return fmt::format(R"(stroke="currentColor" stroke-width="{}")", format_pixels(width));
}

std::string draw(const Line& line, const Frame& frame) {
  std::string path_data;
  char command = 'M';
  for (std::size_t i = 0; i < line.x.size(); ++i) {
    const bool shown = frame.is_drawable(line.x[i], line.y.at(i));
    if (shown) path_data += format_path_command(command, frame.to_pixels(line.x[i], line.y[i]));
    command = shown ? 'L' : 'M';
  }
  return draw_path(line.style, format_stroke(line.style.dashed ? 1.5 : 2), path_data);
}

/// On a log axis, an interval that reaches zero runs off the bottom.
double clamp_interval_lower(double lower, const Frame& frame) {
  return frame.y.log && lower <= 0 ? frame.y.lower / 2 : lower;
}

std::string draw(const Band& band, const Frame& frame) {
  const auto shown = [&](std::size_t i) {
    return frame.is_drawable(band.x[i], band.upper.at(i)) && std::isfinite(band.lower.at(i));
  };
  std::string path_data;
  for (std::size_t start = 0, end = 0; start < band.x.size(); start = ++end) {
    for (; end < band.x.size() && shown(end); ++end) {
      path_data += format_path_command(end == start ? 'M' : 'L',
                                       frame.to_pixels(band.x[end], band.upper[end]));
    }
    for (std::size_t i = end; i-- > start;) {
      path_data += format_path_command(
          'L', frame.to_pixels(band.x[i], clamp_interval_lower(band.lower[i], frame)));
    }
    if (end > start) path_data += 'Z';
  }
  return draw_path(
      band.style,
      band.faint ? R"(fill="currentColor" opacity=".08")" : R"(fill="currentColor" opacity=".22")",
      path_data);
}

std::string format_marker_path(Marker marker, Vertex at, double radius) {
  const std::string r = format_pixels(radius);
  const std::string d = format_pixels(2 * radius);
  switch (marker) {
    case Marker::dot:
      return format_path_command('M', at) + "h0";
    case Marker::ring:
      return format_path_command('M', {at.x - radius, at.y}) +
             fmt::format("a{0} {0} 0 1 0 {1} 0a{0} {0} 0 1 0-{1} 0", r, d);
    case Marker::cross:
      return format_path_command('M', {at.x - radius, at.y - radius}) +
             fmt::format("l{0} {0}m0-{0}l-{0} {0}", d);
    case Marker::diamond:
      return format_path_command('M', {at.x - radius, at.y}) +
             fmt::format("l{0}-{0}l{0} {0}l-{0} {0}z", r);
  }
  return {};
}

/// A dot is a round line cap, which takes a dozen bytes; so dots of one size share a path.
std::string draw(const Points& points, const Frame& frame) {
  std::map<double, std::string> path_data_by_stroke;
  const auto get_stroke_width = [&points](double radius) {
    return points.marker == Marker::dot ? std::round(4 * radius) / 2 : 1.5;
  };
  if (points.radii.empty()) path_data_by_stroke[get_stroke_width(points.radius)] = "";
  for (std::size_t i = 0; i < points.x.size(); ++i) {
    if (!frame.is_drawable(points.x[i], points.y.at(i))) continue;
    const double radius = points.radii.empty() ? points.radius : points.radii.at(i);
    path_data_by_stroke[get_stroke_width(radius)] +=
        format_marker_path(points.marker, frame.to_pixels(points.x[i], points.y[i]), radius);
  }
  std::string attributes = R"( stroke-linecap="round")";
  if (points.marker == Marker::diamond) attributes += R"( fill="#fff")";
  if (points.opacity < 1) attributes += fmt::format(R"( opacity="{:.2f}")", points.opacity);
  Style style = points.style;
  style.dashed = false;
  std::string svg;
  for (const auto& [width, path_data] : path_data_by_stroke) {
    svg += draw_path(style, format_stroke(width) + attributes, path_data);
  }
  return svg;
}

std::string draw(const ErrorBars& error_bars, const Frame& frame) {
  std::string path_data;
  for (std::size_t i = 0; i < error_bars.x.size(); ++i) {
    const double lower = clamp_interval_lower(error_bars.lower.at(i), frame);
    if (!frame.is_drawable(error_bars.x[i], error_bars.upper.at(i)) || !std::isfinite(lower))
      continue;
    path_data += format_path_command('M', frame.to_pixels(error_bars.x[i], lower)) +
                 format_path_command('L', frame.to_pixels(error_bars.x[i], error_bars.upper[i]));
  }
  return draw_path(error_bars.style, format_stroke(1.5), path_data);
}

std::string draw(const Bars& bars, const Frame& frame) {
  std::string path_data;
  for (std::size_t i = 0; i < bars.x.size(); ++i) {
    const double left = bars.x[i] - bars.half_width(i);
    const double right = bars.x[i] + bars.half_width(i);
    const double base = clamp_interval_lower(bars.base.empty() ? 0 : bars.base.at(i), frame);
    if (!frame.is_drawable(left, bars.y.at(i)) || !std::isfinite(base)) continue;
    path_data += format_path_command('M', frame.to_pixels(left, base)) +
                 format_path_command('L', frame.to_pixels(left, bars.y[i])) +
                 format_path_command('L', frame.to_pixels(right, bars.y[i])) +
                 format_path_command('L', frame.to_pixels(right, base)) + 'Z';
  }
  return draw_path(bars.style, R"(fill="currentColor")", path_data);
}

std::string draw(const Rule& rule, const Frame& frame) {
  std::string path_data;
  if (frame.x.is_drawable(rule.x)) {
    path_data += format_path_command('M', frame.to_pixels(rule.x, frame.y.lower)) +
                 format_path_command('L', frame.to_pixels(rule.x, frame.y.upper));
  }
  if (frame.y.is_drawable(rule.y)) {
    path_data += format_path_command('M', frame.to_pixels(frame.x.lower, rule.y)) +
                 format_path_command('L', frame.to_pixels(frame.x.upper, rule.y));
  }
  return draw_path(rule.style, format_stroke(1), path_data);
}

/// Contours are traced in pixels, which makes them right on log axes too.
Grid convert_to_pixels(Grid grid, const Frame& frame) {
  for (double& x : grid.x) x = frame.to_pixels(x, frame.y.lower).x;
  for (double& y : grid.y) y = frame.to_pixels(frame.x.lower, y).y;
  return grid;
}

std::string format_outline_path(const Grid& grid, double level) {
  std::string path_data;
  for (const Ring& ring : trace_contour_rings(grid, level)) {
    for (std::size_t i = 0; i < ring.size(); ++i) {
      const bool between = i > 0 && i + 1 < ring.size();
      const bool along_border =
          between && ((ring[i - 1].x == ring[i].x && ring[i].x == ring[i + 1].x) ||
                      (ring[i - 1].y == ring[i].y && ring[i].y == ring[i + 1].y));
      if (!along_border) path_data += format_path_command(i == 0 ? 'M' : 'L', ring[i]);
    }
    path_data += 'Z';
  }
  return path_data;
}

/// The outline, without the segments along the border of the grid.
std::string format_boundary_path(const Grid& grid, double level) {
  const auto on_border = [&grid](Vertex vertex) {
    return vertex.x == grid.x.front() || vertex.x == grid.x.back() || vertex.y == grid.y.front() ||
           vertex.y == grid.y.back();
  };
  std::string path_data;
  for (const Ring& ring : trace_contour_rings(grid, level)) {
    for (std::size_t i = 0; i < ring.size(); ++i) {
      const Vertex next = ring[(i + 1) % ring.size()];
      if (on_border(ring[i]) && on_border(next) && (ring[i].x == next.x || ring[i].y == next.y))
        continue;
      path_data += format_path_command('M', ring[i]) + format_path_command('L', next);
    }
  }
  return path_data;
}

/// Each band is painted over all that lie below it, which leaves no seams.
std::string draw(const Contours& contours, const Frame& frame) {
  const Grid grid = convert_to_pixels(contours.grid, frame);
  const std::vector<double> levels = get_levels(contours);
  std::string svg = fmt::format(R"(<g{} stroke="#fff" stroke-opacity=".3" stroke-width=".6">)",
                                format_part_attribute(contours.part));
  for (std::size_t band = 0; band <= levels.size(); ++band) {
    const double level = band == 0 ? -kInfinity : levels[band - 1];
    svg += fmt::format(R"(<path fill="{}"{} d="{}"/>)", get_band_colour(band, levels.size()),
                       band == 0 ? "" : fmt::format(R"( data-level="{}")", level),
                       format_outline_path(grid, level));
  }
  return svg + "</g>";
}

std::string draw(const Region& region, const Frame& frame) {
  const Grid grid = convert_to_pixels(region.grid, frame);
  if (region.filled)
    return draw_path(region.style, R"(fill="currentColor" opacity=".92")",
                     format_outline_path(grid, region.level));
  return draw_path(region.style, format_stroke(2.5) + R"( stroke-linecap="round")",
                   format_boundary_path(grid, region.level));
}

std::string draw(const Cells& cells, const Frame& frame) {
  std::string svg;
  for (std::size_t i = 0; i < cells.values.size(); ++i) {
    for (std::size_t j = 0; j < cells.values[i].size(); ++j) {
      const double value = cells.values[i][j];
      if (!std::isfinite(value)) continue;
      const Vertex from = frame.to_pixels(i - 0.48, j - 0.48);
      const Vertex to = frame.to_pixels(i + 0.48, j + 0.48);
      svg += fmt::format(R"(<path fill="{}" d="{}H{}V{}H{}Z"/>)", get_diverging_colour(value),
                         format_path_command('M', from), format_pixels(to.x), format_pixels(to.y),
                         format_pixels(from.x));
      if (std::abs(to.x - from.x) < 36 || std::abs(to.y - from.y) < 16) continue;
      svg += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle" fill="{}">{}{:.2f}</text>)",
                         format_pixels((from.x + to.x) / 2), format_pixels((from.y + to.y) / 2 + 4),
                         std::abs(value) > 0.75 ? "#fff" : "#1c2530", value < -0.005 ? "−" : "",
                         std::abs(value));
    }
  }
  return svg;
}

}  // namespace

Vertex Frame::to_pixels(double data_x, double data_y) const {
  if (horizontal) return {width * y.to_fraction(data_y), height * x.to_fraction(data_x)};
  return {width * x.to_fraction(data_x), height * (1 - y.to_fraction(data_y))};
}

void add_extent(const Layer& layer, Extent& extent) {
  const auto add = [&extent](const std::vector<double>& x, const std::vector<double>& y) {
    extent.x.insert(extent.x.end(), x.begin(), x.end());
    extent.y.insert(extent.y.end(), y.begin(), y.end());
  };
  const auto add_bars = [&add](const Bars& bars) {
    for (std::size_t i = 0; i < bars.x.size(); ++i) {
      add({bars.x[i] - bars.half_width(i), bars.x[i] + bars.half_width(i)}, {0.0});
    }
    add({}, bars.y);
  };
  const auto add_intervals = [&add](const auto& intervals) {
    add(intervals.x, intervals.lower);
    add({}, intervals.upper);
  };
  std::visit(
      Overloaded{[&](const Line& line) { add(line.x, line.y); },
                 [&](const Points& points) { add(points.x, points.y); },
                 [&](const Rule& rule) { add({rule.x}, {rule.y}); },
                 [&](const Contours& map) { add(map.grid.x, map.grid.y); },
                 [&](const Region& map) { add(map.grid.x, map.grid.y); },
                 [](const Cells& /*placed by their categories*/) {}, add_bars, add_intervals},
      layer);
}

std::string draw_layer(const Layer& layer, const Frame& frame) {
  return std::visit([&frame](const auto& marks) { return draw(marks, frame); }, layer);
}

const Style* get_style(const Layer& layer) {
  return std::visit(Overloaded{[](const Contours&) -> const Style* { return nullptr; },
                               [](const Cells&) -> const Style* { return nullptr; },
                               [](const auto& marks) { return &marks.style; }},
                    layer);
}

std::string draw_swatch(const Layer& layer, double width, double height) {
  const Frame frame{.width = width, .height = height};
  Style style = *get_style(layer);
  style.part.clear();
  if (const auto* points = std::get_if<Points>(&layer)) {
    return draw(Points{{0.5}, {0.5}, style, points->marker, std::max(points->radius, 3.0)}, frame);
  }
  if (const auto* band = std::get_if<Band>(&layer)) {
    return draw(Band{{0, 1}, {0, 0}, {1, 1}, style, band->faint}, frame);
  }
  if (std::holds_alternative<ErrorBars>(layer))
    return draw(ErrorBars{{0.5}, {0}, {1}, style}, frame);
  const auto* region = std::get_if<Region>(&layer);
  if (std::holds_alternative<Bars>(layer) || (region != nullptr && region->filled)) {
    return draw(Bars{{0.5}, {1}, style}, frame);
  }
  return draw(Line{{0, 1}, {0.5, 0.5}, style}, frame);
}

std::vector<double> get_levels(const Contours& contours) {
  return contours.levels.empty() ? choose_contour_levels(contours.grid.z) : contours.levels;
}

std::string get_band_colour(std::size_t band, std::size_t level_count) {
  return get_sequential_colour(level_count == 0 ? 0.5 : static_cast<double>(band) / level_count);
}

}  // namespace sonde::plot
