#include "sonde/model/fit/noise_estimation.h"

#include <cmath>
#include <utility>

namespace sonde::gp {

void update_noise(const Problem& problem, const ReplicationNoise& replication_noise, NoiseKind kind,
                  const MeanFit& mean, ProcessParameters& estimate) {
  const Vector baseline = estimate.noise.baseline;
  const Vector warm = estimate.noise.parameters;
  estimate.noise = {.baseline = baseline};
  estimate.noise_is_deferred = kind != NoiseKind::pooled;
  estimate.run_variance = compute_run_variances(problem, replication_noise, kind, baseline, [&] {
    estimate.noise = estimate_noise(problem, replication_noise, baseline, mean, warm);
    estimate.noise_is_deferred = false;
    Vector variance = NoiseProcess(problem, estimate.noise).predict_design_variance();
    // A single run's weight must not depend on its own residual, which would bias a skewed mean.
    for (Index k = 0; k < estimate.noise.rows.size(); ++k) {
      const auto i = static_cast<Index>(estimate.noise.rows[k]);
      if (replication_noise.dof[i] == 0)
        variance[i] *= std::exp(std::exchange(estimate.noise.loo_shift[k], 0.0));
    }
    return variance;
  });
  estimate.shared_noise =
      estimate_shared_noise(problem, estimate.run_variance, estimate.shared_noise);
}

bool rescale_dispersion(const Problem& problem, const ReplicationNoise& replication_noise,
                        const MeanFit& mean, ProcessParameters& estimate) {
  const ObservationModel& model = problem.observation_model;
  if (!model.compute_residual || std::isfinite(model.tail_dof) || mean.residual.size() == 0)
    return false;
  bool has_changed = false;
  for (std::size_t g = 0; g < problem.groups.size(); ++g) {
    if (!replication_noise.groups[g].has_few_replicates) continue;
    // The fixed-point step of the normal pseudo-likelihood.
    double observed = 0;
    double expected = 0;
    for (const Index i : problem.groups[g].rows) {
      const double noise = estimate.run_variance[i] / mean.exposure[i];
      const double total = noise + mean.prediction_variance[i];
      observed += noise / total * square(mean.residual[i]) / total;
      expected += noise / total;
    }
    const double ratio = observed / expected;
    if (!(ratio > 0 && std::isfinite(ratio))) continue;
    for (const Index i : problem.groups[g].rows) estimate.run_variance[i] *= ratio;
    estimate.noise.baseline[static_cast<Index>(g)] *= ratio;
    has_changed = has_changed || std::abs(std::log2(ratio)) > 1;
  }
  return has_changed;
}

std::vector<Prior> add_noise_multipliers(const Problem& problem,
                                         const ReplicationNoise& replication_noise, NoiseKind kind,
                                         Observations& data) {
  std::vector<Prior> priors;
  if (data.is_correlated()) return priors;
  data.noise_multiplier = Eigen::VectorXi::Constant(problem.size(), -1);
  for (std::size_t g = 0; g < problem.groups.size(); ++g) {
    if (!replication_noise.groups[g].has_few_replicates) continue;
    for (const Index i : problem.groups[g].rows) {
      if (!uses_own_variance(replication_noise, kind, i)) {
        data.noise_multiplier[i] = static_cast<int>(priors.size());
      }
    }
    priors.push_back(replication_noise.groups[g].get_multiplier_prior());
  }
  return priors;
}

void absorb_noise_multipliers(const Problem& problem, const Covariance& fitted,
                              const Observations& data, ProcessParameters& estimate) {
  if (fitted.model().noise_multipliers.empty()) return;
  for (std::size_t g = 0; g < problem.groups.size(); ++g) {
    double multiplier = 1;
    for (const Index i : problem.groups[g].rows) {
      if (data.noise_multiplier[i] < 0) continue;
      const Index parameter = fitted.model().noise_multipliers[data.noise_multiplier[i]];
      multiplier = std::exp(fitted.parameters()[parameter]);
      estimate.run_variance[i] *= multiplier;
    }
    estimate.noise.baseline[static_cast<Index>(g)] *= multiplier;
  }
}

}  // namespace sonde::gp
