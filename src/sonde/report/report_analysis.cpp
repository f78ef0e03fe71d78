#include "sonde/report/report_analysis.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "sonde/analysis/approximation/model_approximator.h"
#include "sonde/policy/batch/candidates.h"
#include "sonde/policy/failures/failure_region.h"

namespace sonde::report {
namespace {

std::vector<std::size_t> select_outputs(const Study& study) {
  if (!study.shown_outputs.empty()) return study.shown_outputs;
  std::vector<std::size_t> shown;
  const auto add = [&](std::size_t output) {
    const bool is_new = std::find(shown.begin(), shown.end(), output) == shown.end();
    if (is_new && output < study.output_count() && shown.size() < kMaxOutputs)
      shown.push_back(output);
  };
  for (const std::size_t output : study.policy.goal->outputs()) add(output);
  for (std::size_t output = 0; output < study.output_count(); ++output) add(output);
  return shown;
}

/// A random search with a shrinking radius, on the predicted mean alone.
void find_extremes(const Space& space, const FailureRegion& failures, OutputAnalysis& output) {
  constexpr std::size_t kGlobalPointCount = 512;
  constexpr int kRoundCount = 14;
  std::vector<Point> points = make_check_points(space, kGlobalPointCount, 1);
  std::ranges::move(select_design_points(space, output.model->dataset(), kGlobalPointCount),
                    std::back_inserter(points));
  output.lowest = output.highest = points[0];
  double min_mean = kInfinity;
  double max_mean = -kInfinity;
  Random random(1);
  for (int round = 0; round <= kRoundCount && !points.empty(); ++round) {
    const std::vector<Location> locations = make_locations(points, space.top_fidelity());
    const std::vector<double> means = output.model->predict_mean(locations);
    const std::vector<bool> fails = failures.contains(locations);
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (fails[i] || !is_within_ranges(space, points[i])) continue;
      if (means[i] < min_mean) std::tie(min_mean, output.lowest) = std::tie(means[i], points[i]);
      if (means[i] > max_mean) std::tie(max_mean, output.highest) = std::tie(means[i], points[i]);
    }
    points.clear();
    for (const Point& centre : {output.lowest, output.highest}) {
      std::ranges::copy(sample_points_near(space, centre, 0.3 * std::pow(0.65, round),
                                           8 * std::min<std::size_t>(space.size() + 1, 16), random),
                        std::back_inserter(points));
    }
  }
}

OutputAnalysis analyze_output(const Study& study, std::size_t index, std::size_t max_effects) {
  OutputAnalysis output{index, study.outputs[index], study.context.models[index]};
  output.validation = validate_study(study.context, *study.policy.goal, index);
  output.assessment = assess_validation(output.validation, study.space(), study.fidelities);
  // The page shows whole percentages, so a coarse Monte Carlo estimate suffices.
  output.sensitivity = analyze_sensitivity(study.space(), *output.model,
                                           {.monte_carlo_se = 0.004,
                                            .max_predictions = 50'000,
                                            .model_se_fraction = 0.25,
                                            .joint_points = 800,
                                            .effect_values = 17,
                                            .effect_points = 128,
                                            .max_effects = max_effects});
  return output;
}

void rank_factors(const Space& space, ReportAnalysis& analysis) {
  analysis.influence.assign(space.size(), 0);
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.varies(j) && !space.is_dependent(j)) analysis.ranking.push_back(j);
    for (const OutputAnalysis& output : analysis.outputs) {
      analysis.influence[j] =
          std::max(analysis.influence[j], output.sensitivity.factors[j].total.value);
    }
  }
  std::stable_sort(analysis.ranking.begin(), analysis.ranking.end(),
                   [&analysis](std::size_t a, std::size_t b) {
                     return analysis.influence[a] > analysis.influence[b];
                   });
}

}  // namespace

ReportAnalysis analyze_study(const Study& study) {
  const StudyContext& context = study.context;
  const FailureRegion failures(study.space(), context.runs);
  ReportAnalysis analysis{.runs = RunTotals(study.space().fidelity_count, context.runs).all,
                          .fails_in_a_region = !failures.empty()};
  if (!context.models.empty()) {
    const std::vector<Accuracy> accuracy = estimate_accuracy(context);
    const std::vector<Forecast> forecasts = forecast_accuracy(context);
    const std::vector<std::size_t> shown = select_outputs(study);
    for (const std::size_t index : shown) {
      OutputAnalysis& output =
          analysis.outputs.emplace_back(analyze_output(study, index, shown.size() > 2 ? 4 : 8));
      output.accuracy = accuracy[index];
      output.forecast = forecasts[index];
      find_extremes(study.space(), failures, output);
    }
    analysis.answer = study.policy.goal->compute_answer(context, study.outputs, {});
  }
  rank_factors(study.space(), analysis);
  return analysis;
}

}  // namespace sonde::report
