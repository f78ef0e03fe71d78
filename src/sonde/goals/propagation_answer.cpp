#include "sonde/goals/propagation_answer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/goals/answer_parts.h"
#include "sonde/goals/outcome_charts.h"
#include "sonde/model/propagation/propagator.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

constexpr double kQuantileLevels[] = {0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99};

std::string describe_estimand(const Estimand& estimand) {
  const std::string level = format_number(estimand.level);
  switch (estimand.kind) {
    case Estimand::Kind::sd:
      return "standard deviation";
    case Estimand::Kind::quantile:
      return level + " quantile";
    case Estimand::Kind::tail_mean:
      return fmt::format("mean {} the {} quantile", estimand.level < 0.5 ? "below" : "above",
                         level);
    case Estimand::Kind::probability:
      return "probability";
    default:
      return "mean";
  }
}

Section make_outcome_section(const std::string& name, Propagator& propagator) {
  Section section{.heading = "One outcome of " + name, .table = {{"statistic", "estimate (95%)"}}};
  Json json;
  const Prediction sd = propagator.estimate(Estimand::Kind::sd);
  section.add_row({"sd", format_with_interval(sd)});
  json["sd"] = sd.mean;
  json["sd_interval"] = {{"lower", sd.lower()}, {"upper", sd.upper()}};
  std::vector<Prediction> quantiles;
  for (const double level : kQuantileLevels) {
    Prediction quantile = propagator.estimate(Estimand::Kind::quantile, level);
    // Each is estimated on its own, and they must not cross.
    if (!quantiles.empty()) quantile.mean = std::max(quantile.mean, quantiles.back().mean);
    const std::string key = format_number(level);
    section.add_row({key + " quantile", format_with_interval(quantile)});
    json["quantiles"][key] = quantile.mean;
    json["quantile_intervals"][key] = {{"lower", quantile.lower()}, {"upper", quantile.upper()}};
    quantiles.push_back(quantile);
  }
  const double noise = propagator.compute_noise_fraction();
  json["variance_fractions"] = {{"inputs", 1 - noise}, {"noise", noise}};
  section.add_finding(noise > 0 ? fmt::format("The inputs cause {} of its variance, and noise {}.",
                                              format_percent(1 - noise), format_percent(noise))
                                : "The runs show no noise.",
                      {{"outputs", {{name, json}}}});
  section.charts =
      make_outcome_charts(name, propagator.draw_outcomes(), kQuantileLevels, quantiles);
  return section;
}

Section make_reliability_section(const Space& space, const Setting& setting,
                                 const std::string& name, double probability,
                                 const MostProbablePoint& most_probable) {
  Section section{.heading = "How " + name + " most probably occurs",
                  .table = {{"input", "design point", "importance"}},
                  .result_column_count = 2};
  std::vector<std::size_t> inputs;
  Json json{{"reliability_index", -normal_quantile(probability)},
            {"design_point", make_point_json(space, most_probable.point)},
            {"importance", Json::object()}};
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.tolerance == 0 && !(factor.is_uncertain() && std::isnan(setting[j]))) continue;
    inputs.push_back(j);
    json["importance"][factor.name] = most_probable.importance[j];
  }
  std::ranges::stable_sort(inputs, {}, [&](std::size_t j) { return -most_probable.importance[j]; });
  constexpr std::size_t kMaxBars = 12;
  plot::Chart chart{.y = {.label = "importance", .lower = 0, .percent = true},
                    .height = 60 + 26 * static_cast<int>(std::min(inputs.size(), kMaxBars)),
                    .horizontal = true,
                    .description = "Importance of each input for " + name};
  plot::Bars bars;
  for (const std::size_t j : inputs) {
    const Factor& factor = space.factors[j];
    section.add_row({factor.name, describe_value(factor, most_probable.point[j]),
                     format_percent(most_probable.importance[j])});
    if (bars.x.size() == kMaxBars) continue;
    bars.x.push_back(static_cast<double>(bars.x.size()));
    bars.y.push_back(most_probable.importance[j]);
    chart.x.categories.push_back(factor.name);
  }
  chart.layers = {bars};
  if (inputs.size() > 1) section.charts = {chart};
  section.add_finding(
      fmt::format("The reliability index is {:.2f}.", -normal_quantile(probability)),
      {{"outputs", {{name, json}}}});
  return section;
}

Section make_propagation_summary(const Space& space, const Setting& setting) {
  Section summary{.table = {{"output", "estimate (95%)", "statistic"}},
                  .data = {{"factors", Json::object()}}};
  std::vector<std::string> values;
  std::vector<std::string> averaged;
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (factor.tolerance > 0) averaged.push_back("the tolerance of " + factor.name);
    if (factor.is_uncertain() && std::isnan(setting[j])) averaged.push_back(factor.name);
    if (std::isnan(setting[j])) continue;
    values.push_back(factor.name + " = " + describe_value(factor, setting[j]));
    summary.data["factors"][factor.name] = make_value_json(factor, setting[j]);
  }
  constexpr std::size_t kMaxNamed = 8;
  summary.heading = "What will happen" + (values.empty() ? "" : " at " + join(values));
  summary.add_finding(
      averaged.empty()
          ? "No factor is uncertain here, so outcomes vary only by noise."
          : fmt::format("Each statistic is over {}, and over any noise.",
                        averaged.size() > kMaxNamed
                            ? format_count(static_cast<double>(averaged.size()), "uncertain input")
                            : format_list(averaged)));
  return summary;
}

void add_data_finding(const std::string& name, double data_fraction, Section& summary) {
  const std::string source = data_fraction > 0.5 ? "data" : "runs";
  summary.add_finding(
      fmt::format("For {}, more {} would narrow the interval most: the finite samples cause {} of "
                  "its variance.",
                  name, source, format_percent(data_fraction)),
      {{"outputs",
        {{name,
          {{"uncertainty_fractions", {{"runs", 1 - data_fraction}, {"data", data_fraction}}},
           {"narrowed_most_by", source}}}}}});
}

}  // namespace

Setting complete_setting(const Space& space, const std::map<std::size_t, double>& given) {
  Setting setting(space.size(), kNaN);
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (given.contains(j)) {
      setting[j] = given.at(j);
    } else if (factor.is_uncertain() || space.is_dependent(j)) {
      continue;
    } else if (factor.start || factor.value_count() == 1) {
      setting[j] = factor.start.value_or(factor.from_unit(0));
    } else {
      throw InputError(
          fmt::format("factors.{0} has no value; pass --given {0}=VALUE, or give it a `start` or a "
                      "`distribution`",
                      make_printable(factor.name)));
    }
  }
  return setting;
}

bool is_event_unobserved(const FittedModel& model) {
  if (make_estimand(model).kind != Estimand::Kind::probability || model.statistic().sources.empty())
    return false;
  const std::vector<DesignPoint>& points = model.dataset().points;
  const double first = points.front().summary.mean;
  return (first == 0 || first == 1) && std::ranges::all_of(points, [&](const DesignPoint& point) {
           return point.summary.mean == first;
         });
}

Document make_propagation_document(const StudyContext& context, std::span<const std::string> names,
                                   std::span<const std::size_t> outputs, const Setting& setting) {
  const Space& space = context.space;
  const InputDistribution inputs(space, setting);
  Document document{.sections = {make_propagation_summary(space, setting)}};
  for (const std::size_t output : outputs) {
    const FittedModel& model = *context.models[output];
    const std::string& name = names[output];
    const Estimand estimand = make_estimand(model);
    Propagator propagator(space, inputs, estimand);
    const PropagatedEstimate estimate =
        inputs.dimension() > 0 ? propagator.estimate() : propagate(space, inputs, model);
    Section& summary = document.sections.front();
    summary.add_row({name, format_with_interval(estimate), describe_estimand(estimand)},
                    {{"outputs", {{name, estimate_to_json(estimate)}}}});
    if (inputs.has_samples()) add_data_finding(name, estimate.data_fraction, summary);
    if (is_event_unobserved(model)) {
      summary.add_finding(fmt::format(
          "The condition of {0} has had the same outcome in every run, so its probability is "
          "extrapolated; `goal: {{estimate: {0}}}` spends runs on it.",
          name));
    }
    if (model.statistic().is_measured()) {
      document.sections.push_back(make_outcome_section(name, propagator));
    } else if (estimand.kind == Estimand::Kind::probability && estimate.mean > 0 &&
               estimate.mean < 0.5 && inputs.dimension() > 0) {
      if (const auto most_probable = propagator.find_most_probable_point()) {
        document.sections.push_back(
            make_reliability_section(space, setting, name, estimate.mean, *most_probable));
      }
    }
  }
  return document;
}

}  // namespace sonde
