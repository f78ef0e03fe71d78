#include "sonde/report/study_tables.h"

#include <fmt/format.h>

#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/validation/assessment.h"
#include "sonde/study/totals.h"

namespace sonde::report {

TextRows make_worst_points_rows(const Validation& validation, const Space& space,
                                std::span<const std::string> fidelities) {
  TextRows rows = {{"worst points", "runs", "observed", "predicted", "standardised residual"}};
  for (const std::size_t i : validation.worst) {
    const CheckedPoint& point = validation.points[i];
    const bool is_outlier = std::abs(point.standardized()) > validation.outlier_bound;
    rows.push_back({describe_location(point.location, space, fidelities),
                    std::to_string(point.runs), format_to_uncertainty(point.observed, point.sd),
                    format_to_uncertainty(point.predicted, point.sd),
                    fmt::format("{:+.2f}{}", point.standardized(), is_outlier ? "  outlier" : "")});
  }
  return rows;
}

TextRows make_spending_rows(std::span<const Run> runs, std::span<const std::string> fidelities,
                            std::span<const double> costs) {
  const RunTotals totals(static_cast<int>(fidelities.size()), runs);
  const double total_cost = totals.cost(costs);
  TextRows rows{{"fidelity", "good", "failed", "cost of a run", "spent", "fraction"}};
  for (std::size_t level = 0; level < fidelities.size(); ++level) {
    const RunCounts& counts = totals.by_fidelity[level];
    rows.push_back({fidelities[level], std::to_string(counts.ok), std::to_string(counts.failed)});
    if (std::isnan(costs[level])) {
      rows.back().emplace_back("not measured");
      continue;
    }
    const double spent = costs[level] * static_cast<double>(counts.finished());
    rows.back().insert(rows.back().end(),
                       {format_rounded(costs[level]), format_rounded(spent, 4),
                        format_percent(total_cost > 0 ? spent / total_cost : 0)});
  }
  return rows;
}

TextRows make_correlation_rows(const LevelCorrelations& correlations) {
  TextRows rows = {correlations.levels};
  rows[0].insert(rows[0].begin(), "correlation of " + correlations.factor);
  for (std::size_t i = 0; i < correlations.levels.size(); ++i) {
    rows.push_back({correlations.levels[i]});
    for (const double value : correlations.matrix[i])
      rows.back().push_back(fmt::format("{: .2f}", value));
  }
  return rows;
}

std::string describe_fidelity_link(const FidelityLink& link, const std::string& lower,
                                   const std::string& upper) {
  const double strength = std::abs(link.correlation);
  return fmt::format("{} follows {} {}: correlation {:.3f}, scale {}", upper, lower,
                     strength >= 0.9   ? "closely"
                     : strength >= 0.6 ? "fairly well"
                                       : "poorly",
                     link.correlation, format_rounded(link.scale));
}

}  // namespace sonde::report
