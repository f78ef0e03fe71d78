#include "sonde/model/likelihood/basic_distributions.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/numbers.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

class FunctionDistribution : public Distribution {
 public:
  FunctionDistribution(std::function<double(double)> cdf, std::function<double(double)> quantile)
      : cdf_(std::move(cdf)), quantile_(std::move(quantile)) {}

  double cdf(double value) const override { return cdf_(value); }
  double quantile(double probability) const override { return quantile_(probability); }

 private:
  std::function<double(double)> cdf_;
  std::function<double(double)> quantile_;
};

class MixtureDistribution : public Distribution {
 public:
  explicit MixtureDistribution(std::vector<WeightedDistribution> parts)
      : parts_(std::move(parts)) {}

  double cdf(double value) const override {
    double sum = 0;
    for (const auto& [weight, distribution] : parts_) sum += weight * distribution->cdf(value);
    return std::min(sum, 1.0);
  }

  // One component is assumed to be the true distribution.
  ProbabilityEstimate estimate_cdf(double value) const override {
    ProbabilityEstimate mixture;
    double weight_so_far = 0;
    for (const auto& [weight, distribution] : parts_) {
      const ProbabilityEstimate component = distribution->estimate_cdf(value);
      if (!(weight > 0)) continue;
      weight_so_far += weight;
      const double gap = component.mean - mixture.mean;
      mixture.mean += gap * weight / weight_so_far;
      mixture.variance += weight * (component.variance + gap * (component.mean - mixture.mean));
    }
    return mixture;
  }

  // The components' quantiles bracket the result. At a point mass, bisection ends at or just above
  // it, and a component's quantile gives the exact value.
  double quantile(double probability) const override {
    constexpr int kBisectionSteps = 24;
    double lower = kInfinity;
    double upper = -kInfinity;
    for (const WeightedDistribution& part : parts_) {
      const double component = part.distribution->quantile(probability);
      lower = std::min(lower, component);
      upper = std::max(upper, component);
    }
    if (lower == upper || cdf(lower) >= probability) return lower;
    for (int step = 0; step < kBisectionSteps; ++step) {
      const double middle = (lower + upper) / 2;
      (cdf(middle) >= probability ? upper : lower) = middle;
    }
    return locate_jump(lower, upper);
  }

 private:
  double locate_jump(double lower, double upper) const {
    constexpr double kMinJump = 1e-4;
    for (const WeightedDistribution& part : parts_) {
      const double below = part.distribution->cdf(lower);
      const double above = part.distribution->cdf(upper);
      if (above - below > kMinJump) return part.distribution->quantile((below + above) / 2);
    }
    return upper;
  }

  std::vector<WeightedDistribution> parts_;
};

}  // namespace

DistributionPtr make_distribution(std::function<double(double)> cdf,
                                  std::function<double(double)> quantile) {
  return std::make_shared<FunctionDistribution>(std::move(cdf), std::move(quantile));
}

DistributionPtr make_gamma_distribution(double mean, double squared_cv) {
  // The incomplete gamma function is slow for so narrow a distribution, which is normal anyway.
  constexpr double kNormalBelow = 1e-4;
  if (squared_cv < kNormalBelow) return make_normal_distribution(mean, square(mean) * squared_cv);
  const double dof = 2 / squared_cv;
  return make_distribution(
      [=](double run_value) {
        return run_value > 0 ? chi_squared_cdf(run_value * dof / mean, dof) : 0;
      },
      [=](double p) { return chi_squared_quantile(p, dof) * mean / dof; });
}

DistributionPtr make_mixture_distribution(std::vector<WeightedDistribution> parts) {
  if (parts.size() == 1) return parts[0].distribution;
  return std::make_shared<MixtureDistribution>(std::move(parts));
}

}  // namespace sonde::gp
