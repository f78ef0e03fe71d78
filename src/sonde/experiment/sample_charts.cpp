// Charts of the first repeat: fits, designs and likelihood profiles.
#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/base/text.h"
#include "sonde/experiment/charts.h"
#include "sonde/render/factor_axis.h"

namespace sonde::experiment {
namespace {

/// Formats the levels of a point's qualitative factors.
std::string describe_levels(const Space& space, const Point& point) {
  std::vector<std::string> levels;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.is_qualitative()) levels.push_back(factor.name + "=" + factor.format(point[j]));
  }
  return join(levels);
}

/// The check points of each combination of levels, in the order of a numeric factor.
std::map<std::string, std::vector<std::size_t>> group_check_points(const Setting& setting,
                                                                   std::size_t x) {
  std::map<std::string, std::vector<std::size_t>> curves;
  for (std::size_t i = 0; i < setting.check.size(); ++i) {
    curves[describe_levels(setting.space(), setting.check[i])].push_back(i);
  }
  for (auto& curve : curves) {
    std::ranges::stable_sort(curve.second, {}, [&](std::size_t i) { return setting.check[i][x]; });
  }
  return curves;
}

/// Adds the design points, with one layer for each combination of levels and fidelity. `heights`
/// has a value for each point; so has `radii`, unless it is empty.
void add_design_points(plot::Chart& chart, const ChartContext& context, std::size_t method,
                       std::size_t x, std::span<const double> heights,
                       std::span<const double> radii = {}) {
  const Record& record = context.records.repeats[method][0];
  const StudyConfig& study = context.setting.methods[method].study;
  std::vector<Point> points(heights.size());
  for (std::size_t j = 0; j < study.space.size(); ++j) {
    const auto values = record.copy_curve(Curve::point_factor, context.output, j);
    for (std::size_t i = 0; i < points.size(); ++i) points[i].push_back(values[i]);
  }
  const auto colours = group_check_points(context.setting, x);
  const auto fidelities = record.copy_curve(Curve::point_fidelity, context.output);
  std::map<std::pair<std::string, int>, plot::Points> layers;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const std::string levels = describe_levels(study.space, points[i]);
    const int fidelity = static_cast<int>(fidelities[i]);
    const bool top = fidelity == study.space.top_fidelity();
    plot::Points& layer = layers[{levels, fidelity}];
    layer.x.push_back(points[i][x]);
    layer.y.push_back(heights[i]);
    if (!radii.empty()) layer.radii.push_back(radii[i]);
    layer.marker = top ? plot::Marker::dot : plot::Marker::ring;
    layer.style = {static_cast<int>(std::distance(colours.begin(), colours.find(levels))),
                   top ? levels : study.fidelities[fidelity].name};
  }
  for (auto& layer : layers) chart.layers.emplace_back(std::move(layer.second));
}

plot::Chart make_curve_fit_chart(const ChartContext& context, std::size_t method, std::size_t x) {
  const Record& record = context.records.repeats[method][0];
  const auto mean = record.copy_curve(Curve::mean, context.output);
  const auto lower = record.copy_curve(Curve::lower, context.output);
  const auto upper = record.copy_curve(Curve::upper, context.output);
  plot::Chart chart{.x = context.make_axis(x), .y = {context.output_name()}};
  int colour = 0;
  for (const auto& [levels, indices] : group_check_points(context.setting, x)) {
    const plot::Style style{colour++, levels.empty() ? "fit, with its 95% band" : levels};
    plot::Band band{.style = style};
    plot::Line fit{.style = style};
    plot::Line truth{.style = {plot::kForeground, "truth", true}};
    for (const std::size_t i : indices) {
      band.x.push_back(context.setting.check[i][x]);
      band.lower.push_back(lower[i]);
      band.upper.push_back(upper[i]);
      fit.y.push_back(mean[i]);
      truth.y.push_back(context.records.truth[context.output][i]);
    }
    fit.x = truth.x = band.x;
    chart.layers.insert(chart.layers.end(), {band, fit, truth});
  }
  if (context.setting.methods[method].exact != Exact::data) {
    add_design_points(chart, context, method, x,
                      record.copy_curve(Curve::point_mean, context.output));
  }
  return chart;
}

plot::Chart make_scatter_fit_chart(const ChartContext& context, std::size_t method) {
  const Record& record = context.records.repeats[method][0];
  const auto mean = record.copy_curve(Curve::mean, context.output);
  const auto lower = record.copy_curve(Curve::lower, context.output);
  const auto upper = record.copy_curve(Curve::upper, context.output);
  const std::vector<double>& truth = context.records.truth[context.output];
  plot::Points points{.style = {0, "prediction, with its 95% interval"}};
  plot::ErrorBars whiskers{.style = points.style};
  // Thins to about 300 markers, to limit overplotting.
  for (std::size_t i = 0; i < truth.size(); i += 1 + truth.size() / 300) {
    points.x.push_back(truth[i]);
    points.y.push_back(mean[i]);
    whiskers.lower.push_back(lower[i]);
    whiskers.upper.push_back(upper[i]);
  }
  whiskers.x = points.x;
  const std::vector ends{std::ranges::min(truth), std::ranges::max(truth)};
  return {.x = {"true " + context.output_name()},
          .y = {"predicted " + context.output_name()},
          .layers = {plot::Line{ends, ends, {plot::kForeground, "truth", true}}, whiskers, points}};
}

}  // namespace

std::optional<std::size_t> ChartContext::find_sole_numeric_factor() const {
  const auto& factors = setting.space().factors;
  const auto is_numeric = [](const Factor& factor) { return !factor.is_qualitative(); };
  if (std::ranges::count_if(factors, is_numeric) != 1) return std::nullopt;
  return std::ranges::find_if(factors, is_numeric) - factors.begin();
}

plot::Axis ChartContext::make_axis(std::size_t index) const {
  plot::Axis axis = make_factor_axis(setting.space().factors[index]);
  axis.lower = axis.upper = kNaN;
  return axis;
}

std::vector<plot::Chart> make_fit_charts(const ChartContext& context) {
  std::vector<plot::Chart> charts;
  for (std::size_t m = 0; m < context.setting.methods.size(); ++m) {
    if (!context.records.repeats[m][0].failure.empty()) continue;
    const auto x = context.find_sole_numeric_factor();
    charts.push_back(x ? make_curve_fit_chart(context, m, *x) : make_scatter_fit_chart(context, m));
    charts.back().title = context.setting.methods[m].name;
  }
  return charts;
}

std::vector<plot::Chart> make_design_charts(const ChartContext& context) {
  std::vector<std::size_t> numeric;
  for (std::size_t j = 0; j < context.setting.space().size(); ++j) {
    if (!context.setting.space().factors[j].is_qualitative()) numeric.push_back(j);
  }
  const std::size_t x = numeric.empty() ? 0 : numeric[0];
  std::vector<plot::Chart> charts;
  std::set<std::string> drawn;
  // All outputs share one design.
  for (std::size_t m = 0; context.output == 0 && m < context.setting.methods.size(); ++m) {
    const Method& method = context.setting.methods[m];
    const Record& record = context.records.repeats[m][0];
    if (!record.failure.empty() || !drawn.insert(method.design->key).second) continue;
    std::vector<double> runs = record.copy_curve(Curve::point_runs);
    plot::Chart& chart =
        charts.emplace_back(plot::Chart{.title = method.name, .x = context.make_axis(x)});
    if (numeric.size() < 2) {
      chart.y = {.label = "runs", .lower = 0, .integer = true};
      add_design_points(chart, context, m, x, runs);
      continue;
    }
    chart.title += " (area: runs)";
    chart.y = context.make_axis(numeric[1]);
    const double max_runs = std::ranges::max(runs);
    for (double& radius : runs) radius = std::max(1.5, 6 * std::sqrt(radius / max_runs));
    add_design_points(chart, context, m, x, record.copy_curve(Curve::point_factor, 0, numeric[1]),
                      runs);
  }
  return charts;
}

std::vector<plot::Chart> make_likelihood_charts(const ChartContext& context) {
  std::vector<plot::Chart> charts;
  for (std::size_t j = 0; j < context.setting.space().size(); ++j) {
    plot::Chart chart{.title = "Profile likelihood",
                      .x = {"length-scale of " + context.setting.space().factors[j].name, true},
                      .y = {.label = "log-likelihood less its maximum", .lower = -30, .upper = 1}};
    plot::Chart penalties{.title = "The nugget's penalty",
                          .x = chart.x,
                          .y = {.label = "taken off minus the log-likelihood", .log = true}};
    for (std::size_t m = 0; m < context.setting.methods.size(); ++m) {
      const Record& record = context.records.repeats[m][0];
      plot::Line line{record.copy_curve(Curve::profile_lengthscale, context.output, j),
                      record.copy_curve(Curve::profile_likelihood, context.output, j),
                      context.make_style(m)};
      plot::Line penalty{.style = line.style};
      const std::vector<double> sizes =
          record.copy_curve(Curve::profile_penalty, context.output, j);
      for (std::size_t i = 0; i < sizes.size(); ++i) {
        if (!(sizes[i] > 0)) continue;
        penalty.x.push_back(line.x[i]);
        penalty.y.push_back(sizes[i]);
      }
      if (!penalty.y.empty()) penalties.layers.emplace_back(std::move(penalty));
      double highest = -kInfinity;
      for (const double value : line.y) highest = std::fmax(highest, value);
      for (double& value : line.y) value -= highest;
      if (!line.y.empty()) chart.layers.emplace_back(std::move(line));
    }
    if (!chart.layers.empty()) charts.push_back(std::move(chart));
    if (!penalties.layers.empty()) charts.push_back(std::move(penalties));
  }
  return charts;
}

}  // namespace sonde::experiment
