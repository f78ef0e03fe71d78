#include "sonde/goals/optimum_answer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/goals/answer_parts.h"

namespace sonde {
namespace {

/// The factors whose interval covers most of their range.
std::vector<std::size_t> find_open_factors(const Space& space, const Optimum& optimum) {
  constexpr double kUndeterminedWidth = 2.0 / 3;
  std::vector<std::size_t> open;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    const FactorInterval& interval = optimum.factors[j];
    if (factor.is_qualitative() || !space.varies(j)) continue;
    if (factor.to_unit(interval.upper) - factor.to_unit(interval.lower) > kUndeterminedWidth)
      open.push_back(j);
  }
  return open;
}

void add_factor_rows(const Space& space, const Optimum& optimum, Section& section) {
  section.add_row({"factor", "value", "the true optimum is likely at"});
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    const FactorInterval& interval = optimum.factors[j];
    const double value = optimum.point[j];
    Json members{{"factors", {{factor.name, make_value_json(factor, value)}}}};
    std::string location;
    if (factor.is_qualitative()) {
      for (std::size_t l = 0; l < interval.level_probabilities.size(); ++l) {
        members["level_probabilities"][factor.name][factor.levels[l]] =
            interval.level_probabilities[l];
      }
      location = format_likely_levels(factor, interval.level_probabilities);
    } else {
      members["factor_intervals"][factor.name] = Json::List{
          make_value_json(factor, interval.lower), make_value_json(factor, interval.upper)};
      location = format_interval(factor, interval.lower, interval.upper);
    }
    const double resolution = 1e-4 * (factor.log_scale ? value : factor.upper - factor.lower);
    section.add_row({factor.name,
                     std::isfinite(factor.value_count()) ? factor.format(value)
                                                         : format_to_uncertainty(value, resolution),
                     space.varies(j) ? location : "(fixed)"},
                    members);
  }
}

Section make_outputs_section(std::span<const std::string> names, const Optimum& optimum) {
  Section section{"The outputs there", {{"output", "mean", "se", "95% interval"}}};
  for (std::size_t k = 0; k < names.size(); ++k) {
    const Prediction& prediction = optimum.outputs[k];
    const double se = prediction.se();
    section.add_row({names[k], format_to_uncertainty(prediction.mean, se), format_rounded(se, 2),
                     format_to_uncertainty(prediction.lower(), se) + " to " +
                         format_to_uncertainty(prediction.upper(), se)},
                    {{"outputs", {{names[k], estimate_to_json(prediction)}}}});
  }
  // The summary states the objective.
  if (names.size() == 1) section.table.clear();
  return section;
}

std::string format_named_interval(const Prediction& prediction) {
  return format_with_interval(prediction) +
         (prediction.lower() < prediction.upper() ? " (95% interval)" : "");
}

std::string describe_gain(const Prediction& gain) {
  const double detail = gain.se();
  const std::string interval = detail > 0 ? fmt::format(" (95% interval {} to {})",
                                                        format_to_uncertainty(gain.lower(), detail),
                                                        format_to_uncertainty(gain.upper(), detail))
                                          : "";
  return fmt::format("The answer is better than the start by {}{}{}.",
                     format_to_uncertainty(gain.mean, detail), interval,
                     gain.upper() < 0   ? ", that is, it is worse"
                     : gain.lower() < 0 ? ", so it may be no better"
                                        : "");
}

void add_feasibility(const Objective& goal, const Optimum& optimum, Section& section) {
  section.data.update({{"feasible", optimum.feasible},
                       {"likely_feasible", optimum.likely_feasible},
                       {"constraints", Json::object()}});
  for (std::size_t c = 0; c < goal.subject_to.size(); ++c) {
    const std::string& constraint = goal.subject_to[c].text;
    const double probability = optimum.constraint_probabilities[c];
    // With any uncertainty, a probability that rounds to 0 or 1 is not shown as certain.
    const double margin = optimum.outputs[goal.subject_to[c].output].se() > 0 ? 1e-9 : 0;
    section.add_finding(fmt::format("The probability that {} holds there is {}.", constraint,
                                    format_percent(std::clamp(probability, margin, 1 - margin))),
                        {{"constraints", {{constraint, probability}}}});
  }
  if (goal.subject_to.size() > 1) {
    section.add_finding(
        fmt::format("The probability that all hold is {}.", format_percent(optimum.feasible)));
  }
}

void add_search_limits(const Space& space, const Optimum& optimum, Section& section) {
  std::vector<std::string> open;
  for (const std::size_t j : find_open_factors(space, optimum))
    open.push_back(space.factors[j].name);
  section.data.update({{"expected_regret", optimum.expected_regret},
                       {"not_found_yet", open},
                       {"local", optimum.is_local}});
  if (optimum.likely_feasible && optimum.expected_regret > 0) {
    section.add_finding(fmt::format("The true optimum is expected to be better by {}.",
                                    format_rounded(optimum.expected_regret, 2)));
  }
  if (!open.empty()) {
    section.add_finding(fmt::format(
        "The study has not found the best {} yet, which may lie almost anywhere. Unless it makes "
        "no difference, more runs would find it: raise budget.runs, and narrow the other ranges.",
        format_list(open)));
  }
  if (optimum.is_local) {
    section.add_finding(
        "These intervals concern the basin that the runs have found. In so many factors, a better "
        "one elsewhere cannot be ruled out.");
  }
}

void add_start_comparison(const Space& space, std::span<const std::string> names,
                          const Objective& goal, const Optimum& optimum, Section& section) {
  if (!optimum.start) {
    if (space.start())
      section.add_finding("With the given values the start is not allowed, so it is not compared.");
    return;
  }
  const PointEvaluation& start = *optimum.start;
  section.add_finding(
      fmt::format("At the start ({}), {} is {}.", space.describe(start.point), names[goal.output],
                  format_named_interval(start.outputs[goal.output])),
      {{"start", evaluation_to_json(space, names, start)}});
  section.add_finding(start.point == optimum.point
                          ? "No setting is known to be better than the start."
                          : describe_gain(optimum.improvement),
                      {{"improvement", estimate_to_json(optimum.improvement)}});
  if (!goal.subject_to.empty()) {
    section.add_finding(fmt::format("The probability that the start is feasible is {}.",
                                    format_percent(start.feasible)));
  }
}

}  // namespace

Answer make_optimum_answer(const Space& space, std::span<const std::string> names,
                           const Objective& goal, const Optimum& optimum) {
  Section summary{
      fmt::format("The best setting: {} {}{}", goal.sense == Sense::maximize ? "highest" : "lowest",
                  names[goal.output], goal.subject_to.empty() ? "" : " within the constraints")};
  std::vector<std::string> warnings;
  if (!optimum.likely_feasible) {
    summary.heading =
        fmt::format("No setting is likely to be feasible. This one comes nearest, with its {}",
                    names[goal.output]);
    warnings.push_back(format_infeasibility_warning(optimum));
  }
  add_factor_rows(space, optimum, summary);
  const Prediction& prediction = optimum.outputs[goal.output];
  summary.add_finding(
      fmt::format("There {} is {}.", names[goal.output], format_named_interval(prediction)));
  const Prediction& global = optimum.global_prediction;
  const bool is_rounding =
      std::abs(prediction.mean - global.mean) <= 1e-4 * std::abs(prediction.mean);
  if (!prediction.covers(global.mean) && !global.covers(prediction.mean) && !is_rounding) {
    summary.add_finding(fmt::format("The global model, which `sonde predict` uses, gives {}.",
                                    format_with_interval(global)));
  }
  add_feasibility(goal, optimum, summary);
  add_search_limits(space, optimum, summary);
  add_start_comparison(space, names, goal, optimum, summary);
  add_range_ends(space, find_range_ends(space, optimum.point), "The answer", summary);
  return {.document = {{summary, make_outputs_section(names, optimum)}, warnings},
          .setting = optimum.point,
          .open_factors = find_open_factors(space, optimum)};
}

void add_failure_region_warning(const Space& space, const std::optional<Point>& candidate,
                                Answer& answer) {
  Section& summary = answer.document.sections.front();
  summary.data["against_failures"] = candidate.has_value();
  if (!candidate) return;
  summary.add_finding(fmt::format(
      "This setting stands against a region where runs failed, and the true optimum may lie within "
      "it, as at {}. Once the simulator is fixed, `sonde retry` reopens the region.",
      space.describe(*candidate)));
  answer.document.warnings.emplace_back(
      "the best setting stands against a region where runs failed");
}

}  // namespace sonde
