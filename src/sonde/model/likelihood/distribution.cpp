#include "sonde/model/likelihood/distribution.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "sonde/base/numbers.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

class NormalDistribution : public Distribution {
 public:
  NormalDistribution(double mean, double sd) : mean_(mean), sd_(sd) {}

  double cdf(double value) const override {
    if (sd_ > 0) return normal_cdf((value - mean_) / sd_);
    return value >= mean_ ? 1 : 0;
  }
  double quantile(double probability) const override {
    return mean_ + sd_ * normal_quantile(probability);
  }

 private:
  double mean_;
  double sd_;
};

constexpr double kMinTailProbability = 1e-13;

double probability_to_score(double probability) {
  return normal_quantile(std::clamp(probability, kMinTailProbability, 1 - kMinTailProbability));
}

// Derivative of the covariance of two exceedance indicators with respect to the arcsine of their
// correlation (Sheppard 1900).
double compute_covariance_derivative(double score, double sine) {
  return std::exp(-square(score) / (1 + sine)) / (2 * std::numbers::pi);
}

// By the three-point Gauss-Legendre rule.
double compute_indicator_covariance(double score, double angle) {
  constexpr double kNode = 0.1127016653792583;
  const auto derivative = [=](double part) {
    return compute_covariance_derivative(score, std::sin(part * angle));
  };
  return angle * (5 * derivative(kNode) + 8 * derivative(0.5) + 5 * derivative(1 - kNode)) / 18;
}

class UncertainDistribution : public Distribution {
 public:
  UncertainDistribution(DistributionPtr distribution, double fraction)
      : distribution_(std::move(distribution)), angle_(std::asin(fraction)) {}

  double cdf(double value) const override { return distribution_->cdf(value); }
  double quantile(double probability) const override {
    return distribution_->quantile(probability);
  }
  ProbabilityEstimate estimate_cdf(double value) const override {
    const double probability = cdf(value);
    if (!(probability > kMinTailProbability && probability < 1 - kMinTailProbability))
      return {probability};
    return {probability, compute_indicator_covariance(normal_quantile(probability), angle_)};
  }

 private:
  DistributionPtr distribution_;
  double angle_;
};

}  // namespace

double Distribution::compute_score(double value) const {
  const double predecessor = value - 1e-13 * std::abs(value) - 1e-300;
  return probability_to_score((cdf(predecessor) + cdf(value)) / 2);
}

ProbabilityEstimate UncertainScore::to_estimate() const {
  return {normal_cdf(center), compute_indicator_covariance(center, std::asin(fraction))};
}

// The covariance is convex in the angle, so Newton's method converges monotonically from above.
UncertainScore UncertainScore::from_estimate(const ProbabilityEstimate& estimate) {
  constexpr int kMaxSteps = 12;
  constexpr double kTolerance = 1e-4;
  constexpr double kRightAngle = std::numbers::pi / 2;
  const double center = probability_to_score(estimate.mean);
  if (!(estimate.variance > 0)) return {center};
  double angle =
      std::min(estimate.variance / compute_covariance_derivative(center, 0), kRightAngle);
  for (int i = 0; i < kMaxSteps; ++i) {
    const double step = (compute_indicator_covariance(center, angle) - estimate.variance) /
                        compute_covariance_derivative(center, std::sin(angle));
    const double previous_angle = std::exchange(angle, std::clamp(angle - step, 0.0, kRightAngle));
    if (std::abs(previous_angle - angle) <= kTolerance * angle) break;
  }
  return {center, std::sin(angle)};
}

DistributionPtr make_uncertain_distribution(DistributionPtr distribution, double fraction) {
  return std::make_shared<UncertainDistribution>(std::move(distribution), fraction);
}

DistributionPtr make_normal_distribution(double mean, double variance) {
  return std::make_shared<NormalDistribution>(mean, std::sqrt(variance));
}

}  // namespace sonde
