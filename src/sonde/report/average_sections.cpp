// The outputs against each chosen factor, averaged over the random ones.
#include <fmt/format.h>

#include "sonde/optimize/averaged_study.h"
#include "sonde/render/factor_axis.h"
#include "sonde/report/sections.h"
#include "sonde/report/slices.h"

namespace sonde::report {

Sections make_average_sections(const Study& study, const ReportAnalysis& analysis) {
  constexpr std::size_t kMaxFactorCount = 3;
  constexpr std::size_t kValueCount = 21;
  if (analysis.outputs.empty() || !needs_averaging(study.space())) return {};
  const AveragedStudy averaged(study.context, kDisplayAveraging);
  const Space& space = averaged.context().space;
  const Lattice lattice = make_lattice(study.space(), analysis);
  const Point center = averaged.project(lattice.get_location(lattice.start).point);
  Sections sections;
  for (const OutputAnalysis& output : analysis.outputs) {
    Section section{.heading = analysis.get_heading(output)};
    for (const std::size_t factor : analysis.ranking) {
      const std::optional<std::size_t> j = space.find(study.space().factors[factor].name);
      if (!j || section.charts.size() == kMaxFactorCount) continue;
      std::vector<Location> line;
      for (const double value : make_grid_values(space.factors[*j], kValueCount)) {
        Point point = center;
        point[*j] = value;
        line.push_back({space.solve_dependent_factors(std::move(point)), space.top_fidelity()});
      }
      plot::Chart& chart = section.charts.emplace_back(plot::Chart{
          .x = make_factor_axis(space.factors[*j]),
          .y = {output.name},
          .description =
              fmt::format("averaged {} against {}", output.name, space.factors[*j].name)});
      add_curve(chart, predict_curve(space, *averaged.context().models[output.index], line, *j),
                {});
      for (const OutputLevel& level : study.policy.goal->levels()) {
        if (level.output == output.index)
          chart.layers.emplace_back(
              plot::Rule{.y = level.value, .style = {plot::kForeground, "", true}});
      }
    }
    if (!section.charts.empty()) sections.push_back(std::move(section));
  }
  if (sections.empty()) return sections;
  sections.front().caption = fmt::format(
      "Each output over the uncertain factors, the tolerances and the noise, with its 95% "
      "interval. "
      "The charts pass through {}. The sliders below give every factor an exact value instead.",
      space.describe(center));
  return sections;
}

}  // namespace sonde::report
