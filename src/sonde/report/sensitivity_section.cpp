#include <algorithm>
#include <cmath>

#include "sonde/render/factor_axis.h"
#include "sonde/report/sections.h"
#include "sonde/report/slices.h"

namespace sonde::report {
namespace {

constexpr std::size_t kMaxIndexBars = 20;

plot::Chart make_index_chart(const Space& space, const OutputAnalysis& output) {
  std::vector<std::size_t> ranking = output.sensitivity.ranking();
  ranking.resize(std::min(ranking.size(), kMaxIndexBars));
  plot::Chart chart{
      .y = {.label = "fraction of the variance of " + output.name, .lower = 0, .percent = true},
      .height = 60 + (ranking.size() > 6 ? 26 : 34) * static_cast<int>(ranking.size()),
      .horizontal = true,
      .description = "Sobol' indices of " + output.name};
  plot::Bars first{.style = {5, "alone (first-order index)"}, .width = 0.36};
  plot::Bars total{
      .style = {0, output.sensitivity.correlated ? "its fair part (Shapley effect)"
                                                 : "with its interactions (total index)"},
      .width = 0.36};
  plot::ErrorBars intervals{.style = {plot::kForeground, "95% interval"}};
  const auto add = [&intervals](plot::Bars& bars, double x, const SobolIndex& index) {
    bars.x.push_back(x);
    bars.y.push_back(index.value);
    intervals.x.push_back(x);
    intervals.lower.push_back(index.lower());
    intervals.upper.push_back(index.upper());
  };
  for (const std::size_t j : ranking) {
    const auto row = static_cast<double>(chart.x.categories.size());
    add(first, row - 0.19, output.sensitivity.factors[j].first);
    add(total, row + 0.19, output.sensitivity.get_influence(j));
    chart.x.categories.push_back(space.factors[j].name);
  }
  chart.layers = {first, total, intervals};
  return chart;
}

/// They share one vertical axis, so that their gradients can be compared.
std::vector<plot::Chart> make_main_effect_charts(const Space& space, const OutputAnalysis& output) {
  std::vector<plot::Chart> charts;
  double lowest = kInfinity;
  double highest = -kInfinity;
  for (const std::size_t j : output.sensitivity.ranking()) {
    const MainEffect& effect = output.sensitivity.factors[j].main_effect;
    if (effect.values.size() < 2) continue;
    lowest = std::min(lowest, std::ranges::min(effect.lowers));
    highest = std::max(highest, std::ranges::max(effect.uppers));
    charts.push_back({.x = make_factor_axis(space.factors[j]),
                      .layers = {plot::Rule{.y = output.sensitivity.mean}},
                      .height = 200,
                      .description = "Main effect of " + space.factors[j].name});
    add_curve(charts.back(), {effect.values, effect.means, effect.lowers, effect.uppers});
  }
  const double margin = (highest - lowest) / 20;
  for (plot::Chart& chart : charts)
    chart.y = {output.name, false, lowest - margin, highest + margin};
  return charts;
}

}  // namespace

Sections make_sensitivity_sections(const Study& study, const ReportAnalysis& analysis) {
  Sections sections{
      {.caption = "The bars are Sobol' indices: the fraction of the variance of the predicted mean "
                  "that each factor causes. " +
                  describe_assumed_distributions(study.space()) +
                  " The small charts are main effects: the mean at each value of one factor, "
                  "averaged over all the others."}};
  if (!study.space().restrictions.empty()) {
    sections[0].caption +=
        " The restrictions tie the factors together, so what one seems to do alone includes "
        "what it rules out for the others.";
  }
  for (const OutputAnalysis& output : analysis.outputs) {
    if (output.sensitivity.variance == 0 || analysis.ranking.size() < 2) continue;
    sections.push_back({.heading = analysis.get_heading(output),
                        .charts = {make_index_chart(study.space(), output)}});
    sections.push_back({.charts = make_main_effect_charts(study.space(), output)});
  }
  return sections.size() > 1 ? sections : Sections();
}

}  // namespace sonde::report
