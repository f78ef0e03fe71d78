// Sums of random events: counts, or amounts with a point mass at zero. The level is the log mean,
// and the dispersion is variance / mean. The Poisson quasi-likelihood is consistent for any true
// distribution (Wedderburn 1974).
#include <cmath>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/likelihood/likelihood.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

class QuasiPoissonLikelihood : public Likelihood {
 public:
  /// `event_size` is the size of a small event.
  QuasiPoissonLikelihood(const Origin& origin, double event_size)
      : origin_(origin), event_size_(event_size) {}

  // Half an event keeps the logarithm finite. Runs without events give no estimate of the
  // dispersion.
  WorkingPoint transform_data(const DesignPoint& design_point) const override {
    const double mean = origin_.distance(design_point.summary.mean);
    const double total = design_point.summary.count * mean + event_size_ / 2;
    return {{design_point.location,
             {design_point.summary.count, std::log(total / design_point.summary.count),
              mean > 0 ? design_point.summary.variance / mean : kNaN,
              mean > 0 ? design_point.summary.variance_dof : 0}},
            total};
  }

  double log_likelihood(const DesignPoint& design_point, const LatentState& latent) const override {
    const double mean = origin_.distance(design_point.summary.mean);
    const double gain = mean > 0 ? mean * (latent.level - std::log(mean) + 1) : 0;
    return design_point.summary.count * (gain - std::exp(latent.level)) / latent.dispersion;
  }

  double mean(const LatentState& latent) const override {
    return origin_.value(origin_.bounded_exp(latent.level));
  }
  double variance(const LatentState& latent) const override {
    return origin_.bounded_exp(latent.level) * latent.dispersion;
  }
  DistributionPtr make_run_distribution(const LatentState& latent) const override {
    const double mean =
        origin_.bounded_exp(latent.level + std::min(latent.level_variance, kMaxLevelVariance) / 2);
    return origin_.map_distribution(
        make_distance_distribution(mean, latent.dispersion + mean * latent.level_variance));
  }

 protected:
  const Origin& origin() const { return origin_; }
  virtual DistributionPtr make_distance_distribution(double mean, double dispersion) const = 0;

 private:
  /// With no observed event, the level's variance is large but lies entirely below the estimate.
  static constexpr double kMaxLevelVariance = 4;

  Origin origin_;
  double event_size_;
};

// Negative binomial, and Poisson in the limit of no extra dispersion.
class CountLikelihood : public QuasiPoissonLikelihood {
 public:
  explicit CountLikelihood(const Origin& origin) : QuasiPoissonLikelihood(origin, 1) {}

  LikelihoodTraits traits() const override {
    return {.description = "runs that count random events"};
  }
  bool is_in_support(double value) const override {
    return origin().distance(value) >= 0 && value == std::round(value);
  }

 private:
  DistributionPtr make_distance_distribution(double mean, double dispersion) const override {
    constexpr double kMinExcess = 1e-3;
    const double excess = std::max(dispersion - 1, kMinExcess);
    const auto cdf = [=](double count) {
      if (count < 0 || std::isinf(count)) return count < 0 ? 0.0 : 1.0;
      return beta_cdf(1 / (1 + excess), mean / excess, std::floor(count) + 1);
    };
    return make_distribution(cdf, [=](double p) {
      double below = -1;
      double above = std::ceil(mean);
      while (cdf(above) < p) above = 2 * above + 1;
      for (double middle = 0; (middle = std::floor((below + above) / 2)) > below && middle < above;)
        (cdf(middle) >= p ? above : below) = middle;
      return above;
    });
  }
};

// A Poisson number of exponential amounts: exact in its mass at zero, mean and variance.
class CompoundPoissonLikelihood : public QuasiPoissonLikelihood {
 public:
  explicit CompoundPoissonLikelihood(const Origin& origin)
      : QuasiPoissonLikelihood(origin, origin.median_distance / 4) {}

  LikelihoodTraits traits() const override {
    return {.description = "skewed noise and a mass at zero in " + origin().describe()};
  }
  bool is_in_support(double value) const override { return origin().distance(value) >= 0; }

 private:
  DistributionPtr make_distance_distribution(double mean, double dispersion) const override {
    const double nonzero_probability = -std::expm1(-2 * mean / dispersion);
    if (!(nonzero_probability > 0)) return make_normal_distribution(0, 0);
    const DistributionPtr amount = make_gamma_distribution(
        mean / nonzero_probability, nonzero_probability * (1 + dispersion / mean) - 1);
    return make_distribution(
        [=](double distance_value) {
          return distance_value < 0 ? 0
                                    : 1 - nonzero_probability * (1 - amount->cdf(distance_value));
        },
        [=](double p) {
          return p <= 1 - nonzero_probability ? 0
                                              : amount->quantile(1 - (1 - p) / nonzero_probability);
        });
  }
};

}  // namespace

LikelihoodPtr make_count_likelihood(const Origin& origin) {
  return std::make_shared<CountLikelihood>(origin);
}
LikelihoodPtr make_compound_poisson_likelihood(const Origin& origin) {
  return std::make_shared<CompoundPoissonLikelihood>(origin);
}

}  // namespace sonde::gp
