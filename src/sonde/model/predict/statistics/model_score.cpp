#include "sonde/model/predict/statistics/model_score.h"

#include <algorithm>
#include <cmath>

namespace sonde::gp {
namespace {

/// The largest score that a CDF near 1 resolves accurately.
constexpr double kMaxResolvedScore = 6;

UncertainScore evaluate_score(const PredictiveDistribution& predictive, double value) {
  return UncertainScore::from_estimate(predictive.distribution->estimate_cdf(value));
}

double solve_resolved(const PredictiveDistribution& predictive, const Support& support,
                      const std::function<double(double)>& target) {
  const Prediction& runs = predictive.prediction;
  const double scale = std::hypot(runs.se(), runs.noise_sd());
  if (!(scale > 0)) return runs.mean;
  const auto to_value = [&](double position) { return runs.mean + scale * std::sinh(position); };
  const auto compute_excess = [&](double position) {
    const auto [center, fraction] = evaluate_score(predictive, to_value(position));
    return center - std::clamp(target(fraction), -kMaxResolvedScore, kMaxResolvedScore);
  };
  // 4,000 standard deviations to each side.
  const auto [lower, upper, root] = find_root(compute_excess, -9, 9);
  return support.find_atom_in(to_value(lower), to_value(upper), to_value(root));
}

/// The linear extension on the side of `score`.
struct Extension {
  Extension(const PredictiveDistribution& predictive, const Support& support, double score) {
    const auto solve = [&](double size) {
      return solve_resolved(predictive, support,
                            [=](double /*fraction*/) { return std::copysign(size, score); });
    };
    start = solve(kMaxResolvedScore);
    step = start - solve(kMaxResolvedScore - 1);
  }

  double start = 0;
  /// For each unit of the score's magnitude.
  double step = 0;
};

}  // namespace

Bracket find_root(const std::function<double(double)>& function, double lower, double upper) {
  constexpr int kBisectionSteps = 15;
  double lower_value = -1;
  double upper_value = 1;
  for (int step = 0; step < kBisectionSteps; ++step) {
    const double middle = (lower + upper) / 2;
    const double value = function(middle);
    (value >= 0 ? upper : lower) = middle;
    (value >= 0 ? upper_value : lower_value) = value;
  }
  return {lower, upper, std::lerp(lower, upper, lower_value / (lower_value - upper_value))};
}

UncertainScore compute_score(const PredictiveDistribution& predictive, const Support& support,
                             double value) {
  const double max_score = square(kMaxResolvedScore);
  if (std::isinf(value)) return {std::copysign(max_score, value)};
  const UncertainScore score = evaluate_score(predictive, value);
  if (!(std::abs(score.center) > kMaxResolvedScore)) return score;
  if (predictive.prediction.noise_variance == 0) return {std::copysign(max_score, score.center)};
  const auto [start, step] = Extension(predictive, support, score.center);
  const double size = std::fmin(kMaxResolvedScore + std::abs((value - start) / step), max_score);
  return {std::copysign(size, score.center), evaluate_score(predictive, start).fraction};
}

double find_value_at_score(const PredictiveDistribution& predictive, const Support& support,
                           const std::function<double(double)>& target) {
  double score = 0;
  const double value = solve_resolved(predictive, support,
                                      [&](double fraction) { return score = target(fraction); });
  if (!(std::abs(score) > kMaxResolvedScore)) return value;
  const auto [start, step] = Extension(predictive, support, score);
  return start + step * (std::abs(score) - kMaxResolvedScore);
}

}  // namespace sonde::gp
