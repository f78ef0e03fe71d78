#include "sonde/analysis/validation/distribution_check.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/base/text.h"
#include "sonde/model/predict/statistics/run_distribution.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

constexpr std::array kCheckedLevels{0.05, 0.25, 0.5, 0.75, 0.95};
constexpr std::array<std::string_view, 3> kThirds{"low", "middle", "high"};

/// One design point's part in a check.
struct FrequencyCounts {
  /// What the thirds are ranked by.
  double predicted = 0;
  double runs = 0;
  double expected = 0;
  double observed = 0;
  double variance = 0;
};

FrequencyCheck aggregate_counts(std::string_view subset,
                                std::span<const FrequencyCounts> point_counts,
                                double runs_per_stream) {
  FrequencyCounts total;
  for (const FrequencyCounts& counts_at_point : point_counts) {
    total = {0, total.runs + counts_at_point.runs, total.expected + counts_at_point.expected,
             total.observed + counts_at_point.observed,
             total.variance + runs_per_stream * counts_at_point.variance};
  }
  // Continuity correction of one run, since counts of rare events are discrete and skewed.
  const double excess = std::max(std::abs(total.observed - total.expected) - runs_per_stream, 0.0);
  return {subset, total.runs, total.expected / total.runs, total.observed / total.runs,
          excess > 0 ? 2 * normal_cdf(-excess / std::sqrt(total.variance)) : 1};
}

void add_checks(std::vector<FrequencyCounts> point_counts, double runs_per_stream,
                std::vector<FrequencyCheck>& checks) {
  std::erase_if(point_counts, [](const FrequencyCounts& counts_at_point) {
    return counts_at_point.runs == 0 ||
           !std::isfinite(counts_at_point.predicted + counts_at_point.observed +
                          counts_at_point.variance);
  });
  if (point_counts.empty()) return;
  checks.push_back(aggregate_counts("everywhere", point_counts, runs_per_stream));
  std::ranges::stable_sort(point_counts, {}, &FrequencyCounts::predicted);
  for (std::size_t third = 0; third < kThirds.size() && point_counts.size() >= kThirds.size();
       ++third) {
    const std::size_t start = third * point_counts.size() / kThirds.size();
    const std::size_t end = (third + 1) * point_counts.size() / kThirds.size();
    checks.push_back(aggregate_counts(
        kThirds[third], std::span(point_counts).subspan(start, end - start), runs_per_stream));
  }
}

/// A run that ties with others, as a count does, is spread over the ranks that they share.
std::vector<FrequencyCounts> count_quantile_hits(const DesignPoint& design_point,
                                                 const RunStatistics& runs_at,
                                                 std::span<const double> levels) {
  const Prediction& expected = runs_at.predictive.prediction;
  const auto runs = static_cast<double>(design_point.replicates.size());
  std::vector<FrequencyCounts> point_counts;
  for (const double level : levels) {
    const double shared =
        UncertainScore{normal_quantile(level), model_fraction(expected, 1)}.to_estimate().variance;
    point_counts.push_back(
        {expected.mean, runs, runs * level, 0, runs * (level * (1 - level) + (runs - 1) * shared)});
  }
  for (const Replicate& run : design_point.replicates) {
    const double value = run.value / run.weight;
    const double lower = runs_at.new_run_cdf(runs_at.get_predecessor(value));
    const double width = std::max(runs_at.new_run_cdf(value) - lower, 1e-12);
    for (std::size_t k = 0; k < levels.size(); ++k) {
      point_counts[k].observed += std::clamp((levels[k] - lower) / width, 0.0, 1.0);
    }
  }
  return point_counts;
}

std::vector<FrequencyCounts> count_events(const FittedModel& model, const Dataset* test) {
  const std::vector<DesignPoint>& design_points = (test ? *test : model.dataset()).points;
  std::vector<LooPrediction> errors = test ? std::vector<LooPrediction>() : model.compute_loo();
  for (const Prediction& runs_at :
       model.predict(test ? get_locations(*test) : std::vector<Location>())) {
    errors.push_back(make_loo(design_points[errors.size()], {runs_at}, 0));
  }
  std::vector<FrequencyCounts> point_counts;
  for (const LooPrediction& error : errors) {
    const ReplicationSummary& summary = design_points[point_counts.size()].summary;
    const double runs = summary.count;
    const double probability = summary.mean - error.residual;
    point_counts.push_back({probability, runs, runs * probability, runs * summary.mean,
                            square(runs) * error.residual_variance});
  }
  return point_counts;
}

std::string describe_fraction(const FrequencyCheck& check, bool of_event) {
  const std::string runs =
      format_count(check.runs, "unseen run") +
      (check.subset == "everywhere" ? "" : fmt::format(" with {} predictions", check.subset));
  if (of_event) {
    return fmt::format("The event happened in {} of {}, where {} was predicted",
                       format_percent(check.observed), runs, format_percent(check.expected));
  }
  return fmt::format("Of {}, {} fell below the predicted {:.10g} quantile", runs,
                     format_percent(check.observed), check.expected);
}

std::optional<DiagnosticFailure> find_worst_misfit(std::span<const FrequencyCheck> checks,
                                                   bool of_event) {
  const FrequencyCheck* worst = nullptr;
  for (const FrequencyCheck& check : checks) {
    const double gap = std::abs(normal_quantile(std::clamp(check.observed, 0.0, 1.0)) -
                                normal_quantile(std::clamp(check.expected, 0.0, 1.0)));
    // In normal scores: 5% of the runs where 9% were expected, or 50% for 62%.
    if (gap > kErrorTolerance - 1 && (!worst || check.p_value < worst->p_value)) worst = &check;
  }
  if (!worst) return std::nullopt;
  const double p_value = worst->p_value * static_cast<double>(checks.size());
  if (p_value > kWarningLevel) return std::nullopt;
  const double error_ratio = -normal_quantile(std::max(worst->p_value / 2, 1e-300)) / kZ95;
  return DiagnosticFailure{
      p_value, error_ratio,
      describe_fraction(*worst, of_event) + ", which chance does not explain."};
}

}  // namespace

std::optional<DistributionCheck> check_distribution(const Space& space, const FittedModel& model,
                                                    const Dataset* test) {
  const FittedModel& of_runs = model.run_model();
  if (of_runs.summary().deterministic) return std::nullopt;
  const Statistic& statistic = model.statistic();
  DistributionCheck check{.of_event = statistic.kind == Statistic::Kind::probability};
  const double runs_per_stream = test ? 1 : count_runs_per_seed(model.dataset());
  if (check.of_event)
    add_checks(count_events(model, test), runs_per_stream, check.statistic_checks);
  if (check.of_event && test) return check;

  const Dataset sample = test ? divide_by_unit(*test, model.unit()) : of_runs.dataset();
  std::vector<double> levels(kCheckedLevels.begin(), kCheckedLevels.end());
  if (statistic.kind == Statistic::Kind::quantile) levels.push_back(statistic.level);
  std::vector point_counts(levels.size(), std::vector<FrequencyCounts>(sample.points.size()));
  const auto counts = [&](std::size_t i, const RunStatistics& runs_at) {
    const std::vector<FrequencyCounts> counts_at_point =
        count_quantile_hits(sample.points[i], runs_at, levels);
    for (std::size_t k = 0; k < levels.size(); ++k) point_counts[k][i] = counts_at_point[k];
  };
  const RunDistribution distribution(space, of_runs);
  test ? distribution.visit(get_locations(sample), counts) : distribution.visit_loo(counts);
  for (std::size_t k = 0; k < levels.size(); ++k) {
    add_checks(std::move(point_counts[k]), runs_per_stream,
               k < kCheckedLevels.size() ? check.quantile_checks : check.statistic_checks);
  }
  return check;
}

std::optional<DiagnosticFailure> find_quantile_misfit(const DistributionCheck& check) {
  return find_worst_misfit(check.quantile_checks, false);
}

std::optional<DiagnosticFailure> find_statistic_misfit(const DistributionCheck& check) {
  return find_worst_misfit(check.statistic_checks, check.of_event);
}

std::string describe_agreement(const DistributionCheck& check) {
  std::vector<std::string> sentences, fractions;
  if (!check.statistic_checks.empty())
    sentences.push_back(describe_fraction(check.statistic_checks.front(), check.of_event) + ".");
  for (const FrequencyCheck& fraction : check.quantile_checks) {
    if (fraction.subset == "everywhere") fractions.push_back(format_percent(fraction.observed));
  }
  if (!fractions.empty()) {
    sentences.push_back(fmt::format(
        "Below its 5th, 25th, 50th, 75th and 95th percentiles fell {} of the unseen runs.",
        format_list(fractions)));
  }
  return join(sentences, " ");
}

}  // namespace sonde
