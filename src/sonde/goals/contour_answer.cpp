#include "sonde/goals/contour_answer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/crossing.h"
#include "sonde/analysis/number_format.h"
#include "sonde/analysis/sensitivity.h"
#include "sonde/base/text.h"
#include "sonde/goals/answer_parts.h"
#include "sonde/policy/failures/failure_region.h"
#include "sonde/render/factor_axis.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

/// Past this many combinations of levels, only the fractions of the region are given.
constexpr double kMaxCombinations = 64;
constexpr std::size_t kMaxContourCharts = 9;

struct Boundary {
  const StudyContext& context;
  const Space& space;
  const std::string& name;
  OutputLevel level;
  /// The numeric factors that are free to vary.
  std::vector<std::size_t> axes;
  /// A point for each combination of levels.
  std::vector<Point> combinations;
  ExcursionFractions sides;
  /// One for each of those that has an allowed setting, if there is one axis.
  std::vector<Transect> transects;

  /// "rule = fifo", or nothing if no levels vary.
  std::string levels_text(const Point& point) const {
    std::vector<std::string> parts;
    for (std::size_t j = 0; j < space.size(); ++j) {
      const Factor& factor = space.factors[j];
      if (!factor.is_qualitative() || !space.varies(j)) continue;
      parts.push_back(factor.name + " = " + factor.format(point[j]));
    }
    return join(parts);
  }
  /// "mean of wait", but a quantile or a probability is no mean.
  std::string subject() const {
    const bool is_mean = context.models[level.output]->statistic().kind == Statistic::Kind::mean;
    return (is_mean ? "mean of " : "value of ") + name;
  }
  std::string level_text() const { return format_number(level.value); }
};

Boundary find_boundary(const StudyContext& context, const StudyContext& accurate,
                       const std::string& name, const OutputLevel& level) {
  const Space& space = context.space;
  Boundary boundary{
      context, space, name, level, {}, {}, estimate_excursion_fractions(context, level)};
  for (std::size_t j = 0; j < space.size(); ++j) {
    const bool is_free = space.varies(j) && !space.is_dependent(j);
    if (is_free && !space.factors[j].is_qualitative()) boundary.axes.push_back(j);
  }
  Space unrestricted = space;
  unrestricted.restrictions.clear();
  if (compute_grid_size(space, 1) <= kMaxCombinations)
    boundary.combinations = make_grid_points(unrestricted, 1);
  if (boundary.axes.size() != 1) return boundary;
  for (const Point& through : boundary.combinations) {
    Transect line = find_crossings(accurate, level, boundary.axes[0], through);
    const auto is_known = [](const std::optional<Prediction>& prediction) {
      return prediction.has_value();
    };
    if (std::ranges::any_of(line.predictions, is_known))
      boundary.transects.push_back(std::move(line));
  }
  return boundary;
}

/// The crossing as an element of `crossings`; nothing if the prediction does not cross.
Json crossing_to_json(const Boundary& boundary, Point point, const Crossing& crossing) {
  if (!crossing.value) return Json::object();
  const Factor& factor = boundary.space.factors[boundary.axes[0]];
  point[boundary.axes[0]] = *crossing.value;
  const Json json{
      {"factor", factor.name},
      {"value", make_value_json(factor, *crossing.value)},
      {"lower", make_value_json(factor, crossing.lower)},
      {"upper", make_value_json(factor, crossing.upper)},
      {"rising", crossing.rising},
      {"certain", crossing.certain},
      {"factors", make_point_json(boundary.space, boundary.space.solve_dependent_factors(point))}};
  return {{"crossings", std::vector<Json>(1, json)}};
}

std::string describe_crossing(const Boundary& boundary, const Crossing& crossing) {
  const Factor& factor = boundary.space.factors[boundary.axes[0]];
  const std::string interval = format_interval(factor, crossing.lower, crossing.upper);
  if (!crossing.value) {
    return fmt::format("may reach {} where {} is {}, though the prediction does not.",
                       boundary.level_text(), factor.name, interval);
  }
  const bool stepped = std::isfinite(factor.value_count());
  const double detail = (crossing.upper - crossing.lower) / 2;
  const char* uncertainty =
      crossing.certain ? ""
      : crossing.open_below || crossing.open_above
          ? " That reaches the edge of the region, so it may cross beyond, or never."
          : " It may also not cross there at all.";
  return fmt::format(
      "{} {} {} {} = {} (95% interval {}).{}", crossing.rising ? "rises above" : "falls below",
      boundary.level_text(), stepped ? "from" : "at", factor.name,
      stepped ? factor.format(*crossing.value) : format_to_uncertainty(*crossing.value, detail),
      interval, uncertainty);
}

Section summarize_contour(const Boundary& boundary) {
  Section section{
      .heading = fmt::format("Where {} crosses {}", boundary.name, boundary.level_text()),
      .data = {{"output", boundary.name},
               {"level", boundary.level.value},
               {"crossings", boundary.transects.empty() ? Json() : Json::array()}}};
  for (const Transect& line : boundary.transects) {
    const std::string levels = boundary.levels_text(line.through);
    const std::string subject = fmt::format(
        "{} {} ", levels.empty() ? "The" : "With " + levels + ", the", boundary.subject());
    for (const Crossing& crossing : line.crossings) {
      section.add_finding(subject + describe_crossing(boundary, crossing),
                          crossing_to_json(boundary, line.through, crossing));
    }
    if (!line.crossings.empty()) continue;
    const bool is_above = std::ranges::any_of(line.predictions, [&](const auto& prediction) {
      return prediction && prediction->mean > boundary.level.value;
    });
    section.add_finding(fmt::format("{}does not cross {} within the region. It is {}.", subject,
                                    boundary.level_text(), is_above ? "above" : "below"));
  }
  const ExcursionFractions& sides = boundary.sides;
  section.add_finding(
      fmt::format(
          "The {} is above {} in {} of the region (95% interval {} to {}), and below in {}.",
          boundary.subject(), boundary.level_text(), format_percent(sides.above),
          format_percent(sides.min_above), format_percent(sides.max_above),
          format_percent(1 - sides.above)),
      {{"above", {{"share", sides.above}, {"lower", sides.min_above}, {"upper", sides.max_above}}},
       {"below",
        {{"share", 1 - sides.above},
         {"lower", 1 - sides.max_above},
         {"upper", 1 - sides.min_above}}}});
  section.add_finding(fmt::format("In {} of the region it is still too close to call.",
                                  format_percent(sides.undetermined)),
                      {{"unsure", sides.undetermined}});
  if (!FailureRegion(boundary.space, boundary.context.runs).empty()) {
    section.add_finding("Settings at which runs fail are left out.");
  }
  if (boundary.axes.size() > 1) {
    section.add_finding(
        "For the crossing along one factor, hold the others with “sonde optimum --given”.");
  }
  return section;
}

// A steep output would hide the detail near the level, so the axis is limited to its neighbourhood.
plot::Chart make_transect_chart(const Boundary& boundary, const Transect& line) {
  plot::Line mean{line.values, {}, {.label = "the prediction and its 95% band"}};
  plot::Band band{.x = line.values, .style = mean.style};
  std::vector<double> distances;
  for (const std::optional<Prediction>& prediction : line.predictions) {
    mean.y.push_back(prediction ? prediction->mean : kNaN);
    band.lower.push_back(prediction ? prediction->lower() : kNaN);
    band.upper.push_back(prediction ? prediction->upper() : kNaN);
    if (prediction)
      distances.push_back(std::abs(prediction->mean - boundary.level.value) + prediction->se());
  }
  plot::Line intervals{.style = {1, "the crossing and its 95% interval"}};
  plot::Points values{.style = intervals.style, .radius = 3.5};
  for (const Crossing& crossing : line.crossings) {
    intervals.x.insert(intervals.x.end(), {crossing.lower, crossing.upper, kNaN});
    values.x.push_back(crossing.value.value_or(kNaN));
  }
  intervals.y.assign(intervals.x.size(), boundary.level.value);
  values.y.assign(values.x.size(), boundary.level.value);
  plot::Chart chart{
      .title = boundary.levels_text(line.through),
      .x = make_factor_axis(boundary.space.factors[boundary.axes[0]]),
      .y = {.label = boundary.name},
      .layers = {band, mean, plot::Rule{.y = boundary.level.value}, intervals, values},
      .description = "Where " + boundary.name + " crosses the level"};
  std::ranges::sort(distances);
  const double reach = 4 * distances[distances.size() / 2];
  for (const double value : mean.y) {
    if (value > boundary.level.value + reach) chart.y.upper = boundary.level.value + reach;
    if (value < boundary.level.value - reach) chart.y.lower = boundary.level.value - reach;
  }
  return chart;
}

plot::Chart make_boundary_map(const Boundary& boundary, Point point) {
  constexpr std::size_t kValues = 61;
  const Space& space = boundary.space;
  const std::size_t across = boundary.axes[0];
  const std::size_t up = boundary.axes[1];
  plot::Grid means{make_grid_values(space.factors[across], kValues),
                   make_grid_values(space.factors[up], kValues)};
  std::vector<Location> locations;
  for (const double x : means.x) {
    for (const double y : means.y) {
      point[across] = x;
      point[up] = y;
      locations.push_back({space.solve_dependent_factors(point), space.top_fidelity()});
    }
  }
  const std::vector<Prediction> predictions =
      boundary.context.models[boundary.level.output]->predict(locations);
  const std::vector<bool> failing = FailureRegion(space, boundary.context.runs).contains(locations);
  plot::Grid lowers = means;
  plot::Grid uppers = means;
  plot::Grid barred = means;
  for (std::size_t i = 0; i < locations.size(); ++i) {
    means.z.push_back(predictions[i].mean);
    lowers.z.push_back(predictions[i].lower());
    uppers.z.push_back(predictions[i].upper());
    barred.z.push_back(failing[i] || !space.allows(locations[i].point) ? 1 : 0);
  }
  const double level = boundary.level.value;
  plot::Chart chart{
      .title = boundary.levels_text(point),
      .x = make_factor_axis(space.factors[across]),
      .y = make_factor_axis(space.factors[up]),
      .layers = {plot::Region{uppers, level, true, {4, "too close to call"}},
                 plot::Region{lowers, level, true, {0, "surely above"}},
                 plot::Region{means, level, false, {plot::kForeground, "the predicted boundary"}}},
      .height = 400,
      .description = "Where " + boundary.name + " is above the level"};
  if (std::ranges::count(barred.z, 1.0) > 0) {
    chart.layers.emplace_back(plot::Region{.grid = barred, .style = {plot::kNeutral, "left out"}});
  }
  return chart;
}

Section make_contour_charts(const Boundary& boundary) {
  Section section{.heading = "The crossing",
                  .caption = "The interval holds the values at which the band holds the level."};
  for (const Transect& line : boundary.transects) {
    if (section.charts.size() < kMaxContourCharts)
      section.charts.push_back(make_transect_chart(boundary, line));
  }
  if (boundary.axes.size() == 2) {
    section = {.heading = "The boundary",
               .caption = fmt::format("Where the map is blank, the {} is surely below "
                                      "{}, by its 95% interval.",
                                      boundary.subject(), boundary.level_text())};
    for (const Point& point : boundary.combinations) {
      if (section.charts.size() < kMaxContourCharts)
        section.charts.push_back(make_boundary_map(boundary, point));
    }
  }
  return section;
}

}  // namespace

Answer make_contour_answer(const StudyContext& context, const StudyContext& accurate,
                           const std::string& name, const OutputLevel& level) {
  const Boundary boundary = find_boundary(context, accurate, name, level);
  return {{{summarize_contour(boundary), make_contour_charts(boundary)}}};
}

}  // namespace sonde
