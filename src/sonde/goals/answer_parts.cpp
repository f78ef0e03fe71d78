#include "sonde/goals/answer_parts.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"

namespace sonde {

Json estimate_to_json(const Prediction& prediction) {
  return {{"mean", prediction.mean},
          {"se", prediction.se()},
          {"lower", prediction.lower()},
          {"upper", prediction.upper()}};
}

Json evaluation_to_json(const Space& space, std::span<const std::string> names,
                        const PointEvaluation& evaluation) {
  Json outputs = Json::object();
  for (std::size_t o = 0; o < names.size(); ++o)
    outputs[names[o]] = estimate_to_json(evaluation.outputs[o]);
  return {{"factors", make_point_json(space, evaluation.point)},
          {"outputs", outputs},
          {"feasible", evaluation.feasible}};
}

std::string format_interval(const Factor& factor, double lower, double upper) {
  const auto end = [&](double value) {
    if (std::isfinite(factor.value_count())) return factor.format(value);
    const double width = (upper - lower) / 2;
    return format_to_uncertainty(value, factor.log_scale ? std::min(width, value) : width);
  };
  return lower == upper ? end(lower) : end(lower) + " to " + end(upper);
}

std::string format_likely_levels(const Factor& factor, std::span<const double> probabilities) {
  constexpr double kMinProbability = 0.02;
  std::vector<std::pair<double, std::string>> ranked;
  for (std::size_t level = 0; level < probabilities.size(); ++level) {
    if (probabilities[level] >= kMinProbability)
      ranked.emplace_back(-probabilities[level], factor.levels[level]);
  }
  std::ranges::sort(ranked);
  std::vector<std::string> likely;
  likely.reserve(ranked.size());
  // A fraction of some thousand draws never shows certainty.
  for (const auto& [negated, level] : ranked) {
    likely.push_back(fmt::format("{} ({})", level, format_percent(std::min(-negated, 0.9999))));
  }
  return likely.empty() ? "no level stands out" : join(likely);
}

RangeEnds find_range_ends(const Space& space, const Point& point) {
  RangeEnds ends;
  for (std::size_t j = 0; j < space.size(); ++j) ends.push_back(find_range_end(space, j, point[j]));
  return ends;
}

void add_range_ends(const Space& space, const RangeEnds& ends, std::string_view subject,
                    Section& section) {
  Json& json = section.data["at_range_end"] = Json::object();
  std::vector<std::string> parts;
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (!ends[j]) continue;
    const Factor& factor = space.factors[j];
    const double value = ends[j] == RangeEnd::lower ? factor.lower : factor.snap(factor.upper);
    json[factor.name] = get_enum_name(kRangeEnds, *ends[j]);
    parts.push_back(fmt::format("the {} end of the range of {} ({})",
                                get_enum_name(kRangeEnds, *ends[j]), factor.name,
                                factor.format(value)));
  }
  if (parts.empty()) return;
  section.add_finding(
      fmt::format("{} rests on {}; unless that is a hard limit, a wider range may do better.",
                  subject, format_list(parts)));
}

std::string format_infeasibility_warning(const PointEvaluation& nearest) {
  return fmt::format(
      "no setting is likely to be feasible (the highest probability is {}); loosen "
      "goal.subject_to, widen the ranges, or make more runs",
      format_percent(nearest.feasible));
}

}  // namespace sonde
