// The sections about the models and what they were given: levels, fidelities and the set-up.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/render/factor_axis.h"
#include "sonde/report/sections.h"
#include "sonde/report/slices.h"
#include "sonde/report/study_tables.h"
#include "sonde/space/marginal.h"

namespace sonde::report {
namespace {

plot::Chart make_correlation_chart(const LevelCorrelations& correlations, const std::string& output,
                                   std::size_t max_levels) {
  const std::size_t count = std::min(correlations.levels.size(), max_levels);
  std::vector<std::string> levels = correlations.levels;
  levels.resize(count);
  plot::Cells cells{correlations.matrix};
  cells.values.resize(count);
  for (std::vector<double>& row : cells.values) row.resize(count);
  std::string title = fmt::format("{}, for {}", correlations.factor, output);
  if (count < correlations.levels.size()) title += fmt::format(" (the first {} levels)", count);
  return {.title = title,
          .x = {.categories = levels},
          .y = {.categories = levels},
          .layers = {cells},
          .height = std::min(110 + 36 * static_cast<int>(count), 520),
          .horizontal = true};
}

plot::Chart make_fidelity_chart(const Study& study, const OutputAnalysis& output,
                                const Lattice& lattice, std::size_t j) {
  const Factor& factor = study.space().factors[j];
  plot::Chart chart{
      .x = make_factor_axis(factor),
      .y = {output.name},
      .description = fmt::format("{} against {} at each fidelity", output.name, factor.name)};
  std::vector<Location> line = lattice.get_line(lattice.start, j);
  for (int fidelity = 0; fidelity < study.space().fidelity_count; ++fidelity) {
    for (Location& location : line) location.fidelity = fidelity;
    add_curve(chart, predict_curve(study.space(), *output.model, line, j),
              {study.space().top_fidelity() - fidelity, study.fidelities[fidelity]});
  }
  return chart;
}

std::string describe_values(const Factor& factor) {
  constexpr std::size_t kMaxListed = 30;
  if (factor.is_qualitative()) {
    const std::size_t count = std::min(factor.levels.size(), kMaxListed);
    return join(std::span(factor.levels).first(count)) +
           (count < factor.levels.size() ? fmt::format(" and {} more", factor.levels.size() - count)
                                         : "");
  }
  if (factor.is_uncertain()) return "uncertain: " + factor.distribution->description;
  if (factor.lower == factor.upper) return "always " + format_number(factor.lower);
  return fmt::format("{} to {}{}{}{}", format_number(factor.lower), format_number(factor.upper),
                     factor.kind == FactorKind::integer ? ", whole numbers" : "",
                     factor.step > 0 ? ", in steps of " + format_number(factor.step) : "",
                     factor.log_scale ? ", on a log scale" : "");
}

}  // namespace

Sections make_level_sections(const Study& /*study*/, const ReportAnalysis& analysis) {
  // Each cell takes about a hundred bytes.
  constexpr double kMaxCells = 5000;
  double count = 0;
  for (const OutputAnalysis& output : analysis.outputs) {
    count += static_cast<double>(output.model->summary().level_correlations.size());
  }
  if (count == 0) return {};
  const auto max_levels = static_cast<std::size_t>(std::min(std::sqrt(kMaxCells / count), 30.0));
  Section section{.caption =
                      "The fitted correlation between each two levels. Near 1 (blue) their "
                      "responses have the same shape, and near −1 (orange) opposite shapes; either "
                      "way, runs at one inform the other. Near 0 each level is on its own."};
  for (const OutputAnalysis& output : analysis.outputs) {
    for (const LevelCorrelations& correlations : output.model->summary().level_correlations) {
      section.charts.push_back(
          make_correlation_chart(correlations, output.name, std::max<std::size_t>(max_levels, 2)));
    }
  }
  return {section};
}

Sections make_fidelity_sections(const Study& study, const ReportAnalysis& analysis) {
  constexpr std::size_t kMaxCharts = 3;
  const std::vector<std::string>& names = study.fidelities;
  if (names.size() < 2) return {};
  Sections sections{{.table = make_spending_rows(study.context.runs, names, study.context.costs)}};
  if (analysis.outputs.empty()) return sections;
  const Lattice lattice = make_lattice(study.space(), analysis);
  sections.emplace_back().caption = fmt::format(
      "The rest of this page is about the fidelity “{}”. These charts show every fidelity{}.",
      names.back(),
      analysis.ranking.size() > 1 ? ", with the other factors where the sliders start" : "");
  for (const OutputAnalysis& output : analysis.outputs) {
    Section& section = sections.emplace_back();
    for (const std::size_t j : lattice.slider_factors) {
      if (section.charts.size() == kMaxCharts) break;
      section.charts.push_back(make_fidelity_chart(study, output, lattice, j));
    }
    const std::vector<FidelityLink>& links = output.model->summary().fidelity_links;
    for (std::size_t k = 0; k < links.size(); ++k) {
      section.findings.push_back(fmt::format(
          "For {}, {}.", output.name, describe_fidelity_link(links[k], names[k], names[k + 1])));
    }
  }
  return sections;
}

Sections make_setup_sections(const Study& study, const ReportAnalysis& analysis) {
  Section factors{.table = TextRows(1, {"Factor", "Values"})};
  for (const Factor& factor : study.space().factors) {
    std::string text = describe_values(factor);
    if (factor.tolerance > 0) text += ", with the tolerance " + format_number(factor.tolerance);
    if (factor.is_uncertain() && factor.is_qualitative()) text.insert(0, "uncertain: ");
    factors.add_row({factor.name, text});
  }
  Section restrictions{.table = TextRows(1, {"Restrictions"})};
  for (const Restriction& restriction : study.space().restrictions) {
    restrictions.add_row({restriction.text});
  }
  Section models{.table = TextRows(1, {"Output", "Model"})};
  for (const OutputAnalysis& output : analysis.outputs) {
    models.add_row({output.name, join(describe_model(output.model->summary()), " ")});
  }
  Sections sections{factors, restrictions, models};
  std::erase_if(sections, [](const Section& section) { return section.table.size() == 1; });
  return sections;
}

}  // namespace sonde::report
