#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/report/embedded.h"
#include "sonde/report/sections.h"
#include "sonde/report/slices.h"

namespace sonde::report {
namespace {

std::vector<Threshold> collect_thresholds(const Goal& goal, const ReportAnalysis& analysis) {
  constexpr std::size_t kMaxThresholds = 4;
  std::vector<Threshold> thresholds;
  for (std::size_t k = 0; k < analysis.outputs.size(); ++k) {
    const OutputAnalysis& output = analysis.outputs[k];
    for (const OutputLevel& level : goal.levels()) {
      if (level.output != output.index || thresholds.size() == kMaxThresholds) continue;
      thresholds.push_back(
          {fmt::format("{} = {}", output.name, format_number(level.value)), k, level.value});
    }
  }
  return thresholds;
}

std::vector<std::size_t> sort_factors(std::vector<std::size_t> factors) {
  std::sort(factors.begin(), factors.end());
  return factors;
}

Html make_slider(const Explorer& explorer, std::size_t j) {
  const Factor& factor = explorer.study.space().factors[j];
  const int start = explorer.lattice.start[j];
  const Html name = make_element("span", factor.name);
  const Attributes control = {{"data-factor", std::to_string(j)}, {"autocomplete", "off"}};
  if (factor.is_qualitative()) {
    Html options;
    for (int level = 0; level < explorer.lattice.size(j); ++level) {
      Attributes attributes = {{"value", std::to_string(level)}};
      if (level == start) attributes.emplace_back("selected", "");
      options += make_element("option", factor.levels[level], attributes);
    }
    return make_element("label", name + make_element("select", options, control));
  }
  Attributes attributes = {{"type", "range"},
                           {"min", "0"},
                           {"max", std::to_string(explorer.lattice.size(j) - 1)},
                           {"value", std::to_string(start)}};
  attributes.insert(attributes.end(), control.begin(), control.end());
  return make_element("label", name + make_element("b", explorer.lattice.format_stop(j, start)) +
                                   make_start_tag("input", attributes));
}

Html make_control_panel(const Explorer& explorer) {
  Html sliders;
  for (const std::size_t j : sort_factors(explorer.lattice.slider_factors))
    sliders += make_slider(explorer, j);
  const Location start = explorer.lattice.get_location(explorer.lattice.start);
  Html readouts;
  for (std::size_t k = 0; k < explorer.surfaces.size(); ++k) {
    const OutputAnalysis& output = explorer.analysis.outputs[k];
    const Prediction prediction = output.model->predict({&start, 1}).front();
    readouts += make_element("p", make_element("span", output.name) +
                                      make_element("output", format_with_interval(prediction)));
    if (explorer.surfaces[k].run_distribution) {
      readouts +=
          make_element("div", "", {{"class", "histogram"}, {"data-runs", std::to_string(k)}});
    }
  }
  readouts += make_element("p", "Outside the restrictions", {{"id", "excluded"}, {"hidden", ""}});
  const Html reset = make_element(
      "button", explorer.analysis.get_best_setting() ? "Back to the best setting" : "Reset",
      {{"type", "reset"}});
  return make_element("form", make_element("div", readouts, {{"id", "readouts"}}) + sliders + reset,
                      {{"id", "controls"}});
}

enum class FigureKind { curves, maps };

/// A gallery for each output, or one for all if each has a single figure.
Html make_galleries(std::vector<std::vector<Figure>> outputs, FigureKind kind) {
  const bool are_maps = kind == FigureKind::maps;
  const auto is_single = [](const std::vector<Figure>& figures) { return figures.size() == 1; };
  if (std::all_of(outputs.begin(), outputs.end(), is_single)) {
    for (; outputs.size() > 1; outputs.erase(outputs.begin() + 1))
      outputs[0].push_back(outputs[1][0]);
  }
  constexpr int kWidthBesideSliders = 864;
  constexpr std::array kCurveHeights = {0, 330, 270, 210};
  constexpr std::array kMapHeights = {0, 500, 330};
  Html html;
  for (std::vector<Figure>& figures : outputs) {
    const std::size_t columns =
        std::min<std::size_t>(figures.size(), are_maps || figures.size() == 4 ? 2 : 3);
    for (Figure& figure : figures)
      figure.chart.height = are_maps ? kMapHeights.at(columns) : kCurveHeights.at(columns);
    if (figures.empty()) continue;
    const std::string name = figures[0].chart.y.label;
    const Html charts = make_gallery(std::move(figures), columns, kWidthBesideSliders);
    html += html.empty() || are_maps ? charts : make_collapsible(name, charts, "quiet");
  }
  return html;
}

/// The factors with a slider, by their influence on one output.
std::vector<std::size_t> rank_slider_factors(const Explorer& explorer, std::size_t output) {
  std::vector<std::size_t> factors = explorer.analysis.outputs[output].sensitivity.ranking();
  std::erase_if(factors, [&explorer](std::size_t j) { return explorer.lattice.size(j) == 1; });
  return factors;
}

/// Sorts factors by the range of the noise along each, through the sliders' initial position.
void sort_by_noise(const Explorer& explorer, std::size_t output,
                   std::vector<std::size_t>& factors) {
  std::vector<double> noise_ranges(explorer.lattice.stops.size());
  for (const std::size_t j : factors) {
    std::vector<double> noise;
    for (const Location& at : explorer.lattice.get_line(explorer.lattice.start, j)) {
      noise.push_back(explorer.surfaces[output].noise.surface.train.evaluate(at.point));
    }
    const auto ends = std::minmax_element(noise.begin(), noise.end());
    noise_ranges[j] = *ends.second - *ends.first;
  }
  std::stable_sort(factors.begin(), factors.end(), [&noise_ranges](std::size_t a, std::size_t b) {
    return noise_ranges[a] > noise_ranges[b];
  });
}

std::vector<Figure> make_curve_figures(const Explorer& explorer, std::size_t output,
                                       PlottedQuantity plotted) {
  const bool is_noise = plotted == PlottedQuantity::noise;
  std::vector<std::size_t> factors = rank_slider_factors(explorer, output);
  if (is_noise) sort_by_noise(explorer, output, factors);
  const std::size_t max_factor_count = is_noise                               ? 3
                                       : explorer.analysis.outputs.size() > 4 ? 6
                                                                              : factors.size();
  factors.resize(std::min(factors.size(), max_factor_count));
  // Levels that have a curve each, beside a single other factor, need no chart of their own.
  if (factors.size() == 2 && explorer.lattice.series_factor)
    std::erase(factors, *explorer.lattice.series_factor);
  std::vector<Figure> figures;
  for (const std::size_t j : sort_factors(factors)) {
    figures.push_back(make_curve_figure(explorer, output, j, plotted));
  }
  return figures;
}

std::vector<Figure> make_contour_maps(const Explorer& explorer, std::size_t output) {
  std::vector<std::size_t> factors = rank_slider_factors(explorer, output);
  std::erase_if(factors,
                [&](std::size_t j) { return explorer.study.space().factors[j].is_qualitative(); });
  const std::size_t outputs = explorer.analysis.outputs.size();
  const std::size_t max_map_count = outputs <= 2 ? 6 : outputs <= 4 ? 4 : 2;
  std::vector<Figure> figures;
  for (std::size_t b = 1; b < factors.size(); ++b) {
    for (std::size_t a = 0; a < b && figures.size() < max_map_count; ++a) {
      figures.push_back(make_contour_map(explorer, output, std::min(factors[a], factors[b]),
                                         std::max(factors[a], factors[b])));
    }
  }
  unify_colour_scales(explorer, output, figures);
  return figures;
}

std::string explain_curves(const Explorer& explorer) {
  const std::vector<std::size_t>& slider_factors = explorer.lattice.slider_factors;
  const bool shows_all_factors =
      std::any_of(slider_factors.begin(), slider_factors.end(),
                  [&](std::size_t j) { return explorer.shows_all_factors(j); });
  std::string text =
      "The prediction, with the band that holds the truth with a probability of 95%. ";
  if (std::ranges::any_of(explorer.surfaces, [](const Surfaces& surfaces) {
        return surfaces.run_distribution != nullptr;
      })) {
    text +=
        "The pale band behind it holds 90% of single runs, and the histogram beside the sliders "
        "shows how they fall at that setting. ";
  }
  text += shows_all_factors
              ? "Faint dots are single runs, which scatter far more than their means."
              : "Each chart varies one factor and leaves the others where the sliders are. "
                "Dots are the nearest simulated points, moved to this slice: each differs "
                "from the curve as the "
                "mean of its runs differs from the model.";
  if (explorer.lattice.series_factor) {
    text += fmt::format(" Colours are the levels of {}.",
                        explorer.study.space().factors[*explorer.lattice.series_factor].name);
  }
  for (const DependentFactor& tie : explorer.study.space().dependent_factors) {
    text += fmt::format(" {} follows from the other factors, and has no slider.",
                        explorer.study.space().factors[tie.factor].name);
  }
  if (!explorer.thresholds.empty()) text += " A dashed level is one that the goal names.";
  if (!explorer.study.space().restrictions.empty())
    text += " Curves end where the restrictions do.";
  return text;
}

Html render_figures(const Explorer& explorer) {
  std::vector<std::vector<Figure>> curves, maps, noise;
  std::vector<std::string> noiseless_outputs;
  for (std::size_t k = 0; k < explorer.analysis.outputs.size(); ++k) {
    curves.push_back(make_curve_figures(explorer, k, PlottedQuantity::mean));
    maps.push_back(make_contour_maps(explorer, k));
    const OutputAnalysis& output = explorer.analysis.outputs[k];
    if (output.model->statistic().kind != Statistic::Kind::mean) continue;
    if (output.sensitivity.noise_variance > 0) {
      noise.push_back(make_curve_figures(explorer, k, PlottedQuantity::noise));
    } else {
      noiseless_outputs.push_back(output.name);
    }
  }
  Html html =
      make_element("h3", "Response curves") +
      make_collapsible("How to read them", make_explanation(explain_curves(explorer)), "quiet") +
      make_galleries(std::move(curves), FigureKind::curves);
  if (!maps[0].empty()) {
    html += make_collapsible(
        make_element("h3", "Contour maps"),
        make_explanation("The prediction over pairs of the factors that matter most. The "
                         "diamond marks the sliders' setting, and any dots are simulated points.") +
            make_galleries(std::move(maps), FigureKind::maps));
  }
  Html noise_html;
  if (!noiseless_outputs.empty())
    noise_html +=
        make_element("p", "The runs show no noise in " + format_list(noiseless_outputs) + ".");
  if (!noise.empty()) {
    noise_html +=
        make_explanation(
            "The standard deviation (sd) of a single run, along the "
            "factors that change it most. Dots are what replications showed; with few runs each, "
            "they scatter widely.") +
        make_galleries(std::move(noise), FigureKind::curves);
  }
  return noise_html.empty() ? html
                            : html + make_collapsible(make_element("h3", "Noise"), noise_html);
}

std::string describe_slider_accuracy(const Explorer& explorer, std::size_t masks) {
  double mean_error = 0;
  double width_error = 0;
  double run_error = 0;
  for (const Surfaces& surfaces : explorer.surfaces) {
    mean_error = std::max(mean_error, surfaces.mean_error);
    width_error = std::max({width_error, surfaces.lower_margin.error, surfaces.noise.surface.error,
                            surfaces.upper_margin ? surfaces.upper_margin->error : 0.0});
    if (surfaces.run_distribution) run_error = std::max(run_error, surfaces.run_quantiles.error);
  }
  std::string text = fmt::format(
      "These charts open with the model's own predictions. Once a slider moves, they come from an "
      "approximation of the model, whose typical error is {} of a chart's height for the mean, and "
      "{} for the width of the bands and the noise.",
      format_percent(std::max(mean_error, 1e-9)), format_percent(std::max(width_error, 1e-9)));
  if (run_error > 0) {
    text += fmt::format(" Quantiles of single runs err by {} of their standard deviation.",
                        format_percent(run_error));
  }
  if (masks < explorer.study.space().restrictions.size()) {
    text += " A restriction on many factors at once is shown only until a slider moves.";
  }
  const std::size_t fixed_factor_count =
      explorer.analysis.ranking.size() - explorer.lattice.slider_factors.size();
  if (fixed_factor_count > 0) {
    text += fmt::format(
        " Of the factors that matter least, {} have no slider and stay at {}.", fixed_factor_count,
        explorer.analysis.get_best_setting() ? "the best setting" : "the middle of the region");
  }
  return text;
}

}  // namespace

Html render_explorer_section(const Study& study, const ReportAnalysis& analysis) {
  if (analysis.outputs.empty() || analysis.ranking.empty()) return {};
  const Space& space = study.space();
  Explorer explorer{study, analysis, make_lattice(space, analysis)};
  explorer.thresholds = collect_thresholds(*study.policy.goal, analysis);
  for (const OutputAnalysis& output : analysis.outputs) {
    explorer.surfaces.push_back(make_surfaces(study, analysis, explorer.lattice, output));
  }
  std::vector<Mask> masks;
  for (const Restriction& restriction : space.restrictions) {
    if (auto mask = make_mask(space, explorer.lattice, restriction))
      masks.push_back(std::move(*mask));
  }
  const Html charts =
      render_figures(explorer) +
      make_collapsible("Accuracy of these charts",
                       make_explanation(describe_slider_accuracy(explorer, masks.size())), "quiet");
  return make_element("div", make_control_panel(explorer) + make_element("div", charts),
                      {{"class", "explorer"}}) +
         make_element("script", Html::verbatim(make_explorer_json(explorer, masks)),
                      {{"type", "application/json"}, {"id", "explorer-data"}}) +
         make_element("script", Html::verbatim(kTrainScript) + Html::verbatim(kScalesScript) +
                                    Html::verbatim(kExplorerScript));
}

}  // namespace sonde::report
