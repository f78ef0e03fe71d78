// A run is the level plus normal noise.
#include "sonde/model/likelihood/likelihood.h"

namespace sonde::gp {
namespace {

class NormalLikelihood : public Likelihood {
 public:
  LikelihoodTraits traits() const override {
    return {.description = "normal noise", .scale = WorkingScale::identity, .gaussian = true};
  }
  WorkingPoint transform_data(const DesignPoint& design_point) const override {
    return {design_point, 1.0 * design_point.summary.count};
  }
  double mean(const LatentState& latent) const override { return latent.level; }
  double variance(const LatentState& latent) const override { return latent.dispersion; }
  DistributionPtr make_run_distribution(const LatentState& latent) const override {
    return make_normal_distribution(latent.level, latent.dispersion + latent.level_variance);
  }
};

}  // namespace

LikelihoodPtr make_normal_likelihood(const Origin& /*unused*/) {
  return std::make_shared<NormalLikelihood>();
}

}  // namespace sonde::gp
