// A run gives 1 or 0, and the level is the logarithm of the odds.
#include <cmath>
#include <numbers>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/likelihood/likelihood.h"

namespace sonde::gp {
namespace {

double logistic_probability(double log_odds) { return 1 / (1 + std::exp(-log_odds)); }

class BernoulliLikelihood : public Likelihood {
 public:
  /// The level is the logarithm of the odds over `steepness`.
  explicit BernoulliLikelihood(double steepness) : steepness_(steepness) {}

  LikelihoodTraits traits() const override {
    return {.description = "runs that give 0 or 1", .scale = WorkingScale::log_odds};
  }
  bool is_in_support(double value) const override { return value == 0 || value == 1; }

  // A pseudo-count of 0.5 keeps the odds finite.
  WorkingPoint transform_data(const DesignPoint& design_point) const override {
    const double count = design_point.summary.count;
    const double probability = (count * design_point.summary.mean + 0.5) / (count + 1);
    return {{design_point.location,
             {design_point.summary.count, std::log(probability / (1 - probability)), 1, kInfinity}},
            count * probability * (1 - probability)};
  }

  double log_likelihood(const DesignPoint& design_point, const LatentState& latent) const override {
    const double log_odds = steepness_ * latent.level;
    const double log_total = std::max(log_odds, 0.0) + std::log1p(std::exp(-std::abs(log_odds)));
    return design_point.summary.count * (design_point.summary.mean * log_odds - log_total);
  }

  double mean(const LatentState& latent) const override {
    return logistic_probability(steepness_ * latent.level);
  }
  double variance(const LatentState& latent) const override {
    return mean(latent) * mean({-latent.level});
  }
  // Probit approximation of the logistic-normal integral (MacKay 1992).
  DistributionPtr make_run_distribution(const LatentState& latent) const override {
    const double zero = mean({-latent.level / std::sqrt(1 + std::numbers::pi * square(steepness_) *
                                                                latent.level_variance / 8)});
    return make_distribution([=](double value) { return value < 0   ? 0
                                                        : value < 1 ? zero
                                                                    : 1; },
                             [=](double p) { return p <= zero ? 0.0 : 1.0; });
  }

 private:
  double steepness_;
};

}  // namespace

LikelihoodPtr make_bernoulli_likelihood(const Origin& /*unused*/) {
  return std::make_shared<BernoulliLikelihood>(1);
}

LikelihoodPtr make_step_likelihood() {
  // The latent process varies by a few units over a range, so the transition takes about 1% of one.
  constexpr double kJumpSteepness = 30;
  return std::make_shared<BernoulliLikelihood>(kJumpSteepness);
}

}  // namespace sonde::gp
