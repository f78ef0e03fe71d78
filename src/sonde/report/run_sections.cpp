// The sections about the runs: the design, the error history, and the failures.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/subsample.h"
#include "sonde/base/secrets.h"
#include "sonde/base/text.h"
#include "sonde/report/run_charts.h"
#include "sonde/report/sections.h"

namespace sonde::report {
namespace {

/// By fidelity if there are several, and otherwise the first batch and the rest.
std::vector<RunGroup> make_design_groups(const Study& study) {
  std::vector<RunGroup> groups = {{{4, "first batch"}}, {{0, "later batches"}}};
  const bool by_fidelity = study.fidelities.size() > 1;
  if (by_fidelity) groups.clear();
  for (int k = 0; by_fidelity && k < std::ssize(study.fidelities); ++k) {
    groups.push_back({{study.space().top_fidelity() - k, study.fidelities[k]}});
  }
  for (const Run& run : study.context.runs) {
    if (run.result.status == RunStatus::pending) continue;
    groups[by_fidelity ? run.fidelity : std::min(run.batch, 1)].runs.push_back(&run);
  }
  const auto is_empty = [](const RunGroup& group) { return group.runs.empty(); };
  std::erase_if(groups, is_empty);
  if (groups.size() == 1 && !by_fidelity) groups[0].style = {};
  return groups;
}

std::string describe_replications(const Dataset& dataset) {
  std::vector<int> counts(dataset.points.size());
  for (std::size_t i = 0; i < counts.size(); ++i) counts[i] = dataset.points[i].summary.count;
  std::sort(counts.begin(), counts.end());
  const std::string points = "The good runs lie at " + format_count(counts.size(), "point");
  if (counts.front() == counts.back()) {
    return fmt::format("{}, with {} at each.", points, format_count(counts.front(), "run"));
  }
  return fmt::format("{}, with {} to {} runs at each and {} at the median point.", points,
                     counts.front(), format_rounded(counts.back()), counts[counts.size() / 2]);
}

plot::Chart make_progress_chart(const Study& study, const OutputAnalysis& output) {
  constexpr std::size_t kMaxFits = 200;
  plot::Line history{.style = {0, "so far"}};
  for (const std::size_t i : subsample_indices(study.history.size(), kMaxFits)) {
    const Progress& fit = study.history[i];
    if (output.index >= fit.rmse.size()) continue;
    history.x.push_back(fit.runs);
    history.y.push_back(fit.rmse[output.index]);
  }
  plot::Line projection{.style = {0, "forecast", true}};
  const double now = output.forecast.steps.empty() ? 0 : output.forecast.steps.front().runs;
  for (int k = 0; k <= 12; ++k) {
    projection.x.push_back(now * std::pow(4, k / 12.0));
    projection.y.push_back(output.forecast.predict_rmse(projection.x.back() - now));
  }
  plot::Chart chart{
      .x = {.label = "runs", .log = true, .integer = true},
      .y = {.label = "estimated RMSE of " + output.name, .log = true},
      .layers = {history, plot::Points{history.x, history.y, history.style}, projection},
      .description = "Estimated error of " + output.name + " against runs"};
  if (const auto target = get_target_rmse(study.policy.stop, output.index, output.accuracy)) {
    chart.layers.emplace_back(plot::Rule{.y = *target, .style = {1, "target", true}});
  }
  return chart;
}

Html make_causes_table(const Study& study, std::span<const Run* const> failed) {
  constexpr std::size_t kMaxCauses = 12;
  constexpr std::size_t kMaxDetailLength = 1500;
  std::map<std::string_view, std::vector<const Run*>> by_cause;
  // The text after a colon is the simulator's own, such as the message of a Python exception.
  const auto get_cause = [&](const Run& run) {
    const std::string_view cause = run.result.cause;
    return study.show_details ? cause : cause.substr(0, cause.find(": "));
  };
  for (const Run* run : failed) by_cause[get_cause(*run)].push_back(run);
  std::vector<std::vector<const Run*>> causes;
  causes.reserve(by_cause.size());
  for (auto& entry : by_cause) causes.push_back(std::move(entry.second));
  std::stable_sort(causes.begin(), causes.end(),
                   [](const auto& a, const auto& b) { return a.size() > b.size(); });
  std::vector<Row> rows;
  std::size_t shown = 0;
  for (std::size_t k = 0; k < std::min(causes.size(), kMaxCauses); ++k) {
    const Run& run = *causes[k].front();
    const std::string detail = study.show_details ? redact_secrets(run.result.detail) : "";
    Html example =
        fmt::format("Run {}, at {}", run.id,
                    describe_location({run.point, run.fidelity}, study.space(), study.fidelities));
    if (!detail.empty()) {
      example += make_element("pre", detail.size() <= kMaxDetailLength
                                         ? detail
                                         : "…" + detail.substr(detail.size() - kMaxDetailLength));
    }
    rows.push_back({make_printable(redact_secrets(get_cause(run))),
                    format_rounded(causes[k].size()), example});
    shown += causes[k].size();
  }
  if (shown < failed.size()) {
    rows.push_back({format_count(causes.size() - kMaxCauses, "other cause"),
                    format_rounded(failed.size() - shown), ""});
  }
  return make_table({"Cause", "Runs", "The first of them"}, rows);
}

/// The total variation distance between a factor's histograms in the good and in the failed runs.
double compute_total_variation(const Factor& factor, std::size_t j,
                               std::span<const RunGroup> groups) {
  std::map<double, double> mass_difference;
  for (std::size_t g = 0; g < 2; ++g) {
    for (const Run* run : groups[g].runs) {
      const double bin = factor.is_qualitative()
                             ? run->point[j]
                             : std::min(std::floor(5 * factor.to_unit(run->point[j])), 4.0);
      mass_difference[bin] += (g == 0 ? 0.5 : -0.5) / static_cast<double>(groups[g].runs.size());
    }
  }
  double sum = 0;
  for (const auto& entry : mass_difference) sum += std::abs(entry.second);
  return sum;
}

}  // namespace

Sections make_design_sections(const Study& study, const ReportAnalysis& analysis) {
  if (analysis.runs.ok == 0 || analysis.ranking.empty()) return {};
  Sections sections =
      make_run_charts(study.space(), analysis.ranking, make_design_groups(study), 12);
  std::string& caption = sections[0].caption;
  if (!analysis.outputs.empty())
    caption = describe_replications(analysis.outputs[0].model->dataset());
  if (analysis.ranking.size() > 1) caption += " Larger dots have more replications.";
  return sections;
}

Sections make_progress_sections(const Study& study, const ReportAnalysis& analysis) {
  Section section{.caption =
                      "The model's own estimate of its root mean squared error (RMSE) over the "
                      "region, after each batch. It rises when new runs reveal something that the "
                      "model had missed."};
  for (const OutputAnalysis& output : analysis.outputs) {
    if (output.accuracy.rmse > 0) section.charts.push_back(make_progress_chart(study, output));
  }
  return section.charts.empty() ? Sections() : Sections{section};
}

Html render_failures_section(const Study& study, const ReportAnalysis& analysis) {
  if (analysis.runs.failed == 0) return {};
  const Space& space = study.space();
  std::vector<RunGroup> groups = {{{5, "good"}}, {{1, "failed"}, plot::Marker::cross}};
  for (const Run& run : study.context.runs) {
    if (run.result.status == RunStatus::pending) continue;
    groups[run.result.status == RunStatus::ok ? 0 : 1].runs.push_back(&run);
  }
  std::vector<double> scores(space.size());
  for (const std::size_t j : analysis.ranking)
    scores[j] = compute_total_variation(space.factors[j], j, groups);
  std::vector<std::size_t> factors = analysis.ranking;
  std::stable_sort(factors.begin(), factors.end(),
                   [&scores](std::size_t a, std::size_t b) { return scores[a] > scores[b]; });
  const std::string pattern =
      analysis.runs.ok == 0
          ? "Every finished run failed. Fix the cause below, and run the study again."
      : !analysis.fails_in_a_region
          ? "The failures show no pattern in the factors."
          : "The failures gather in part of the region. The model has no data there, so do not "
            "rely on what it predicts for that part.";
  return make_element("p", pattern) + make_causes_table(study, groups[1].runs) +
         render_sections(make_run_charts(space, factors, groups, 3));
}

}  // namespace sonde::report
