// The distribution of each outcome over the uncertain factors.
#include "sonde/goals/propagation_answer.h"
#include "sonde/report/sections.h"

namespace sonde::report {
namespace {

/// The chosen factors' values: the answer's, or else their start, or else near their centers.
Setting select_outcome_setting(const Space& space, const ReportAnalysis& analysis) {
  std::optional<Point> point = analysis.answer ? analysis.answer->setting : std::nullopt;
  if (!point) point = space.start();
  const InputDistribution inputs(space);
  if (!point) point = inputs.map_normals(std::vector(inputs.dimension(), 0.0));
  if (!space.satisfies_restrictions(*point)) point = inputs.draw_points(1, 0)[0];
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.factors[j].is_uncertain()) (*point)[j] = kNaN;
  }
  return *point;
}

}  // namespace

Sections make_outcome_sections(const Study& study, const ReportAnalysis& analysis) {
  if (!study.space().has_random_factors()) return {};
  const Goal& goal = *study.policy.goal;
  std::vector<std::size_t> outputs;
  for (const OutputAnalysis& output : analysis.outputs) {
    // The answer to `goal.estimate` shows its output already.
    if (!goal.has_relative_width() || output.index != goal.outputs().front())
      outputs.push_back(output.index);
  }
  if (outputs.empty()) return {};
  return make_propagation_document(study.context, study.outputs, outputs,
                                   select_outcome_setting(study.space(), analysis))
      .sections;
}

}  // namespace sonde::report
