#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "sonde/report/slices.h"

namespace sonde::report {
namespace {

using nlohmann::json;

std::string format_train(const CrossResult& surface) {
  return fmt::format("{}", fmt::join(surface.train.serialize(), " "));
}

/// The limits are those of the values that runs can give.
json make_quantity_json(const Quantity& quantity, double lower_limit, double upper_limit) {
  return {{"train", format_train(quantity.surface)},
          {"observed", quantity.observed},
          {"predicted", quantity.predicted},
          {"lowerLimit", lower_limit},
          {"upperLimit", upper_limit}};
}

json make_output_json(const Surfaces& surfaces) {
  const bool has_negative_run = std::ranges::any_of(surfaces.points, [](const DesignPoint* point) {
    return std::ranges::min(point->replicates, {}, &Replicate::value).value < 0;
  });
  const double min_run = std::max(surfaces.lower_limit, has_negative_run ? -kInfinity : 0);
  return {{"mean", make_quantity_json(surfaces.mean, min_run, surfaces.upper_limit)},
          {"noise", make_quantity_json(surfaces.noise, 0, kInfinity)},
          {"below", format_train(surfaces.lower_margin)},
          {"above", surfaces.upper_margin ? format_train(*surfaces.upper_margin) : ""},
          {"runs", format_train(surfaces.run_quantiles)},
          {"lowerLimit", surfaces.lower_limit},
          {"upperLimit", surfaces.upper_limit},
          {"fullRange",
           {{"lower", surfaces.full_axis.lower},
            {"upper", surfaces.full_axis.upper},
            {"logLower", surfaces.log_axis_lower}}}};
}

json make_factor_json(const Explorer& explorer, std::size_t j) {
  const Factor& factor = explorer.study.space().factors[j];
  const std::vector<double>& stops = explorer.lattice.stops[j];
  json labels = json::array();
  for (std::size_t i = 0; i < stops.size(); ++i)
    labels.push_back(explorer.lattice.format_stop(j, i));
  json points = json::array();
  // A good run has every output, so all outputs have the same design points.
  for (const DesignPoint* point : explorer.surfaces.front().points) {
    if (stops.size() == 1) break;
    points.push_back(
        std::round(1000 * find_stop_position(stops, factor, point->location.point[j])) / 1000);
  }
  return {{"stops", stops},
          {"labels", labels},
          {"qualitative", factor.is_qualitative()},
          {"influence", explorer.analysis.influence[j]},
          {"points", points}};
}

}  // namespace

std::string make_explorer_json(const Explorer& explorer, std::span<const Mask> masks) {
  json data = {
      {"start", explorer.lattice.start},
      {"sliding", explorer.lattice.slider_factors},
      {"series", explorer.lattice.series_factor ? json(*explorer.lattice.series_factor) : json()},
      {"dependents", json::array()},
      {"runLevels", kQuantileLevels},
      {"runBand", {kBandStart, kBandEnd}},
      {"masks", json::array()},
      {"thresholds", json::array()}};
  for (std::size_t j = 0; j < explorer.lattice.stops.size(); ++j) {
    data["factors"].push_back(make_factor_json(explorer, j));
  }
  for (const Surfaces& surfaces : explorer.surfaces) {
    data["outputs"].push_back(make_output_json(surfaces));
  }
  const Space& space = explorer.study.space();
  for (const auto& [j, equality] : space.dependent_factors) {
    data["dependents"].push_back({{"factor", j},
                                  {"coefficients", equality.coefficients},
                                  {"constant", equality.constant},
                                  {"lower", space.factors[j].lower},
                                  {"upper", space.factors[j].upper}});
  }
  for (const Mask& mask : masks) {
    data["masks"].push_back({{"factors", mask.factors}, {"changes", mask.changes}});
  }
  for (const Threshold& threshold : explorer.thresholds) {
    data["thresholds"].push_back({{"output", threshold.output}, {"level", threshold.level}});
  }
  return data.dump();
}

}  // namespace sonde::report
