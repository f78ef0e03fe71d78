// The estimates of a Gaussian-process model.
#pragma once

#include <vector>

#include "sonde/model/fit/structure.h"
#include "sonde/model/gp/optimizer.h"

namespace sonde::gp {

/// Extent of the structure search around the warm start. Without a warm start it is always
/// thorough.
enum class SearchExtent { none, local, thorough };

struct ComponentParameters {
  Structure structure;
  Vector parameters;
  double weight = 1;
  /// One for each group.
  std::vector<Link> links;
  /// The points' Gaussian pseudo-observations; empty if the link needs none.
  Vector pseudo_values;
  Vector pseudo_noise;
};

struct ProcessParameters {
  /// In decreasing order of weight.
  std::vector<ComponentParameters> components;
  /// Of one run at each point, as the fit used it.
  Vector run_variance;
  Vector shared_noise;
  /// Problem::mean; not stored. A further search on the same data reuses the noise.
  Vector observed_mean;
  NoiseParameters noise;
  /// The hyperparameters of the noise before it followed the mean, as a start for the next fit.
  Vector replicated_noise;
  /// The fit needed no smooth model of the noise, so `noise` has only its baseline.
  bool noise_is_deferred = false;
  double log_likelihood = kNaN;
  TerminationStatus status = TerminationStatus::converged;
  /// The run count at the last structure search.
  double runs_at_search = 0;
};

/// The noise of the points' means that goes with an estimate's variances.
MeanNoise compute_mean_noise(const Problem& problem, const ProcessParameters& estimate);

}  // namespace sonde::gp
