#include "sonde/goals/match_answer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/goals/answer_parts.h"
#include "sonde/render/factor_axis.h"
#include "sonde/space/distance.h"

namespace sonde {
namespace {

struct FactorPair {
  std::size_t first = 0;
  std::size_t second = 0;
  /// NaN if either has levels in no order.
  double correlation = kNaN;
};

struct CalibrationSummary {
  const Space& space;
  std::span<const std::string> names;
  const Calibration& result;
  /// Of the factors that vary, the most correlated first.
  std::vector<FactorPair> pairs;

  std::vector<std::string> select_factor_names(bool FactorPosterior::*are) const {
    std::vector<std::string> chosen;
    for (std::size_t j = 0; j < space.size(); ++j) {
      if (result.factors[j].*are) chosen.push_back(space.factors[j].name);
    }
    return chosen;
  }
  RangeEnds ends() const {
    RangeEnds ends;
    for (const FactorPosterior& factor : result.factors) ends.push_back(factor.end);
    return ends;
  }
};

std::vector<FactorPair> compute_factor_pairs(const Space& space, const Calibration& result) {
  // The work grows with the square of both the draws and the factors.
  const std::vector<Point> draws = thin_draws(result.draws, space.size() <= 20 ? 1000 : 200);
  const auto ranked = [&](std::size_t j) {
    const Factor& factor = space.factors[j];
    return !factor.is_qualitative() || factor.ordered;
  };
  std::vector<FactorPair> pairs;
  for (std::size_t a = 0; a < space.size(); ++a) {
    for (std::size_t b = a + 1; b < space.size(); ++b) {
      if (!space.varies(a) || !space.varies(b)) continue;
      pairs.push_back(
          {a, b, ranked(a) && ranked(b) ? compute_rank_correlation(draws, a, b) : kNaN});
    }
  }
  std::ranges::stable_sort(pairs, std::greater(), [](const FactorPair& pair) {
    return std::fmax(std::abs(pair.correlation), 0.0);
  });
  return pairs;
}

Json posterior_to_json(const Factor& factor, const FactorPosterior& posterior) {
  Json json = Json::object();
  for (std::size_t l = 0; l < factor.levels.size(); ++l) {
    json["level_probabilities"][factor.levels[l]] = posterior.level_probabilities[l];
  }
  if (!factor.is_qualitative()) {
    json = {{"mean", posterior.mean},
            {"sd", posterior.sd},
            {"median", make_value_json(factor, posterior.median)},
            {"lower", make_value_json(factor, posterior.lower)},
            {"upper", make_value_json(factor, posterior.upper)},
            {"gap", posterior.gap ? Json(std::vector{posterior.gap->first, posterior.gap->second})
                                  : Json()}};
  }
  return json;
}

void add_posterior_rows(const CalibrationSummary& summary, Section& section) {
  section.add_row({"factor", "mean", "95% interval"});
  for (std::size_t j = 0; j < summary.space.size(); ++j) {
    const Factor& factor = summary.space.factors[j];
    const FactorPosterior& posterior = summary.result.factors[j];
    const Json members{{"factors", {{factor.name, posterior_to_json(factor, posterior)}}}};
    if (factor.is_qualitative()) {
      const auto likeliest = std::ranges::max_element(posterior.level_probabilities);
      section.add_row(
          {factor.name, factor.levels[likeliest - posterior.level_probabilities.begin()],
           format_likely_levels(factor, posterior.level_probabilities)},
          members);
    } else {
      section.add_row({factor.name, format_to_uncertainty(posterior.mean, posterior.sd),
                       format_interval(factor, posterior.lower, posterior.upper)},
                      members);
    }
  }
}

Section make_observations_section(const CalibrationSummary& summary) {
  Section section{
      .heading = "The observations",
      .table = {{"output", "observed", "mean at the best fit", "sd of a run", "model's fraction"}},
      .caption =
          "The model's fraction is the part of an observation's variance that more runs would "
          "remove."};
  for (const auto& [observation, prediction, model_fraction] : summary.result.observed) {
    const std::string& name = summary.names[observation.output];
    Json json = estimate_to_json(prediction);
    json.update({{"noise_sd", observation.noise_sd(prediction)},
                 {"observed", observation.value},
                 {"observed_sd", observation.sd},
                 {"model_share", model_fraction}});
    const std::string error =
        observation.sd > 0 ? fmt::format(" (sd {})", format_number(observation.sd)) : "";
    section.add_row(
        {name, format_number(observation.value) + error,
         format_to_uncertainty(prediction.mean, observation.compute_total_sd(prediction)),
         format_rounded(observation.noise_sd(prediction), 2), format_percent(model_fraction)},
        {{"outputs", {{name, json}}}});
  }
  return section;
}

std::vector<std::string> list_calibration_warnings(const CalibrationSummary& summary) {
  std::vector<std::string> warnings;
  if (!summary.result.plausible) {
    const auto gap = [](const ObservedOutput& observed_output) {
      return std::abs(observed_output.observation_model.value - observed_output.prediction.mean) /
             observed_output.observation_model.compute_total_sd(observed_output.prediction);
    };
    const ObservedOutput& worst = *std::ranges::max_element(summary.result.observed, {}, gap);
    warnings.push_back(fmt::format(
        "no setting can produce the observations: at the best fit, {} is about {} and {} was "
        "observed; check the values, widen the ranges, or give an `sd` for the simulator's error",
        summary.names[worst.observation_model.output],
        format_to_uncertainty(worst.prediction.mean, worst.observation_model.span / 100),
        format_number(worst.observation_model.value)));
  }
  for (const ObservedOutput& observed_output : summary.result.observed) {
    if (!observed_output.observation_model.between_counts) continue;
    warnings.push_back(fmt::format(
        "every run's {} is a whole number, and {} is not; it is given the spread of one run, which "
        "is too wide if it is an average of many",
        summary.names[observed_output.observation_model.output],
        format_number(observed_output.observation_model.value)));
  }
  return warnings;
}

void add_calibration_findings(const CalibrationSummary& summary, Section& section) {
  // Past this, the posterior uncertainty widens the intervals by a sixth.
  constexpr double kLargeModelFraction = 0.25;
  const auto& [space, names, result, pairs] = summary;
  const auto tied = summary.select_factor_names(&FactorPosterior::confounded);
  const auto open = summary.select_factor_names(&FactorPosterior::uninformed);
  section.data.update({{"best", make_point_json(space, result.best)},
                       {"plausible", result.plausible},
                       {"p_value", result.p_value},
                       {"confounded", tied},
                       {"uninformed", open}});
  if (!tied.empty()) {
    section.add_finding(fmt::format(
        "The observations cannot tell {} apart: a change in one can make up for a change in "
        "another. Observe another output, or fix one of them with --given.",
        format_list(tied)));
  }
  if (!open.empty()) {
    section.add_finding(fmt::format("The observations say little of {}: most of the range fits.",
                                    format_list(open)));
  }
  for (std::size_t j = 0; j < space.size(); ++j) {
    const auto& gap = result.factors[j].gap;
    if (!gap) continue;
    section.add_finding(fmt::format(
        "Separate ranges of {} fit, and hardly any value from {}; its mean may not fit at all.",
        space.factors[j].name, format_interval(space.factors[j], gap->first, gap->second)));
  }
  add_range_ends(space, summary.ends(), "The answer", section);
  if (result.avoids_failures) section.add_finding("Settings at which runs fail are left out.");
  const ObservedOutput& most_uncertain =
      *std::ranges::max_element(result.observed, {}, &ObservedOutput::model_variance_fraction);
  if (!result.plausible) {
    section.add_finding("The intervals allow the simulator as much error as it needs to fit.");
    return;
  }
  section.add_finding(
      most_uncertain.model_variance_fraction > kLargeModelFraction
          ? fmt::format(
                "The model's uncertainty is {} of the variance of {}, which more runs would lower.",
                format_percent(most_uncertain.model_variance_fraction),
                names[most_uncertain.observation_model.output])
          : "The model's uncertainty is a small part of the variance, so more runs would change "
            "little.");
}

/// The factor with its range cut down to the draws, if they would otherwise be too small to see.
Factor zoom_factor(const Factor& factor, const FactorPosterior& posterior) {
  constexpr double kSmall = 0.2;
  if (factor.is_qualitative()) return factor;
  const double low = factor.to_unit(posterior.lower);
  const double high = factor.to_unit(posterior.upper);
  Factor zoomed = factor;
  zoomed.lower = value_at_unit(factor, low - (high - low) / 2);
  zoomed.upper = value_at_unit(factor, high + (high - low) / 2);
  return high - low < kSmall && zoomed.lower < zoomed.upper ? zoomed : factor;
}

plot::Chart make_marginal_chart(const CalibrationSummary& summary, std::size_t j) {
  const FactorPosterior& posterior = summary.result.factors[j];
  const Factor factor = zoom_factor(summary.space.factors[j], posterior);
  const std::vector<double> edges = compute_bin_edges(factor);
  plot::Bars bars{.y = std::vector(edges.size() - 1, 0.0)};
  for (const Point& draw : summary.result.draws) {
    if (draw[j] < edges.front() || draw[j] > edges.back()) continue;
    const auto above = std::upper_bound(edges.begin() + 1, edges.end() - 1, draw[j]);
    bars.y[above - edges.begin() - 1] += 1.0 / summary.result.draws.size();
  }
  for (std::size_t bin = 0; bin < bars.y.size(); ++bin) {
    bars.x.push_back((edges[bin] + edges[bin + 1]) / 2);
    bars.widths.push_back(0.86 * (edges[bin + 1] - edges[bin]));
  }
  plot::Chart chart{.x = make_factor_axis(factor),
                    .y = {.label = "probability", .percent = true},
                    .layers = {bars, plot::Rule{posterior.lower}, plot::Rule{posterior.upper}},
                    .height = 200,
                    .description = "The values of " + factor.name + " that fit"};
  chart.x.lower = edges.front();
  chart.x.upper = edges.back();
  return chart;
}

plot::Chart make_pair_chart(const CalibrationSummary& summary, const FactorPair& pair) {
  constexpr std::size_t kMarks = 1200;
  const std::vector<Point> draws = thin_draws(summary.result.draws, kMarks);
  Random random(0);
  const auto lay_along = [&](std::size_t j, plot::Axis& axis) {
    const Factor factor = zoom_factor(summary.space.factors[j], summary.result.factors[j]);
    axis = make_factor_axis(factor);
    // Draws that share a value are scattered about it, so that their number shows.
    const bool stepped = std::isfinite(factor.value_count()) && !factor.log_scale;
    const double step = !stepped ? 0 : factor.step > 0 ? factor.step : 1;
    axis.lower -= step / 2;
    axis.upper += step / 2;
    std::vector<double> values;
    values.reserve(draws.size());
    for (const Point& draw : draws)
      values.push_back(draw[j] + 0.7 * step * (random.uniform() - 0.5));
    return values;
  };
  plot::Chart chart{.height = 320};
  chart.layers.emplace_back(plot::Points{.x = lay_along(pair.first, chart.x),
                                         .y = lay_along(pair.second, chart.y),
                                         .radius = 1.5,
                                         .opacity = 0.6});
  chart.layers.emplace_back(plot::Points{{summary.result.best[pair.first]},
                                         {summary.result.best[pair.second]},
                                         {.colour = plot::kForeground, .label = "the best fit"},
                                         plot::Marker::diamond,
                                         5});
  chart.description = fmt::format("The pairs of {} and {} that fit", chart.x.label, chart.y.label);
  return chart;
}

constexpr std::size_t kMaxPairCharts = 12;

Section make_marginals_section(const CalibrationSummary& summary) {
  Section section{.heading = "Each factor",
                  .caption =
                      "How probable each value is, given the observations. Dashed lines mark the "
                      "95% interval."};
  for (std::size_t j = 0; j < summary.space.size() && section.charts.size() < 2 * kMaxPairCharts;
       ++j) {
    if (summary.space.varies(j)) section.charts.push_back(make_marginal_chart(summary, j));
  }
  return section;
}

Section make_pairs_section(const CalibrationSummary& summary) {
  Section section{.heading = "The pairs",
                  .caption =
                      "Each dot is a setting that fits. A slanted or curved band means that the "
                      "observations fix a combination of two factors better than either alone. "
                      "The most correlated pairs come first."};
  Json& correlations = section.data["correlations"] = Json::array();
  const std::vector<Factor>& factors = summary.space.factors;
  for (const FactorPair& pair : summary.pairs) {
    if (section.charts.size() < kMaxPairCharts)
      section.charts.push_back(make_pair_chart(summary, pair));
    if (std::isnan(pair.correlation)) continue;
    correlations.push_back(
        {{"factors", std::vector{factors[pair.first].name, factors[pair.second].name}},
         {"kendall", pair.correlation}});
  }
  return section;
}

}  // namespace

Answer make_calibration_answer(const Space& space, std::span<const std::string> names,
                               const Calibration& calibration, std::size_t draws) {
  const CalibrationSummary summary{space, names, calibration,
                                   compute_factor_pairs(space, calibration)};
  std::vector<std::string> outputs;
  outputs.reserve(calibration.observed.size());
  for (const ObservedOutput& observed_output : calibration.observed)
    outputs.push_back(names[observed_output.observation_model.output]);
  Section section{
      fmt::format("{} the observed {}",
                  calibration.plausible ? "The settings that fit" : "No setting can produce",
                  format_list(outputs))};
  add_posterior_rows(summary, section);
  const std::vector<std::string> warnings = list_calibration_warnings(summary);
  for (const std::string& warning : warnings) section.add_finding("Beware: " + warning + ".");
  add_calibration_findings(summary, section);
  section.data["notes"] = section.findings;

  Answer answer{.document = {{section, make_marginals_section(summary), make_pairs_section(summary),
                              make_observations_section(summary)},
                             warnings},
                .draws = thin_draws(calibration.draws, draws),
                .setting = calibration.best};
  Random(0).shuffle(answer.draws);
  return answer;
}

}  // namespace sonde
