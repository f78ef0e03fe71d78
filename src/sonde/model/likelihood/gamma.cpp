// A run's distance from an origin is gamma distributed. The level is the log mean, and the
// dispersion is the squared coefficient of variation. The likelihood depends only on the runs'
// mean, so the fit is consistent for any true distribution.
#include <cmath>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/likelihood/likelihood.h"

namespace sonde::gp {
namespace {

class GammaLikelihood : public Likelihood {
 public:
  explicit GammaLikelihood(const Origin& origin) : origin_(origin) {}

  LikelihoodTraits traits() const override {
    return {.description = "skewed (gamma) noise in proportion to " + origin_.describe(),
            .scale = WorkingScale::logarithm};
  }
  bool is_in_support(double value) const override { return origin_.distance(value) > 0; }

  WorkingPoint transform_data(const DesignPoint& design_point) const override {
    const double count = design_point.summary.count;
    const double mean = origin_.distance(design_point.summary.mean);
    WorkingPoint working{{design_point.location, design_point.summary}, count};
    working.design_point.summary.mean = std::log(mean);
    if (count < 2) return working;
    // A few runs understate the variance; their mean deviance is d + d^2 (n + 1) / 6n for a
    // dispersion d.
    double deviance = 0;
    for (const Replicate& run : design_point.replicates) {
      const double excess = origin_.distance(run.value) / mean - 1;
      deviance += 2 * (excess - std::log(origin_.distance(run.value) / mean)) / (count - 1);
    }
    const double curvature = (count + 1) / (6 * count);
    working.design_point.summary.variance =
        2 * deviance / (1 + std::sqrt(1 + 4 * curvature * deviance));
    return working;
  }

  double log_likelihood(const DesignPoint& design_point, const LatentState& latent) const override {
    const double log_ratio = std::log(origin_.distance(design_point.summary.mean)) - latent.level;
    return design_point.summary.count * (log_ratio - std::expm1(log_ratio)) / latent.dispersion;
  }

  double mean(const LatentState& latent) const override {
    return origin_.value(origin_.bounded_exp(latent.level));
  }
  double variance(const LatentState& latent) const override {
    return square(origin_.bounded_exp(latent.level)) * latent.dispersion;
  }
  DistributionPtr make_run_distribution(const LatentState& latent) const override {
    return origin_.map_distribution(make_gamma_distribution(
        origin_.bounded_exp(latent.level + latent.level_variance / 2),
        latent.dispersion + (1 + latent.dispersion) * latent.level_variance));
  }

 private:
  Origin origin_;
};

}  // namespace

LikelihoodPtr make_gamma_likelihood(const Origin& origin) {
  return std::make_shared<GammaLikelihood>(origin);
}

}  // namespace sonde::gp
