#include "sonde/report/run_charts.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/analysis/subsample.h"
#include "sonde/plot/scale.h"
#include "sonde/render/factor_axis.h"

namespace sonde::report {
namespace {

constexpr std::size_t kMaxMarks = 2000;

using Position = std::pair<double, double>;

/// The distinct positions of a group's runs and the count at each, thinned to `limit`.
std::vector<std::pair<Position, double>> count_runs_by_position(const RunGroup& group,
                                                                std::size_t x_factor,
                                                                std::size_t y_factor,
                                                                std::size_t limit) {
  std::map<Position, double> counts;
  for (const Run* run : group.runs) ++counts[{run->point[x_factor], run->point[y_factor]}];
  const std::vector<std::pair<Position, double>> all(counts.begin(), counts.end());
  std::vector<std::pair<Position, double>> kept;
  for (const std::size_t i : subsample_indices(all.size(), limit)) kept.push_back(all[i]);
  return kept;
}

/// How many runs fall in each part of a factor's range, with the groups stacked.
plot::Chart make_run_histogram(const Space& space, std::size_t factor,
                               std::span<const RunGroup> groups) {
  const std::vector<double> edges = compute_bin_edges(space.factors[factor]);
  plot::Chart chart{.x = make_factor_axis(space.factors[factor]),
                    .y = {.label = "runs", .integer = true},
                    .height = 200,
                    .description = "Runs along " + space.factors[factor].name};
  chart.x.lower = edges.front();
  chart.x.upper = edges.back();
  std::vector<double> heights(edges.size() - 1, 0.0);
  for (const RunGroup& group : groups) {
    if (group.runs.empty()) continue;
    plot::Bars bars{.style = group.style, .base = heights};
    for (const Run* run : group.runs) {
      const auto above = std::upper_bound(edges.begin() + 1, edges.end() - 1, run->point[factor]);
      ++heights[above - edges.begin() - 1];
    }
    bars.y = heights;
    for (std::size_t bin = 0; bin < heights.size(); ++bin) {
      bars.x.push_back((edges[bin] + edges[bin + 1]) / 2);
      bars.widths.push_back(0.86 * (edges[bin + 1] - edges[bin]));
    }
    chart.layers.emplace_back(std::move(bars));
  }
  return chart;
}

/// A mark at each point, whose area grows with its number of runs.
plot::Chart make_run_map(const Space& space, std::size_t x_factor, std::size_t y_factor,
                         std::span<const RunGroup> groups) {
  constexpr double kLargestRadius = 9;
  plot::Chart chart{.x = make_factor_axis(space.factors[x_factor]),
                    .y = make_factor_axis(space.factors[y_factor])};
  chart.description = "Runs over " + chart.x.label + " and " + chart.y.label;
  for (plot::Axis* axis : {&chart.x, &chart.y}) {
    // Pads the axes for large markers on the edge of the range.
    const plot::Scale padded =
        plot::fit_scale({.log = axis->log}, std::vector{axis->lower, axis->upper}, 0.03);
    axis->lower = padded.lower;
    axis->upper = padded.upper;
  }
  double max_count = 1;
  std::size_t marks = 0;
  std::vector<plot::Points> layers;
  for (const RunGroup& group : groups) {
    if (group.runs.empty()) continue;
    plot::Points& points = layers.emplace_back();
    points = {.style = group.style, .marker = group.marker, .opacity = 0.75};
    for (const auto& [position, count] :
         count_runs_by_position(group, x_factor, y_factor, kMaxMarks / groups.size())) {
      points.x.push_back(position.first);
      points.y.push_back(position.second);
      points.radii.push_back(std::sqrt(count));
      max_count = std::max(max_count, count);
      ++marks;
    }
  }
  const double unit = std::min(marks > 400 ? 1.25 : 2.25, kLargestRadius / std::sqrt(max_count));
  for (plot::Points& points : layers) {
    for (double& radius : points.radii) radius = std::max(unit * radius, 1.25);
    chart.layers.emplace_back(std::move(points));
  }
  return chart;
}

/// A stem at each value of a factor, as tall as its number of runs.
plot::Chart make_run_stem_chart(const Space& space, std::size_t factor,
                                std::span<const RunGroup> groups) {
  plot::Chart chart{.x = make_factor_axis(space.factors[factor]),
                    .y = {.label = "runs at the point", .lower = 0, .integer = true},
                    .height = 200,
                    .description = "Replications at each point"};
  std::map<double, double> heights;
  for (const RunGroup& group : groups) {
    if (group.runs.empty()) continue;
    plot::ErrorBars stems{.style = group.style};
    for (const auto& [position, count] :
         count_runs_by_position(group, factor, factor, kMaxMarks / groups.size())) {
      stems.x.push_back(position.first);
      stems.lower.push_back(heights[position.first]);
      stems.upper.push_back(heights[position.first] += count);
    }
    chart.layers.emplace_back(std::move(stems));
  }
  return chart;
}

}  // namespace

std::vector<Section> make_run_charts(const Space& space, std::span<const std::size_t> factors,
                                     std::span<const RunGroup> groups,
                                     std::size_t histogram_count) {
  std::vector<Section> sections(1);
  for (std::size_t b = 1; b < std::min<std::size_t>(factors.size(), 3); ++b) {
    for (std::size_t a = 0; a < b; ++a) {
      const auto [x, y] = std::minmax(factors[a], factors[b]);
      sections[0].charts.push_back(make_run_map(space, x, y, groups));
    }
  }
  std::vector<plot::Chart>& charts =
      (factors.size() > 2 ? sections.emplace_back() : sections[0]).charts;
  for (const std::size_t j : factors.first(std::min(factors.size(), histogram_count))) {
    charts.push_back(make_run_histogram(space, j, groups));
  }
  if (factors.size() == 1 && !space.factors[factors[0]].is_qualitative()) {
    charts.push_back(make_run_stem_chart(space, factors[0], groups));
  }
  for (plot::Chart& chart : sections[0].charts) chart.height = 320;
  return sections;
}

}  // namespace sonde::report
