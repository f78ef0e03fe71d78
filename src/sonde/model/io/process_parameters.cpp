#include "sonde/model/io/process_parameters.h"

namespace sonde::gp {

MeanNoise compute_mean_noise(const Problem& problem, const ProcessParameters& estimate) {
  if (problem.options.noise == NoiseKind::sample && estimate.shared_noise.size() > 0) {
    if (std::optional<MeanNoise> paired = compute_paired_sample_noise(problem))
      return std::move(*paired);
  }
  MeanNoise noise = compute_mean_noise(problem, estimate.run_variance, estimate.shared_noise);
  noise.fitted = estimate.noise.fitted_mean;
  return noise;
}

}  // namespace sonde::gp
