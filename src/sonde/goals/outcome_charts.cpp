#include "sonde/goals/outcome_charts.h"

#include <algorithm>
#include <cmath>

namespace sonde {
namespace {

using Outcomes = std::span<const std::pair<double, double>>;

plot::Chart make_histogram(const std::string& name, Outcomes outcomes) {
  constexpr double kBinCount = 36;
  const double lowest = outcomes.front().first;
  double width = (outcomes.back().first - lowest) / kBinCount;
  double origin = lowest + width / 2;
  // Each bin holds equally many whole numbers.
  const bool is_whole = std::ranges::all_of(
      outcomes, [](const auto& outcome) { return outcome.first == std::round(outcome.first); });
  if (is_whole) {
    width = std::ceil(width);
    origin = lowest + (width - 1) / 2;
  }
  plot::Bars bars{.width = 0.9 * width};
  for (const auto& [value, weight] : outcomes) {
    const double center = origin + width * std::max(std::round((value - origin) / width), 0.0);
    if (bars.x.empty() || center > bars.x.back()) {
      bars.x.push_back(center);
      bars.y.push_back(0);
    }
    bars.y.back() += weight;
  }
  return {.x = {.label = name, .integer = is_whole},
          .y = {.label = "fraction of outcomes", .lower = 0, .percent = true},
          .layers = {bars},
          .description = "Distribution of " + name};
}

}  // namespace

std::vector<plot::Chart> make_outcome_charts(const std::string& name, Outcomes outcomes,
                                             std::span<const double> levels,
                                             std::span<const Prediction> quantiles) {
  // Each tail that is left out, and the largest change in probability between vertices.
  constexpr double kTail = 0.002;
  plot::Line curve;
  std::vector<std::pair<double, double>> central;
  double exceedance = 1;
  for (const auto& [value, weight] : outcomes) {
    if (exceedance < kTail) break;
    exceedance -= weight;
    if (exceedance > 1 - kTail) continue;
    central.emplace_back(value, weight);
    if (!curve.y.empty() && curve.y.back() - exceedance < 2 * kTail * std::sqrt(exceedance))
      continue;
    curve.x.push_back(value);
    curve.y.push_back(exceedance);
  }
  if (central.empty() || !(central.back().first > central.front().first)) return {};
  plot::Chart chart{.x = {.label = name},
                    .y = {.label = "probability of exceeding it", .log = true, .upper = 1},
                    .layers = {curve},
                    .description = "Probability that " + name + " exceeds a value"};
  plot::Points points{.style = {plot::kForeground}};
  for (std::size_t k = 0; k < levels.size(); ++k) {
    points.x.push_back(quantiles[k].mean);
    points.y.push_back(1 - levels[k]);
    chart.layers.emplace_back(plot::Line{{quantiles[k].lower(), quantiles[k].upper()},
                                         {1 - levels[k], 1 - levels[k]},
                                         {plot::kForeground, "quantile, with 95% interval"}});
  }
  chart.layers.emplace_back(points);
  return {make_histogram(name, central), chart};
}

}  // namespace sonde
