// Every choice of a fit that depends on the size of the data or on a switch.
#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/model/data/dataset.h"
#include "sonde/model/gp/conditioned_process.h"
#include "sonde/model/options.h"

namespace sonde {

/// The parts of the default model that can be disabled; bench/ablation measures each.
enum class OptionalPart {
  kernel_search,
  level_patterns,
  input_warping,
  log_inputs,
  projections,
  additive_weights,
  structure_averaging,
  log_link,
  shifted_log_link,
  reciprocal_link,
  softplus_link,
  queue_link,
  plateau_detection,
  outlier_screen,
  student_t_likelihood,
  lognormal_likelihood,
  log_sinh_likelihood,
  gamma_likelihood,
  count_likelihood,
  compound_poisson_likelihood,
  two_regime_likelihood,
  likelihood_averaging,
  standard_error_penalty,
  noise_given_mean,
  noise_refit,
  noise_kurtosis,
  repeated_search_passes,
  hyperparameter_uncertainty,
  condensation,
  mixture_reduction,
};

namespace gp {

/// A search of structures or likelihoods is repeated when the run count has grown by this factor.
inline constexpr double kSearchGrowth = 1.5;

struct FitPlan {
  /// Searches are cheap and warm starts unreliable, so every fit searches from several starts.
  bool is_small = true;
  /// Structures and likelihoods are compared on at most this many points at a time.
  Index max_search_points = 0;
  /// The same, for the final estimate of the hyperparameters.
  Index max_refinement_points = 0;
  /// Limits on the components of the mixtures. Prediction time is proportional to their product.
  std::size_t max_structure_count = 1;
  std::size_t max_likelihood_count = 1;
  /// The approximations of the final model and of intermediate steps; nullopt if exact.
  std::optional<SparseOptions> sparse;
  std::optional<SparseOptions> working_sparse;
  std::vector<OptionalPart> disabled_parts;

  bool uses(OptionalPart part) const;
};

FitPlan make_fit_plan(const Space& space, const Dataset& dataset, const ModelOptions& options);

}  // namespace gp
}  // namespace sonde
