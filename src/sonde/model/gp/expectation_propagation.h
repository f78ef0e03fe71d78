// Expectation propagation (EP; Minka 2001). Non-Gaussian data, such as a mean observed through a
// link or a sample variance, are replaced by Gaussian pseudo-observations (site approximations)
// that match each marginal posterior's mean and variance.
#pragma once

#include <functional>
#include <optional>

#include "sonde/model/gp/conditioned_process.h"

namespace sonde::gp {

/// How each datum depends on the field's value at its point.
struct SiteLikelihood {
  /// Null if the observations are Gaussian.
  std::function<double(Index site, double latent)> log_density;
  /// For a site whose approximation is exact, log(density / approximate density); NaN for the
  /// others. Empty if there are none.
  Vector exact_offset;
  /// Lower bound on a site's precision, which moment matching can make negative.
  double min_precision = 0.01;
};

struct EpSweep {
  /// Log likelihood of the data minus that of the pseudo-observations before the sweep.
  double log_correction = 0;
  /// Change of the marginal posteriors in standard deviations: root mean square, and sum. The sum
  /// detects a common shift that is small at each point.
  double change = 0;
  double drift = 0;
};

/// One parallel update of all sites. Row i of `data` is site `sites[i]` of `likelihood`.
EpSweep run_ep_sweep(const SiteLikelihood& likelihood, const Rows& sites,
                     const ConditionedProcess& process, Observations& data,
                     Workspace* workspace = nullptr);

struct EpResult {
  ConditionedProcess process;
  /// See EpSweep.
  double log_correction = 0;
  Workspace workspace;
  bool converged = false;
};

inline constexpr int kMaxEpSweeps = 8;

/// Sweeps until convergence or `max_sweeps`, and conditions on the last pseudo-observations.
EpResult run_ep(const SiteLikelihood& likelihood, const Rows& sites, const Covariance& covariance,
                Observations& data, int max_sweeps, std::optional<SparseOptions> sparsity = {});

}  // namespace sonde::gp
