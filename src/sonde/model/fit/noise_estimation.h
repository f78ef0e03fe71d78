// The noise estimation steps shared by the textbook and the averaged models.
#pragma once

#include "sonde/model/io/process_parameters.h"

namespace sonde::gp {

/// Sets the estimate's noise from its baseline, by the rule `kind`. `mean` may be empty.
void update_noise(const Problem& problem, const ReplicationNoise& replication_noise, NoiseKind kind,
                  const MeanFit& mean, ProcessParameters& estimate);

/// For a quasi-likelihood with few replicates, moves each group's dispersion to its Pearson
/// estimate from `mean`. Returns true if some changed by over a factor of 2.
bool rescale_dispersion(const Problem& problem, const ReplicationNoise& replication_noise,
                        const MeanFit& mean, ProcessParameters& estimate);

/// Assigns one noise multiplier to each group with few replicates, and returns the multipliers'
/// priors.
std::vector<Prior> add_noise_multipliers(const Problem& problem,
                                         const ReplicationNoise& replication_noise, NoiseKind kind,
                                         Observations& data);

/// Applies the estimated multipliers of add_noise_multipliers to the variances in `estimate`.
void absorb_noise_multipliers(const Problem& problem, const Covariance& fitted,
                              const Observations& data, ProcessParameters& estimate);

}  // namespace sonde::gp
