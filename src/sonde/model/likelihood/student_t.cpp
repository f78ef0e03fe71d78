// Student's t noise, which is robust to single outliers.
#include <cmath>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/model/likelihood/likelihood.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

// The smallest degrees of freedom at which a sample variance is still informative about the
// dispersion.
constexpr double kTailDof = 4;
constexpr double kScalePerVariance = (kTailDof - 2) / kTailDof;

class StudentTLikelihood : public Likelihood {
 public:
  LikelihoodTraits traits() const override {
    return {.description = "heavy-tailed noise", .unbiased = false, .tail_dof = kTailDof};
  }
  WorkingPoint transform_data(const DesignPoint& design_point) const override {
    return {design_point, 1.0 * design_point.summary.count};
  }

  // Replications that agree are not outliers. So the mean of several runs is treated as normal,
  // with the posterior mean of their variance.
  double log_likelihood(const DesignPoint& design_point, const LatentState& latent) const override {
    const ReplicationSummary& runs = design_point.summary;
    const double scale_term = kTailDof * kScalePerVariance * latent.dispersion;
    const double squared = square(runs.mean - latent.level);
    if (runs.count == 1) return -0.5 * (kTailDof + 1) * std::log1p(squared / scale_term);
    const double variance =
        (scale_term + runs.variance_dof * runs.variance) / (kTailDof - 2 + runs.variance_dof);
    return -0.5 * runs.count * squared / variance;
  }

  double mean(const LatentState& latent) const override { return latent.level; }
  double variance(const LatentState& latent) const override { return latent.dispersion; }
  DistributionPtr make_run_distribution(const LatentState& latent) const override {
    const double center = latent.level;
    const double scale = std::sqrt(kScalePerVariance * latent.dispersion + latent.level_variance);
    return make_distribution(
        [=](double value) { return student_cdf((value - center) / scale, kTailDof); },
        [=](double p) { return center + scale * student_quantile(p, kTailDof); });
  }
};

}  // namespace

LikelihoodPtr make_student_t_likelihood(const Origin& /*unused*/) {
  return std::make_shared<StudentTLikelihood>();
}

}  // namespace sonde::gp
