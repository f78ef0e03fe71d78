// Charts of averages over the repeats.
#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/experiment/charts.h"
#include "sonde/stats/distributions.h"

namespace sonde::experiment {
namespace {

/// Over the repeats that kept a curve: at each position that all reach, but with the last position
/// at each one's end.
std::vector<Average> average_curves(const ChartContext& context, std::size_t method, Curve kind) {
  std::vector<std::vector<double>> curves;
  for (const Record& record : context.records.repeats[method]) {
    if (curves.emplace_back(record.copy_curve(kind, context.output)).empty()) curves.pop_back();
  }
  if (curves.empty()) return {};
  const std::size_t length = std::ranges::min(curves, {}, &std::vector<double>::size).size();
  std::vector<Average> averages;
  std::vector<double> values(curves.size());
  for (std::size_t i = 0; i < length; ++i) {
    for (std::size_t c = 0; c < curves.size(); ++c) {
      values[c] = i + 1 < length ? curves[c][i] : curves[c].back();
    }
    averages.push_back(average(values));
  }
  return averages;
}

/// A value for each check point is drawn along the factor if there is only one, and otherwise
/// against the truth.
bool has_one_numeric_factor(const ChartContext& context) {
  return context.setting.space().size() == 1 && context.find_sole_numeric_factor();
}

plot::Axis make_pointwise_axis(const ChartContext& context) {
  return has_one_numeric_factor(context) ? context.make_axis(0)
                                         : plot::Axis{"true " + context.output_name()};
}

plot::Layer make_pointwise_layer(const ChartContext& context, const std::vector<double>& values,
                                 const plot::Style& style) {
  if (!has_one_numeric_factor(context))
    return plot::Points{context.records.truth[context.output], values, style};
  std::map<double, double> sorted;
  for (std::size_t i = 0; i < values.size(); ++i) sorted[context.setting.check[i][0]] = values[i];
  plot::Line line{.style = style};
  for (const auto& [x, y] : sorted) {
    line.x.push_back(x);
    line.y.push_back(y);
  }
  return line;
}

plot::Chart make_error_chart(const ChartContext& context, const Quantity& quantity) {
  plot::Points estimates_layer{.style = {0, "ours, with its 95% interval"}};
  plot::ErrorBars whiskers{.style = estimates_layer.style};
  plot::Points published{.style = {1, "published"}, .marker = plot::Marker::diamond, .radius = 3.5};
  plot::Chart chart{
      .y = {quantity.metric + " of " + quantity.output}, .width = 620, .horizontal = true};
  for (std::size_t m = 0; m < context.setting.methods.size(); ++m) {
    const auto& estimates = context.result.methods[m].estimates;
    if (!estimates.contains(quantity)) continue;
    const Estimate& estimate = estimates.at(quantity);
    estimates_layer.x.push_back(std::ssize(chart.x.categories));
    estimates_layer.y.push_back(estimate.average.mean);
    whiskers.lower.push_back(estimate.average.mean - kZ95 * estimate.average.se);
    whiskers.upper.push_back(estimate.average.mean + kZ95 * estimate.average.se);
    const std::string& name = chart.x.categories.emplace_back(context.setting.methods[m].name);
    // Category labels get two fifths of the chart's width.
    chart.width = std::clamp(18 * static_cast<int>(name.size()), chart.width, 1000);
    if (!estimate.published) continue;
    published.x.push_back(estimates_layer.x.back());
    published.y.push_back(estimate.published->value);
  }
  whiskers.x = estimates_layer.x;
  chart.height = 90 + 20 * static_cast<int>(estimates_layer.x.size());
  chart.layers = {plot::Rule{.y = 0}, whiskers, estimates_layer};
  if (!published.x.empty()) chart.layers.emplace_back(published);
  return chart;
}

}  // namespace

std::vector<plot::Chart> make_error_charts(const ChartContext& context) {
  std::vector<plot::Chart> charts;
  for (const Quantity& quantity : context.result.quantities) {
    if (quantity.output == context.output_name() && quantity.part == kWholePart &&
        is_error_metric(quantity.metric)) {
      charts.push_back(make_error_chart(context, quantity));
    }
  }
  return charts;
}

std::vector<plot::Chart> make_budget_charts(const ChartContext& context) {
  plot::Chart chart{.title = "Error against budget",
                    .x = {context.setting.truth.study.has_fidelities() ? "cost" : "runs", true},
                    .y = {"RMSE of " + context.output_name(), true},
                    .width = 620,
                    .height = 380};
  for (std::size_t m = 0; m < context.setting.methods.size(); ++m) {
    const auto costs = average_curves(context, m, Curve::step_cost);
    const auto errors = average_curves(context, m, Curve::step_rmse);
    if (costs.empty()) continue;
    plot::Line line{.style = context.make_style(m)};
    for (std::size_t i = 0; i < costs.size(); ++i) {
      line.x.push_back(costs[i].mean);
      line.y.push_back(errors[i].mean);
    }
    if (costs.size() > 1) chart.layers.emplace_back(line);
    const auto marker = static_cast<plot::Marker>(m / plot::kColourCount % 4);
    chart.layers.emplace_back(
        plot::Points{{line.x.back()}, {line.y.back()}, line.style, marker, 4});
  }
  if (chart.layers.empty()) return {};
  return {chart};
}

std::vector<plot::Chart> make_bias_charts(const ChartContext& context) {
  plot::Chart chart{.title = "Relative bias",
                    .x = make_pointwise_axis(context),
                    .y = {.label = "mean prediction / truth - 1", .percent = true},
                    .layers = {plot::Rule{.y = 0}},
                    .width = 620,
                    .height = 380};
  for (std::size_t m = 0; m < context.setting.methods.size(); ++m) {
    std::vector<double> bias;
    for (const Average& predicted : average_curves(context, m, Curve::mean)) {
      bias.push_back(predicted.mean / context.records.truth[context.output][bias.size()] - 1);
    }
    if (!bias.empty())
      chart.layers.push_back(make_pointwise_layer(context, bias, context.make_style(m)));
  }
  return {chart};
}

std::vector<plot::Chart> make_variance_charts(const ChartContext& context) {
  std::vector<plot::Chart> charts;
  for (std::size_t m = 0; m < context.setting.methods.size(); ++m) {
    std::vector<double> empirical_sd;
    std::vector<double> reported_se;
    for (const Average& predicted : average_curves(context, m, Curve::mean)) {
      empirical_sd.push_back(predicted.se * std::sqrt(predicted.count));
    }
    for (const Average& se : average_curves(context, m, Curve::se)) {
      reported_se.push_back(se.mean);
    }
    if (reported_se.empty()) continue;
    charts.push_back(
        {.title = context.setting.methods[m].name,
         .x = make_pointwise_axis(context),
         .y = {"standard deviation of the prediction", true},
         .layers = {make_pointwise_layer(context, empirical_sd,
                                         {plot::kForeground, "over the repeats", true}),
                    make_pointwise_layer(context, reported_se, {0, "as the method states it"})}});
  }
  return charts;
}

}  // namespace sonde::experiment
