// Given the model's standard normal error, the likelihood's normal score at a value is
// (center + sqrt(fraction) error) / sqrt(1 - fraction). A quantile lies below the value just if
// that score passes the quantile's own. The limits of quantiles and of probabilities both solve
// that one relation, so they agree. See docs/distributions.md.
#include "sonde/model/predict/statistics/run_statistics.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/predict/statistics/model_score.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// Beyond this true score, a probability rounds to 0 or 1.
constexpr double kMaxTrueScore = 8.3;

double to_true_score(double probability) {
  return std::clamp(normal_quantile(probability), -kMaxTrueScore, kMaxTrueScore);
}

/// UncertainScore::center at the posterior quantile, at `z_score`, of the quantile with the true
/// score `score`, as a function of UncertainScore::fraction.
auto make_limit(const RunStatistics& statistics, double score, double z_score) {
  const double model_score = statistics.correction.to_model_score(score);
  const double margin = z_score == 0 ? 0 : statistics.correction.compute_margin(score, z_score);
  // Only the uncertainty of the level is inflated.
  const double level_fraction = model_fraction(statistics.predictive.prediction, 1);
  const double inflation = square(statistics.predictive.inflation);
  return [=](double fraction) {
    const double variance = fraction + (inflation - 1) * std::min(fraction, level_fraction);
    return model_score * std::sqrt(1 - fraction) +
           std::copysign(std::sqrt(square(z_score) * variance + (1 - fraction) * square(margin)),
                         z_score);
  };
}

double find_quantile(const RunStatistics& statistics, const std::function<double(double)>& target) {
  return statistics.support->round_to_support(
      gp::find_value_at_score(statistics.predictive, *statistics.support, target));
}

/// Positive if `count` or more events in `runs` runs are plausible at this probability, by the
/// binomial test at 2.5%.
double compute_plausibility(double probability, double count, double runs) {
  return count <= 0 ? 1 : beta_cdf(probability, count, runs - count + 1) - normal_cdf(-kZ95);
}

Prediction make_interval_prediction(double estimate, double lower, double upper, double min_value,
                                    double max_value, double noise_variance) {
  lower = std::clamp(lower, min_value, estimate);
  upper = std::clamp(upper, estimate, max_value);
  return {estimate,         square((upper - lower) / (2 * kZ95)),
          noise_variance,   estimate - lower,
          upper - estimate, min_value,
          max_value};
}

/// The factor by which the inflation of the model's uncertainty scales a new run's scores.
double compute_new_run_factor(const PredictiveDistribution& predictive) {
  const double fraction = model_fraction(predictive.prediction, 1);
  return 1 / std::sqrt(1 - fraction + fraction / square(predictive.inflation));
}

}  // namespace

double RunStatistics::estimate_quantile_mean(double level) const {
  return find_quantile(*this, make_limit(*this, to_true_score(level), 0));
}

Prediction RunStatistics::estimate_quantile(double level) const {
  double lower = find_quantile(*this, make_limit(*this, to_true_score(level), -kZ95));
  double upper = find_quantile(*this, make_limit(*this, to_true_score(level), kZ95));
  const auto count = static_cast<double>(observed.size());
  const auto count_above = [&](double value) {
    return static_cast<double>(observed.end() - std::ranges::upper_bound(observed, value));
  };
  const auto count_below = [&](double value) {
    return static_cast<double>(std::ranges::lower_bound(observed, value) - observed.begin());
  };
  while (compute_plausibility(1 - level, count_above(upper), count) < 0)
    upper = *std::ranges::upper_bound(observed, upper);
  while (compute_plausibility(level, count_below(lower), count) < 0)
    lower = *(std::ranges::lower_bound(observed, lower) - 1);
  return make_interval_prediction(estimate_quantile_mean(level), lower, upper,
                                  support->lower_bound(), support->upper_bound(),
                                  predictive.prediction.noise_variance);
}

Prediction RunStatistics::estimate_probability(double value) const {
  const double point = support->apply_continuity_correction(value);
  if (std::isinf(point)) return {.mean = point > 0 ? 1.0 : 0.0, .lower_bound = 0, .upper_bound = 1};
  const UncertainScore score = gp::compute_score(predictive, *support, point);
  const double estimate = normal_cdf(
      correction.to_true_score(score.center / std::sqrt(std::max(1 - score.fraction, 1e-12))));
  const auto count = static_cast<double>(observed.size());
  const auto below =
      static_cast<double>(std::ranges::upper_bound(observed, value) - observed.begin());
  // The runs cannot exclude a probability below 1 / runs, however thin the fitted tail.
  const double min_margin = predictive.prediction.noise_variance > 0 ? 1 / runs : 0;
  const auto compute_limit = [&](int sign) {
    const auto compute_excess = [&](double true_score) {
      const double excess =
          make_limit(*this, true_score, -sign * kZ95)(score.fraction) - score.center;
      const double plausibility = compute_plausibility(normal_cdf(sign * true_score),
                                                       sign > 0 ? below : count - below, count);
      return plausibility < 0 ? -sign : excess;
    };
    const double limit =
        normal_cdf(gp::find_root(compute_excess, -kMaxTrueScore, kMaxTrueScore).root);
    return estimate + sign * std::hypot(limit - estimate, min_margin);
  };
  return make_interval_prediction(estimate, compute_limit(-1), compute_limit(1), 0, 1,
                                  estimate * (1 - estimate));
}

Prediction RunStatistics::estimate_sd() const {
  const double ratio = variance_deviation.mean[0] > 0 ? 1 + variance_deviation.mean[0]
                                                      : 1 / (1 - variance_deviation.mean[0]);
  const double estimate = predictive.prediction.noise_sd() * std::sqrt(ratio);
  const double interval_ratio = std::exp(
      kZ95 / 2 * std::sqrt(predictive.log_noise_variance + variance_deviation.covariance(0, 0)));
  return make_interval_prediction(estimate, estimate / interval_ratio, estimate * interval_ratio, 0,
                                  kInfinity, predictive.prediction.noise_variance);
}

double RunStatistics::new_run_cdf(double value) const {
  const double point = support->apply_continuity_correction(value);
  if (std::isinf(point)) return point > 0 ? 1 : 0;
  return normal_cdf(new_run_correction.to_true_score(
      gp::compute_score(predictive, *support, point).center / compute_new_run_factor(predictive)));
}

double RunStatistics::new_run_quantile(double probability) const {
  const double score = compute_new_run_factor(predictive) *
                       new_run_correction.to_model_score(to_true_score(probability));
  return find_quantile(*this, [=](double /*fraction*/) { return score; });
}

}  // namespace sonde
