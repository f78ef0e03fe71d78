#include <algorithm>
#include <functional>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/subsample.h"
#include "sonde/report/sections.h"
#include "sonde/report/study_tables.h"
#include "sonde/stats/distributions.h"

namespace sonde::report {
namespace {

/// A subsample of the points, which always includes the worst ones.
void add_marks(const Validation& validation, std::size_t limit,
               const std::function<double(const CheckedPoint&)>& get_height, plot::Chart& chart) {
  std::vector<std::size_t> chosen = subsample_indices(validation.points.size(), limit);
  for (const std::size_t i : validation.worst) {
    if (std::ranges::count(chosen, i) == 0) chosen.push_back(i);
  }
  plot::Points inliers{.radius = chosen.size() > 300 ? 1.5 : 2.5, .opacity = 0.7};
  plot::Points outliers{.style = {1}, .marker = plot::Marker::cross, .radius = 3.5};
  for (const std::size_t i : chosen) {
    const CheckedPoint& point = validation.points[i];
    plot::Points& marks =
        std::abs(point.standardized()) > validation.outlier_bound ? outliers : inliers;
    marks.x.push_back(point.predicted);
    marks.y.push_back(get_height(point));
  }
  chart.layers.insert(chart.layers.end(), {inliers, outliers});
}

plot::Line make_diagonal(double from, double to) {
  return {{from, to}, {from, to}, {.colour = plot::kNeutral, .dashed = true}};
}

plot::Chart make_agreement_chart(const OutputAnalysis& output, std::size_t limit) {
  const auto [lowest, highest] =
      std::ranges::minmax(output.validation.points, {}, &CheckedPoint::predicted);
  plot::Chart chart{.title = "Observed against predicted",
                    .x = {"predicted " + output.name},
                    .y = {"observed " + output.name},
                    .layers = {make_diagonal(lowest.predicted, highest.predicted)}};
  add_marks(output.validation, limit, &CheckedPoint::observed, chart);
  return chart;
}

plot::Chart make_residual_chart(const OutputAnalysis& output, std::size_t limit) {
  plot::Chart chart{.title = "Standardised residuals",
                    .x = {"predicted " + output.name},
                    .y = {"error, in standard deviations"}};
  for (const double sign : {-1, 1}) {
    chart.layers.emplace_back(plot::Rule{.y = sign * kZ95});
    chart.layers.emplace_back(
        plot::Rule{.y = sign * output.validation.outlier_bound, .style = {1, "", true}});
  }
  add_marks(output.validation, limit, &CheckedPoint::standardized, chart);
  return chart;
}

plot::Chart make_quantile_chart(const Validation& validation, std::size_t limit) {
  std::vector<double> sorted(validation.points.size());
  for (std::size_t i = 0; i < sorted.size(); ++i) sorted[i] = validation.points[i].standardized();
  std::sort(sorted.begin(), sorted.end());
  plot::Points points{.radius = sorted.size() > 300 ? 1.5 : 2.5, .opacity = 0.7};
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    const double expected = normal_quantile((i + 0.5) / static_cast<double>(sorted.size()));
    // Keeps the sparse tails whole, and thins the crowded middle.
    const bool crowded = i > 0 && i + 1 < sorted.size() && expected - points.x.back() < 8.0 / limit;
    if (crowded) continue;
    points.x.push_back(expected);
    points.y.push_back(sorted[i]);
  }
  return {.title = "Normal quantile plot",
          .x = {"expected residual"},
          .y = {"standardised residual"},
          .layers = {make_diagonal(points.x.front(), points.x.back()), points}};
}

}  // namespace

Sections make_validation_sections(const Study& study, const ReportAnalysis& analysis) {
  Sections sections{
      {.caption =
           "Each point is left out in turn, and predicted from the others. If the model is "
           "right, the dots follow the diagonals, 95% of the residuals lie between the inner "
           "lines, and none lies beyond the outer ones."}};
  for (const OutputAnalysis& output : analysis.outputs) {
    const Validation& validation = output.validation;
    if (validation.points.empty()) continue;
    sections.push_back(
        {.heading = analysis.get_heading(output), .findings = {output.assessment.headline}});
    sections.push_back({.findings = output.assessment.reasons});
    if (!validation.statistic.is_average()) continue;
    const std::size_t limit = std::min<std::size_t>(1500, 6000 / analysis.outputs.size());
    sections.push_back(
        {.table = make_worst_points_rows(validation, study.space(), study.fidelities),
         .charts = {make_agreement_chart(output, limit), make_residual_chart(output, limit),
                    make_quantile_chart(validation, limit)}});
  }
  return sections.size() > 1 ? sections : Sections();
}

}  // namespace sonde::report
