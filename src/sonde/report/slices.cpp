#include "sonde/report/slices.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/approximation/model_approximator.h"
#include "sonde/analysis/subsample.h"
#include "sonde/plot/scale.h"
#include "sonde/render/factor_axis.h"

namespace sonde::report {
namespace {

constexpr std::size_t kMaxSingleRuns = 1500;
constexpr std::size_t kMaxMapPoints = 300;

plot::Style add_part_prefix(plot::Style style, const std::string& prefix) {
  if (!style.part.empty()) style.part = prefix + " " + style.part;
  return style;
}

/// The figure of one quantity of one output along one factor.
struct CurveFigure {
  std::size_t output = 0;
  std::size_t factor = 0;
  PlottedQuantity plotted = PlottedQuantity::mean;
};

/// The design points at one level of the series factor, or all if `level` is negative. If other
/// factors vary, the layer is empty, and the script moves the nearest points onto the slice.
plot::Points make_point_markers(const Explorer& explorer, const CurveFigure& figure, int level,
                                plot::Style style) {
  const Surfaces& surfaces = explorer.surfaces[figure.output];
  if (!explorer.shows_all_factors(figure.factor)) {
    return {.style = add_part_prefix(std::move(style), "dots"), .radius = 2, .opacity = 0.7};
  }
  style.part.clear();
  plot::Points dots{.style = std::move(style),
                    .radius = surfaces.points.size() < 150 ? 3.0 : 2.0,
                    .opacity = 0.7};
  for (std::size_t i = 0; i < surfaces.points.size(); ++i) {
    const Point& point = surfaces.points[i]->location.point;
    if (level >= 0 && point[*explorer.lattice.series_factor] != level) continue;
    dots.x.push_back(point[figure.factor]);
    dots.y.push_back(surfaces.get_quantity(figure.plotted).observed[i]);
  }
  return dots;
}

plot::Points make_single_run_markers(const Explorer& explorer, const Surfaces& surfaces,
                                     std::size_t factor) {
  std::vector<std::pair<double, double>> runs;
  for (const DesignPoint* point : surfaces.points) {
    if (point->replicates.size() < 2) continue;
    for (const Replicate& run : point->replicates) {
      runs.emplace_back(point->location.point[factor], run.value / run.weight);
    }
  }
  const bool add_jitter = explorer.study.space().factors[factor].is_qualitative();
  plot::Points dots{
      .style = {plot::kNeutral, runs.empty() ? "" : "single runs"}, .radius = 1.5, .opacity = 0.45};
  Random random(1);
  for (const std::size_t i : subsample_indices(runs.size(), kMaxSingleRuns)) {
    dots.x.push_back(runs[i].first + (add_jitter ? 0.4 * (random.uniform() - 0.5) : 0));
    dots.y.push_back(runs[i].second);
  }
  return dots;
}

/// `level` is that of the series factor, or -1 if the chart has a single curve.
void draw_level(const Explorer& explorer, const CurveFigure& figure, int level,
                plot::Chart& chart) {
  const Lattice& lattice = explorer.lattice;
  const FittedModel& model = *explorer.analysis.outputs[figure.output].model;
  const bool is_noise = figure.plotted == PlottedQuantity::noise;
  const bool is_numeric = chart.x.categories.empty();
  const bool has_legend = level < 0 && explorer.shows_all_factors(figure.factor);
  // Where colours stand for levels, a curve that is no level has none.
  plot::Style style{.colour = lattice.series_factor ? plot::kForeground : 0,
                    .part = std::to_string(level)};
  Node node = lattice.start;
  if (level >= 0) {
    node[*lattice.series_factor] = style.colour = level;
    style.label = lattice.space.factors[*lattice.series_factor].levels[level];
  }
  const auto get_style = [&](const char* legend) {
    return plot::Style{style.colour, has_legend ? legend : "", false, style.part};
  };
  const std::vector<Location> line = lattice.get_line(node, figure.factor);
  const Curve curve = predict_curve(lattice.space, model, line, figure.factor, figure.plotted);

  const auto& distribution = explorer.surfaces[figure.output].run_distribution;
  if (distribution && is_numeric && !is_noise) {
    plot::Band band{curve.x, curve.y, curve.y, add_part_prefix(get_style("90% of runs"), "scatter"),
                    true};
    distribution->visit(line, [&](std::size_t i, const RunStatistics& runs) {
      if (std::isnan(curve.y[i])) return;
      band.lower[i] = model.unit() * runs.new_run_quantile(kQuantileLevels[kBandStart]);
      band.upper[i] = model.unit() * runs.new_run_quantile(kQuantileLevels[kBandEnd]);
    });
    chart.layers.emplace_back(std::move(band));
  }
  if (has_legend) {
    add_curve(chart, curve, get_style(is_noise ? "model" : "prediction"), "95% interval");
  } else {
    add_curve(chart, curve, style);
  }
  if (!is_numeric || !model.statistic().is_average()) return;
  if (level < 0) style.colour = plot::kForeground;
  chart.layers.emplace_back(make_point_markers(
      explorer, figure, level, get_style(is_noise ? "measured at a point" : "mean at a point")));
}

plot::Points make_run_markers(const Explorer& explorer, RunStatus status, std::size_t x_factor,
                              std::size_t y_factor) {
  std::vector<std::pair<double, double>> positions;
  for (const Run& run : explorer.study.context.runs) {
    if (run.result.status == status)
      positions.emplace_back(run.point[x_factor], run.point[y_factor]);
  }
  std::sort(positions.begin(), positions.end());
  positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
  plot::Points points;
  for (const std::size_t i : subsample_indices(positions.size(), kMaxMapPoints)) {
    points.x.push_back(positions[i].first);
    points.y.push_back(positions[i].second);
  }
  return points;
}

void add_map_markers(const Explorer& explorer, std::size_t x_factor, std::size_t y_factor,
                     plot::Chart& chart) {
  // With more factors than these two, most runs lie far above or below the map.
  if (explorer.analysis.ranking.size() <= 3) {
    plot::Points good = make_run_markers(explorer, RunStatus::ok, x_factor, y_factor);
    good.style = {.colour = plot::kForeground, .part = "runs"};
    good.radius = 1.75;
    chart.layers.emplace_back(std::move(good));
    plot::Points failed = make_run_markers(explorer, RunStatus::failed, x_factor, y_factor);
    failed.style = {1, failed.x.empty() ? "" : "failed runs", false, "failed"};
    failed.marker = plot::Marker::cross;
    chart.layers.emplace_back(std::move(failed));
  }
  const Point here = explorer.lattice.get_location(explorer.lattice.start).point;
  chart.layers.emplace_back(plot::Points{{here[x_factor]},
                                         {here[y_factor]},
                                         {.colour = plot::kForeground, .part = "here"},
                                         plot::Marker::diamond,
                                         5});
}

}  // namespace

bool Explorer::shows_all_factors(std::size_t factor) const {
  const bool has_series = lattice.series_factor && !study.space().factors[factor].is_qualitative();
  return analysis.ranking.size() == (has_series ? 2 : 1);
}

Curve predict_curve(const Space& space, const FittedModel& model, std::span<const Location> line,
                    std::size_t factor, PlottedQuantity plotted) {
  std::vector<Prediction> predictions = model.predict(line);
  std::vector<double> x;
  for (std::size_t i = 0; i < line.size(); ++i) {
    x.push_back(line[i].point[factor]);
    if (!space.allows(line[i].point)) predictions[i] = {kNaN, kNaN, kNaN};
  }
  if (plotted == PlottedQuantity::noise) {
    return {x, map_predictions(predictions, &Prediction::noise_sd)};
  }
  return {x, map_predictions(predictions, &Prediction::mean),
          map_predictions(predictions, &Prediction::lower),
          map_predictions(predictions, &Prediction::upper)};
}

void add_curve(plot::Chart& chart, const Curve& curve, const plot::Style& style,
               const std::optional<std::string>& interval_label) {
  const auto& [x, y, lower, upper] = curve;
  const bool is_numeric = chart.x.categories.empty();
  plot::Style interval = add_part_prefix(style, is_numeric ? "band" : "whiskers");
  interval.label = interval_label.value_or(style.label);
  if (is_numeric) {
    if (!lower.empty()) chart.layers.emplace_back(plot::Band{x, lower, upper, interval});
    chart.layers.emplace_back(plot::Line{x, y, add_part_prefix(style, "line")});
  } else {
    if (!lower.empty()) chart.layers.emplace_back(plot::ErrorBars{x, lower, upper, interval});
    chart.layers.emplace_back(
        plot::Points{x, y, add_part_prefix(style, "marks"), plot::Marker::dot, 4});
  }
}

Figure make_curve_figure(const Explorer& explorer, std::size_t output, std::size_t factor,
                         PlottedQuantity plotted) {
  const bool is_noise = plotted == PlottedQuantity::noise;
  const Space& space = explorer.study.space();
  const Lattice& lattice = explorer.lattice;
  const Surfaces& surfaces = explorer.surfaces[output];
  const Quantity& quantity = surfaces.get_quantity(plotted);
  const std::string label = (is_noise ? "sd of " : "") + explorer.analysis.outputs[output].name;
  plot::Chart chart{.x = make_factor_axis(space.factors[factor]),
                    .y = {label, quantity.axis.log, quantity.axis.lower, quantity.axis.upper},
                    .description = fmt::format("{} against {}", label, space.factors[factor].name)};
  chart.layers.emplace_back(plot::Rule{.x = lattice.stops[factor][lattice.start[factor]],
                                       .style = {plot::kNeutral, "", true, "cursor"}});
  const bool is_sd =
      explorer.analysis.outputs[output].model->statistic().kind == Statistic::Kind::sd;
  if (!is_noise && !is_sd && explorer.shows_all_factors(factor)) {
    chart.layers.emplace_back(make_single_run_markers(explorer, surfaces, factor));
  }
  const bool has_series = lattice.series_factor && !space.factors[factor].is_qualitative();
  for (int level = 0; level < (has_series ? lattice.size(*lattice.series_factor) : 1); ++level) {
    draw_level(explorer, {output, factor, plotted}, has_series ? level : -1, chart);
  }
  for (const Threshold& threshold : explorer.thresholds) {
    if (is_noise || threshold.output != output) continue;
    chart.layers.emplace_back(
        plot::Rule{.y = threshold.level, .style = {plot::kForeground, "", true}});
  }
  return {chart,
          {{"data-output", std::to_string(output)},
           {"data-quantity", is_noise ? "noise" : "mean"},
           {"data-factors", std::to_string(factor)}}};
}

Figure make_contour_map(const Explorer& explorer, std::size_t output, std::size_t x_factor,
                        std::size_t y_factor) {
  const Space& space = explorer.study.space();
  const Lattice& lattice = explorer.lattice;
  std::vector<Location> locations;
  Node node = lattice.start;
  for (node[x_factor] = 0; node[x_factor] < lattice.size(x_factor); ++node[x_factor]) {
    std::ranges::move(lattice.get_line(node, y_factor), std::back_inserter(locations));
  }
  const auto predict_grid = [&](std::size_t shown) {
    return plot::Grid{lattice.stops[x_factor], lattice.stops[y_factor],
                      explorer.analysis.outputs[shown].model->predict_mean(locations)};
  };
  const std::string& name = explorer.analysis.outputs[output].name;
  plot::Chart chart{.x = make_factor_axis(space.factors[x_factor]),
                    .y = make_factor_axis(space.factors[y_factor])};
  chart.description = fmt::format("{} over {} and {}", name, chart.x.label, chart.y.label);

  const plot::Grid means = predict_grid(output);
  plot::Grid excluded{means.x, means.y};
  for (const Location& location : locations)
    excluded.z.push_back(space.allows(location.point) ? 0 : 1);
  chart.layers.emplace_back(plot::Contours{means, name, {}, "map"});
  for (std::size_t k = 0; k < explorer.thresholds.size(); ++k) {
    const Threshold& threshold = explorer.thresholds[k];
    const plot::Style style{k % 2 == 0 ? 1 : 3, threshold.label, false,
                            fmt::format("threshold {}", k)};
    chart.layers.emplace_back(
        plot::Region{predict_grid(threshold.output), threshold.level, false, style});
  }
  if (!space.restrictions.empty()) {
    chart.layers.emplace_back(plot::Region{
        .grid = excluded, .style = {plot::kNeutral, "not allowed", false, "excluded"}});
  }
  add_map_markers(explorer, x_factor, y_factor, chart);
  return {chart,
          {{"data-output", std::to_string(output)},
           {"data-factors", fmt::format("{} {}", x_factor, y_factor)}}};
}

// The colour scale is fixed while the sliders move, so it must span the whole region.
void unify_colour_scales(const Explorer& explorer, std::size_t output, std::span<Figure> maps) {
  std::vector<double> typical = explorer.surfaces[output].typical_means;
  const std::size_t from_each = typical.size() / std::max<std::size_t>(maps.size(), 1);
  const auto contours = [](Figure & map) -> auto& {
    return std::get<plot::Contours>(map.chart.layers[0]);
  };
  for (Figure& map : maps) {
    const std::vector<double>& means = contours(map).grid.z;
    for (const std::size_t i : subsample_indices(means.size(), from_each))
      typical.push_back(means[i]);
  }
  for (Figure& map : maps) contours(map).levels = plot::choose_contour_levels(typical);
}

}  // namespace sonde::report
