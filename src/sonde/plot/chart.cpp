// Lays a chart out: the frame, and around it the title, legend, axes and colour bar.
#include "sonde/plot/chart.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/plot/layers.h"
#include "sonde/plot/markup.h"

namespace sonde::plot {
namespace {

constexpr double kLineHeight = 18;
constexpr double kTickGap = 7;
constexpr double kSwatchWidth = 18;
constexpr double kColourBarWidth = 12;
/// Pixels by which a layer may exceed the frame, so that a marker on the edge is not clipped.
constexpr double kOverhang = 5;
constexpr double kMaxRotatedLabelWidth = 90;

std::string draw_label(double x, double y, std::string_view text,
                       std::string_view attributes = "") {
  return fmt::format(R"(<text x="{}" y="{}"{}{}>{}</text>)", format_pixels(x), format_pixels(y),
                     attributes.empty() ? "" : " ", attributes, escape(text));
}

std::string draw_rotated_label(double x, double y, std::string_view text, int degrees,
                               std::string_view anchor) {
  return fmt::format(
      R"svg(<text transform="translate({} {}) rotate({})" text-anchor="{}">{}</text>)svg",
      format_pixels(x), format_pixels(y), degrees, anchor, escape(text));
}

std::string translate_group(double x, double y, const std::string& content) {
  return fmt::format(R"svg(<g transform="translate({} {})">{}</g>)svg", format_pixels(x),
                     format_pixels(y), content);
}

std::string wrap_foreground(const std::string& text) {
  return R"(<g class="ink" color="#1c2530" fill="currentColor">)" + text + "</g>";
}

std::string wrap_muted(const std::string& text) {
  return R"(<g class="muted" color="#56616d" fill="currentColor">)" + text + "</g>";
}

double compute_max_label_width(const std::vector<Tick>& ticks) {
  double max_width = 0;
  for (const Tick& tick : ticks) max_width = std::max(max_width, estimate_text_width(tick.label));
  return max_width;
}

struct Drawing {
  std::string svg;
  double height = 0;
};

/// Layers that share a label are drawn on top of each other, as a line on its band.
Drawing draw_legend(const Chart& chart, double width) {
  std::vector<std::pair<std::string, std::string>> entries;
  for (const Layer& layer : chart.layers) {
    const Style* style = get_style(layer);
    if (style == nullptr || style->label.empty()) continue;
    auto entry = std::find_if(entries.begin(), entries.end(),
                              [style](const auto& other) { return other.first == style->label; });
    if (entry == entries.end()) entry = entries.insert(entry, {style->label, ""});
    entry->second += draw_swatch(layer, kSwatchWidth, 10);
  }
  Drawing legend;
  double x = kInfinity;
  for (const auto& [label, swatch] : entries) {
    const std::string text = truncate_middle(label, width - kSwatchWidth - 5);
    const double entry_width = kSwatchWidth + 5 + estimate_text_width(text);
    if (x + entry_width > width) {
      x = 0;
      legend.height += kLineHeight;
    }
    legend.svg += translate_group(x, legend.height - 14,
                                  swatch + wrap_muted(draw_label(kSwatchWidth + 5, 9, text)));
    x += entry_width + 10;
  }
  return legend;
}

const Contours* find_contours(const Chart& chart) {
  for (const Layer& layer : chart.layers) {
    if (const auto* contours = std::get_if<Contours>(&layer)) return contours;
  }
  return nullptr;
}

double compute_colour_bar_label_width(const Contours& contours) {
  double max_width = 0;
  for (const double level : get_levels(contours)) {
    max_width = std::max(max_width, estimate_text_width(format_tick_label(level)));
  }
  return max_width;
}

std::string draw_colour_bar(const Contours& contours, double height) {
  const std::vector<double> levels = get_levels(contours);
  const double band_height = height / static_cast<double>(levels.size() + 1);
  const auto stride = static_cast<std::size_t>(std::ceil(13 / band_height));
  std::string bands;
  std::string labels;
  for (std::size_t band = 0; band <= levels.size(); ++band) {
    const double top_of_band = height - band_height * static_cast<double>(band + 1);
    bands +=
        fmt::format(R"(<rect width="{}" height="{}" fill="{}"/>)", kColourBarWidth,
                    format_pixels(top_of_band + band_height), get_band_colour(band, levels.size()));
    if (band < levels.size() && band % stride == 0) {
      labels += draw_label(kColourBarWidth + 4, top_of_band + 4, format_tick_label(levels[band]));
    }
  }
  const double label_x = kColourBarWidth + compute_colour_bar_label_width(contours) + 19;
  return bands + wrap_muted(labels) +
         wrap_foreground(draw_rotated_label(
             label_x, height / 2, truncate_middle(contours.label, height), -90, "middle"));
}

/// An axis with its scale and ticks.
struct AxisLayout {
  const Axis* axis = nullptr;
  Scale scale;
  std::vector<Tick> ticks;

  bool has_categories() const { return !axis->categories.empty(); }
};

/// Keeps every n-th tick, so that neighbours are at least `min_spacing` pixels of `length` apart.
void thin_ticks(AxisLayout& axis, double length, double min_spacing) {
  double min_gap = 1;
  for (std::size_t i = 1; i < axis.ticks.size(); ++i) {
    min_gap = std::min(min_gap, axis.scale.to_fraction(axis.ticks[i].value) -
                                    axis.scale.to_fraction(axis.ticks[i - 1].value));
  }
  const auto stride = static_cast<std::size_t>(std::ceil(min_spacing / (min_gap * length)));
  std::size_t index = 0;
  if (stride > 1) std::erase_if(axis.ticks, [&](const Tick&) { return index++ % stride != 0; });
}

struct Layout {
  Frame frame;
  AxisLayout horizontal_axis, vertical_axis;
  double left = 0;
  double top = 0;
  double bottom = 0;
  bool rotated_labels = false;
};

Frame fit_frame(const Chart& chart) {
  Extent extent;
  bool is_map = false;
  bool has_bars = false;
  for (const Layer& layer : chart.layers) {
    add_extent(layer, extent);
    is_map = is_map || std::holds_alternative<Contours>(layer);
    has_bars = has_bars || std::holds_alternative<Bars>(layer);
  }
  Axis y = chart.y;
  const auto negative = [](double value) { return value < 0; };
  if (has_bars && std::isnan(y.lower) && std::none_of(extent.y.begin(), extent.y.end(), negative)) {
    y.lower = 0;
  }
  return {.x = fit_scale(chart.x, extent.x, is_map ? 0 : 0.02),
          .y = fit_scale(y, extent.y, is_map ? 0 : 0.05),
          .horizontal = chart.horizontal};
}

void layout_bottom_ticks(Layout& layout) {
  AxisLayout& axis_layout = layout.horizontal_axis;
  const double width = layout.frame.width;
  axis_layout.ticks =
      make_ticks(*axis_layout.axis, axis_layout.scale, static_cast<int>(width / 62));
  const double needed = compute_max_label_width(axis_layout.ticks) + 6;
  layout.rotated_labels = axis_layout.has_categories() && needed * axis_layout.ticks.size() > width;
  thin_ticks(axis_layout, width, layout.rotated_labels ? kLineHeight : needed);
  layout.bottom = kLineHeight + 6 + (axis_layout.axis->label.empty() ? 0 : kLineHeight);
  if (!layout.rotated_labels) return;
  for (Tick& tick : axis_layout.ticks)
    tick.label = truncate_middle(tick.label, kMaxRotatedLabelWidth);
  layout.bottom += 0.7 * compute_max_label_width(axis_layout.ticks) - 6;
}

Layout compute_layout(const Chart& chart) {
  Layout layout{.frame = fit_frame(chart)};
  Frame& frame = layout.frame;
  layout.horizontal_axis = {&chart.x, frame.x};
  layout.vertical_axis = {&chart.y, frame.y};
  if (chart.horizontal) std::swap(layout.horizontal_axis, layout.vertical_axis);

  AxisLayout& vertical_axis = layout.vertical_axis;
  vertical_axis.ticks =
      make_ticks(*vertical_axis.axis, vertical_axis.scale, (chart.height - 55) / 42);
  for (Tick& tick : vertical_axis.ticks)
    tick.label = truncate_middle(tick.label, 0.4 * chart.width);
  layout.left = std::max(compute_max_label_width(vertical_axis.ticks), 20.0) + kTickGap +
                (vertical_axis.axis->label.empty() ? 2 : kLineHeight + 4);
  const Contours* contours = find_contours(chart);
  const double right = contours != nullptr ? 48 + compute_colour_bar_label_width(*contours) : 20;
  frame.width = std::round(std::max(chart.width - layout.left - right, 40.0));
  layout_bottom_ticks(layout);
  layout.top = chart.title.empty() ? 10 : 30;
  frame.height = std::round(std::max(chart.height - layout.top - layout.bottom, 20.0));
  if (vertical_axis.has_categories()) thin_ticks(vertical_axis, frame.height, 13);
  return layout;
}

std::string draw_axes(const Layout& layout) {
  const Frame& frame = layout.frame;
  std::string grid;
  std::string labels;
  for (const Tick& tick : layout.horizontal_axis.ticks) {
    const double x = frame.width * layout.horizontal_axis.scale.to_fraction(tick.value);
    if (!layout.horizontal_axis.has_categories())
      grid += fmt::format("M{} 0v{}", format_pixels(x), frame.height + 4);
    labels += layout.rotated_labels
                  ? draw_rotated_label(x + 3, frame.height + 13, tick.label, -42, "end")
                  : draw_label(x, frame.height + 18, tick.label, R"(text-anchor="middle")");
  }
  std::string horizontal_grid;
  std::string vertical_labels;
  for (const Tick& tick : layout.vertical_axis.ticks) {
    const double fraction = layout.vertical_axis.scale.to_fraction(tick.value);
    const double y = frame.height * (frame.horizontal ? fraction : 1 - fraction);
    if (!layout.vertical_axis.has_categories())
      horizontal_grid += fmt::format("M-4 {}h{}", format_pixels(y), frame.width + 4);
    vertical_labels += draw_label(-kTickGap, y + 4, tick.label, R"(text-anchor="end")");
  }
  const std::string names =
      draw_label(frame.width / 2, frame.height + layout.bottom - 5,
                 truncate_middle(layout.horizontal_axis.axis->label, frame.width + 30),
                 R"(text-anchor="middle")") +
      draw_rotated_label(13 - layout.left, frame.height / 2,
                         truncate_middle(layout.vertical_axis.axis->label, frame.height + 30), -90,
                         "middle");
  return fmt::format(R"(<path class="grid" color="#e3e7eb" stroke="currentColor" d="{}"/>)"
                     R"(<path class="grid rungs" color="#e3e7eb" stroke="currentColor" d="{}"/>)"
                     R"(<path class="axis" color="#a9b2bc" stroke="currentColor" d="M0 0V{}H{}"/>)",
                     grid, horizontal_grid, frame.height, frame.width) +
         wrap_muted(labels + R"(<g class="upright">)" + vertical_labels + "</g>") +
         wrap_foreground(names);
}

std::string format_scale_attribute(const Scale& scale) {
  return fmt::format("{} {} {}", scale.lower, scale.upper, scale.log ? "log" : "linear");
}

/// A nested <svg> clips its content, and unlike a clip path needs no name that is unique in a page.
std::string draw_layers(const Chart& chart, const Frame& frame) {
  const double overhang = find_contours(chart) != nullptr ? 0 : kOverhang;
  std::string svg = fmt::format(
      R"(<svg x="{0}" y="{0}" width="{1}" height="{2}" viewBox="{0} {0} {1} {2}" )"
      R"(data-size="{3} {4}" data-x="{5}" data-y="{6}">)",
      format_pixels(-overhang), frame.width + 2 * overhang, frame.height + 2 * overhang,
      frame.width, frame.height, format_scale_attribute(frame.x), format_scale_attribute(frame.y));
  for (const Layer& layer : chart.layers) svg += draw_layer(layer, frame);
  return svg + "</svg>";
}

Drawing draw_chart(const Chart& chart) {
  const Layout layout = compute_layout(chart);
  const Drawing legend = draw_legend(chart, chart.width - 8);
  std::string body = draw_axes(layout) + draw_layers(chart, layout.frame);
  if (const Contours* contours = find_contours(chart)) {
    body += translate_group(layout.frame.width + 12, 0,
                            draw_colour_bar(*contours, layout.frame.height));
  }
  std::string content;
  if (!chart.title.empty()) {
    content +=
        wrap_foreground(draw_label(4, 16, truncate_middle(chart.title, (chart.width - 8) / 1.12),
                                   R"(font-size="13" font-weight="600")"));
  }
  if (legend.height > 0) content += translate_group(4, layout.top - 9, legend.svg);
  content += translate_group(layout.left, layout.top + legend.height, body);

  const double height = chart.height + legend.height;
  return {fmt::format(R"(<svg class="chart" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
                      R"(role="img" aria-label="{2}" font-family="system-ui, sans-serif" )"
                      R"(font-size="12" fill="none" stroke-linejoin="round">{3}</svg>)",
                      chart.width, height,
                      escape(chart.description.empty() ? chart.title : chart.description), content),
          height};
}

}  // namespace

std::string to_svg(const Chart& chart) { return draw_chart(chart).svg; }

std::string to_svg_file(std::span<const Chart> charts, int columns) {
  constexpr double kGap = 14;
  std::string content;
  double width = kGap;
  double height = kGap;
  Vertex corner;
  for (std::size_t i = 0; i < charts.size(); ++i) {
    if (i % std::max(columns, 1) == 0) corner = {kGap, height};
    const Drawing drawing = draw_chart(charts[i]);
    content += translate_group(corner.x, corner.y, drawing.svg) + '\n';
    corner.x += charts[i].width + kGap;
    width = std::max(width, corner.x);
    height = std::max(height, corner.y + drawing.height + kGap);
  }
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}">)"
      "\n"
      R"(<rect width="100%" height="100%" fill="#fff"/>)"
      "\n{2}</svg>\n",
      width, height, content);
}

}  // namespace sonde::plot
