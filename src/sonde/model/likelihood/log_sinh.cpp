// A run is normal after the log-sinh transform (Wang et al. 2012, up to constants), which is
// logarithmic near the origin and linear far from it. Small values are resolved at their own scale,
// and large linear trends stay linear.
#include <cmath>

#include "sonde/model/gp/vector_math.h"
#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/likelihood/likelihood.h"

namespace sonde::gp {
namespace {

// The seven-point Gauss-Hermite rule, padded to a whole number of vector lanes.
using Nodes = Eigen::Array<double, 8, 1>;
constexpr double kHermiteNodes[] = {0,
                                    0,
                                    -1.1544053947399682,
                                    1.1544053947399682,
                                    -2.3667594107345415,
                                    2.3667594107345415,
                                    -3.7504397177257425,
                                    3.7504397177257425};
constexpr double kHermiteWeights[] = {16.0 / 70,          16.0 / 70,          0.2401231786050127,
                                      0.2401231786050127, 0.0307571239675865, 0.0307571239675865,
                                      0.0005482688559722, 0.0005482688559722};

class LogSinhLikelihood : public Likelihood {
 public:
  /// `transition` is the distance at which the transform changes from logarithmic to linear.
  LogSinhLikelihood(const Origin& origin, double transition)
      : origin_(origin), transition_(transition) {}

  LikelihoodTraits traits() const override {
    const bool logarithm = transition_ > origin_.max_distance;
    return {.description = (logarithm ? "normal noise in the logarithm of "
                                      : "normal noise in a softened logarithm of ") +
                           origin_.describe(),
            .scale = logarithm ? WorkingScale::logarithm : WorkingScale::other,
            .gaussian = true,
            .unbiased = false};
  }
  bool is_in_support(double value) const override { return origin_.distance(value) > 0; }

  WorkingPoint transform_data(const DesignPoint& design_point) const override {
    std::vector<Replicate> runs = design_point.replicates;
    for (Replicate& run : runs)
      run.value = apply_log_sinh(origin_.distance(run.value), transition_);
    return {make_design_point(design_point.location, std::move(runs)),
            1.0 * design_point.summary.count};
  }

  double mean(const LatentState& latent) const override {
    return origin_.value(average(compute_distances(latent)));
  }
  double variance(const LatentState& latent) const override {
    const Nodes distances = compute_distances(latent);
    return average((distances - average(distances)).square());
  }
  DistributionPtr make_run_distribution(const LatentState& latent) const override {
    const DistributionPtr working =
        make_normal_distribution(latent.level, latent.dispersion + latent.level_variance);
    const double transition = transition_;
    return origin_.map_distribution(make_distribution(
        [=](double distance_value) {
          return distance_value > 0 ? working->cdf(apply_log_sinh(distance_value, transition)) : 0;
        },
        [=](double p) { return transition * softplus(working->quantile(p)); }));
  }

 private:
  /// The inverse of transition * softplus(working).
  static double apply_log_sinh(double distance, double transition) {
    return distance / transition + std::log(-std::expm1(-distance / transition));
  }

  static double average(const Nodes& values) {
    return (Nodes::Map(kHermiteWeights) * values).sum();
  }

  /// The distance from the origin at each node of the quadrature.
  Nodes compute_distances(const LatentState& latent) const {
    Nodes values;
    vectorized([out = values.data(), level = latent.level, sd = std::sqrt(latent.dispersion)] {
#pragma omp simd simdlen(8)
      for (int k = 0; k < 8; ++k) out[k] = softplus(level + kHermiteNodes[k] * sd);
    });
    return transition_ * values;
  }

  Origin origin_;
  double transition_;
};

}  // namespace

LikelihoodPtr make_lognormal_likelihood(const Origin& origin) {
  // The linear part then applies only in extrapolation, which it bounds.
  constexpr double kTransitionMultiple = 4;
  return std::make_shared<LogSinhLikelihood>(origin, kTransitionMultiple * origin.max_distance);
}

LikelihoodPtr make_log_sinh_likelihood(const Origin& origin) {
  // The upper 90% of the range is nearly untransformed.
  constexpr double kTransitionFraction = 0.1;
  return std::make_shared<LogSinhLikelihood>(origin, kTransitionFraction * origin.max_distance);
}

}  // namespace sonde::gp
