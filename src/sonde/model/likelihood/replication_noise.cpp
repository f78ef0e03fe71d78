#include "sonde/model/likelihood/replication_noise.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/base/text.h"

namespace sonde::gp {
namespace {

// A reported standard error counts as this many degrees of freedom when points are pooled.
constexpr double kReportedDof = 50;

// Identical replications imply determinism only if they are improbable by chance: there are many,
// or they take more than two values.
bool shows_determinism(const Problem& problem, const Group& group, const Vector& point_dof,
                       double dof) {
  std::set<double> values;
  std::size_t replicated = 0;
  for (const Index i : group.rows) {
    if (point_dof[i] == 0) continue;
    values.insert(problem.mean[i]);
    ++replicated;
  }
  const bool fractional = std::any_of(values.begin(), values.end(),
                                      [](double value) { return value != std::round(value); });
  const bool mostly_replicated = replicated > 0 && 2 * replicated >= group.rows.size();
  return values.size() >= 3 || dof >= 20 ||
         (mostly_replicated && (fractional || (values.size() == 1 && dof >= 8)));
}

// Two runs do not agree by chance on a many-digit value that no other point has. In the default
// model each such pair is evidence for kPointsPerExactRepeat points, which saves replications in a
// small budget.
bool has_exact_repeats(const Problem& problem, const Group& group, const Vector& point_dof) {
  constexpr std::size_t kPointsPerExactRepeat = 20;
  constexpr int kShortDigits = 4;
  std::size_t exact_repeat_count = 0;
  for (const Index i : group.rows) {
    const double value = problem.mean[i];
    if (point_dof[i] == 0) continue;
    const bool is_short = parse_number(fmt::format("{:.{}e}", value, kShortDigits - 1)) == value;
    if (!is_short && (problem.mean.array() == value).count() == 1) ++exact_repeat_count;
  }
  return problem.options.kind == ModelKind::automatic && exact_repeat_count > 0 &&
         exact_repeat_count * kPointsPerExactRepeat >= group.rows.size();
}

// n * variance is the squared difference when exactly one of n runs differs. Its lower quartile
// over the design points estimates the output's resolution.
double estimate_squared_resolution(const Problem& problem, const Group& group,
                                   const Vector& variance) {
  std::vector<double> gaps;
  for (const Index i : group.rows) {
    if (variance[i] > 0) gaps.push_back(variance[i] * problem.dataset.points[i].summary.count);
  }
  if (gaps.empty()) return square(group.scale);
  std::sort(gaps.begin(), gaps.end());
  return gaps[gaps.size() / 4];
}

// Skewness is estimable from fewer runs than kurtosis. For gamma and lognormal distributions the
// kurtosis is nearly twice the squared skewness; that is doubled because small samples miss the far
// tail.
double estimate_kurtosis(const Problem& problem, const Group& group, const Vector& variance) {
  double sum = 0;
  double precision = 0;
  for (const Index i : group.rows) {
    const DesignPoint& design_point = problem.dataset.points[i];
    const auto n = static_cast<double>(design_point.replicates.size());
    if (n < 3 || !(variance[i] > 0)) continue;
    double squares = 0;
    double cubes = 0;
    for (const Replicate& run : design_point.replicates) {
      const double deviation = (run.value - design_point.summary.mean * run.weight) / group.scale;
      squares += square(deviation);
      cubes += square(deviation) * deviation;
    }
    if (!(squares > 0)) continue;
    // Small-sample bias of the skewness.
    const double bias_factor = n / (n + 6);
    const double sampling_variance = 6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3));
    sum += bias_factor / sampling_variance * n * cubes /
           ((n - 1) * (n - 2) * std::pow(squares / (n - 1), 1.5));
    precision += square(bias_factor) / sampling_variance;
  }
  return precision > 0 ? 3.5 * std::clamp(square(sum / precision) - 1 / precision, 0.0, 16.0) : 0;
}

}  // namespace

Prior GroupNoise::get_multiplier_prior() const {
  return dof > 0 ? Prior{0, 0.5 + std::sqrt(2 / dof)} : Prior{0, 6, 2};
}

ReplicationNoise::ReplicationNoise(const Problem& problem)
    : variance(problem.size()), dof(problem.size()) {
  for (Index i = 0; i < problem.size(); ++i) {
    const ReplicationSummary& summary = problem.dataset.points[i].summary;
    // Differences in the last bits, as from a sum taken in another order, are not noise.
    variance[i] = summary.variance <= square(1e-15 * summary.mean) ? 0 : summary.variance;
    dof[i] = summary.variance_dof;
  }
  for (const Group& group : problem.groups) {
    GroupNoise& noise = groups.emplace_back();
    const bool varied = (take_rows(variance, group.rows).array() > 0).any();
    for (const Index i : group.rows) {
      // Ties that may be copies do not show that the noise is small; the likelihood estimates it.
      if (!varied && problem.dataset.points[i].has_unseeded_ties && std::isfinite(dof[i])) {
        variance[i] = kNaN;
        dof[i] = 0;
      }
      noise.dof += std::isinf(dof[i]) ? kReportedDof : dof[i];
    }
    noise.deterministic = problem.options.noise == NoiseKind::none ||
                          (!varied && (shows_determinism(problem, group, dof, noise.dof) ||
                                       has_exact_repeats(problem, group, dof)));
    if (noise.deterministic) continue;

    if (problem.plan.uses(OptionalPart::noise_kurtosis))
      noise.kurtosis = estimate_kurtosis(problem, group, variance);
    const double resolution = estimate_squared_resolution(problem, group, variance);
    double squares = 0;
    for (const Index i : group.rows) {
      if (dof[i] == 0) continue;
      if (variance[i] == 0 && std::isfinite(dof[i])) variance[i] = 0.5 * resolution / (dof[i] + 2);
      squares += variance[i] * (std::isinf(dof[i]) ? kReportedDof : dof[i]);
    }
    noise.variance = squares > 0 ? squares / noise.dof : 0.02 * square(group.scale);
    const auto unreplicated =
        static_cast<double>((take_rows(dof, group.rows).array() == 0).count());
    noise.has_few_replicates = unreplicated > 0 && noise.dof < 10 + 0.1 * unreplicated;
  }
}

bool ReplicationNoise::has_few_replicates() const {
  return std::any_of(groups.begin(), groups.end(),
                     [](const GroupNoise& g) { return g.has_few_replicates; });
}

}  // namespace sonde::gp
