// The figures that follow the sliders, in their initial state, predicted directly by the model.
// The script redraws the layers that have a `part`, as assets/explorer.js describes.
#pragma once

#include "sonde/report/html.h"
#include "sonde/report/surfaces.h"

namespace sonde::report {

/// A value of an output that the goal names, such as a constraint's bound.
struct Threshold {
  std::string label;
  /// Index into ReportAnalysis::outputs.
  std::size_t output = 0;
  double level = 0;
};

/// The inputs of the explorer's figures.
struct Explorer {
  const Study& study;
  const ReportAnalysis& analysis;
  Lattice lattice;
  /// One for each of ReportAnalysis::outputs.
  std::vector<Surfaces> surfaces;
  std::vector<Threshold> thresholds;

  /// Whether a curve along `factor` shows every factor that varies, so that no slider changes it.
  bool shows_all_factors(std::size_t factor) const;
};

/// A quantity along one factor, with its 95% interval if `lower` is not empty.
struct Curve {
  std::vector<double> x, y, lower, upper;
};

/// NaN where a restriction does not hold.
Curve predict_curve(const Space& space, const FittedModel& model, std::span<const Location> line,
                    std::size_t factor, PlottedQuantity plotted = PlottedQuantity::mean);
/// A line in a band; for a qualitative factor, markers with error bars. If `style` has a part, the
/// layers' parts end with it.
void add_curve(plot::Chart& chart, const Curve& curve, const plot::Style& style = {},
               const std::optional<std::string>& interval_label = std::nullopt);

/// `output` is an index into ReportAnalysis::outputs.
Figure make_curve_figure(const Explorer& explorer, std::size_t output, std::size_t factor,
                         PlottedQuantity plotted);
Figure make_contour_map(const Explorer& explorer, std::size_t output, std::size_t x_factor,
                        std::size_t y_factor);
/// Gives the maps of one output one scale of colours.
void unify_colour_scales(const Explorer& explorer, std::size_t output, std::span<Figure> maps);

/// The JSON from which assets/explorer.js redraws the figures. It holds none of the user's text.
std::string make_explorer_json(const Explorer& explorer, std::span<const Mask> masks);

}  // namespace sonde::report
