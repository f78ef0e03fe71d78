#include "sonde/model/fit/loo_score.h"

#include <algorithm>
#include <cmath>

#include "sonde/space/region.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

// Maximum runs scored per design point.
constexpr Index kScoredRuns = 20;
constexpr std::size_t kProbePoints = 128;
// Weight of the log score relative to the squared error, in units of its smallest mean. The log
// score alone neglects the few large values that dominate the error, and a bias of the mean.
constexpr double kLogScoreWeight = 0.5;
// Leave-one-out folds share most of their data, so their standard error is underestimated.
constexpr double kErrorInflation = 2;
// A candidate can fit the design points and oscillate between them. It is down-weighted if its
// standard errors exceed the weighted geometric mean of all candidates' by this ratio.
constexpr double kMaxStandardErrorRatio = 1.5;

bool is_finite(const LooScore& score) {
  return score.residuals.allFinite() && score.residual_sds.allFinite() &&
         std::isfinite(score.rms_standard_error);
}

// Two-sided p-value of each candidate's score difference from the best, by a paired test over the
// design points.
std::vector<double> compute_p_values(std::span<const LooScore> scores) {
  // With one scale for all candidates, the true mean minimizes the expected error, however skewed
  // the noise. A candidate's own scale would reward a fit to the mode.
  Vector scale = Vector::Zero(scores[0].residuals.size());
  for (const LooScore& score : scores) {
    if (is_finite(score)) scale += score.residual_sds;
  }
  const auto compute_errors = [&](const LooScore& score) -> Vector {
    return (scale.array() > 0).select(score.residuals.cwiseAbs2().cwiseQuotient(scale), 0.0);
  };
  double unit = kInfinity;
  for (const LooScore& score : scores) {
    const double mean_error = compute_errors(score).mean();
    if (is_finite(score) && mean_error > 0) unit = std::min(unit, mean_error);
  }
  const auto gains = [&](const LooScore& score) -> Vector {
    return kLogScoreWeight * score.log_scores - compute_errors(score) / unit;
  };
  const Vector best = gains(*std::ranges::max_element(scores, {}, [&](const LooScore& score) {
    return is_finite(score) ? gains(score).sum() : -kInfinity;
  }));
  std::vector<double> p_values;
  for (const LooScore& score : scores) {
    const Vector differences = best - gains(score);
    // The added 1 keeps negligible differences from being significant.
    const double error = std::sqrt((differences.array() - differences.mean()).square().sum() + 1);
    p_values.push_back(
        is_finite(score) ? 2 * normal_cdf(-differences.sum() / (kErrorInflation * error)) : 0);
  }
  return p_values;
}

}  // namespace

LooScore compute_loo_score(const TrainedPredictor& model, const Space& space,
                           const RunValues& values) {
  const std::vector<DesignPoint>& design_points = model.dataset().points;
  const std::vector<LooPrediction>& loo = model.compute_loo();
  // Answers concern the highest fidelity, whose points come last. Cheaper ones are more numerous,
  // and can have another distribution.
  const Index count =
      std::ranges::count(design_points, design_points.back().location.fidelity,
                         [](const DesignPoint& point) { return point.location.fidelity; });
  LooScore score{Vector::Zero(count), Vector(count), Vector(count)};
  for (Index k = 0; k < count; ++k) {
    const Index i = std::ssize(design_points) - count + k;
    const std::vector<Replicate>& runs = design_points[i].replicates;
    for (const Index r : select_evenly_spaced(std::ssize(runs), kScoredRuns)) {
      score.log_scores[k] += values.compute_log_score(*loo[i].distribution, runs[r].value);
    }
    const Prediction& prediction = loo[i].prediction;
    const double run_count = design_points[i].summary.count;
    score.residuals[k] = std::sqrt(run_count) * (design_points[i].summary.mean - prediction.mean);
    score.residual_sds[k] = std::sqrt(run_count * prediction.variance + prediction.noise_variance);
  }
  const std::vector<Location> probes =
      make_locations(make_integration_points(space, kProbePoints, 0), space.top_fidelity());
  double variance = 0;
  for (const Prediction& prediction : model.predict(probes)) variance += prediction.variance;
  score.rms_standard_error = std::sqrt(variance / static_cast<double>(probes.size()));
  return score;
}

std::vector<double> compute_mixture_weights(std::span<const LooScore> scores, const FitPlan& plan) {
  std::vector<double> weights = compute_p_values(scores);
  double log_sum = 0;
  double total = 0;
  for (std::size_t k = 0; k < scores.size(); ++k) {
    if (!(weights[k] > 0 && scores[k].rms_standard_error > 0)) continue;
    log_sum += weights[k] * std::log(scores[k].rms_standard_error);
    total += weights[k];
  }
  const double max_standard_error = kMaxStandardErrorRatio * std::exp(log_sum / total);
  for (std::size_t k = 0; k < scores.size(); ++k) {
    if (scores[k].rms_standard_error > max_standard_error &&
        plan.uses(OptionalPart::standard_error_penalty))
      weights[k] *= square(max_standard_error / scores[k].rms_standard_error);
  }
  const double max_weight = std::ranges::max(weights);
  for (double& weight : weights) weight = max_weight > 0 ? weight / max_weight : 0;
  return weights;
}

}  // namespace sonde::gp
