// The candidate likelihoods of the default model.
#pragma once

#include <span>

#include "sonde/model/data/run_values.h"
#include "sonde/model/fit/fit_plan.h"
#include "sonde/model/fit/fit_task.h"

namespace sonde::gp {

struct LikelihoodSpec {
  /// Its key in a stored fit.
  const char* name;
  /// The origin to use; nullopt if the likelihood does not apply to the runs.
  std::optional<Origin> (*find_origin)(const RunValues&);
  FitResult (*make)(const FitTask&, const Origin&);
  /// Nullopt if it cannot be disabled.
  std::optional<OptionalPart> part;
  /// Whether it can model runs that share their random numbers.
  bool supports_common_random_numbers = false;
  /// Whether the structure search tries links, so that the base structure's score is a poor guide.
  bool has_links = false;
  /// A regime may have no runs of some fidelity.
  bool supports_fidelities = true;
};

/// The first is the normal likelihood, which is used if no other applies. If cross-validation is
/// not possible, the first that applies is used.
std::span<const LikelihoodSpec> get_likelihood_specs();

}  // namespace sonde::gp
