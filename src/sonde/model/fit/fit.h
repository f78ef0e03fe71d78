// Fits the model that the options name. A fit uses no random numbers, and does not depend on the
// number of threads.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/model/io/stored_parameters.h"
#include "sonde/model/model.h"

namespace sonde {

struct OptionProblem {
  /// Below `model`, such as "fixed.lengthscales".
  std::string key;
  /// The error, and how to fix it.
  std::string message;
};

/// Why these options cannot be used on this space, if they cannot.
std::optional<OptionProblem> check_model_options(const Space& space, const ModelOptions& options);

/// Whether the options select the default model, with its choice of likelihoods.
bool is_default_model(const ModelOptions& options);

/// When a simpler model replaces one that cannot be fitted; see ModelSummary::fallback_warning.
enum class FallbackPolicy {
  never,
  /// After a numerical failure, but not for data that are invalid for the chosen kind.
  if_numerical,
  always,
};

/// Fits each output alone, or all together with `joint_outputs`. Each dataset needs a design point.
/// `warm_starts` has the parameters of an earlier fit of each output, or is empty; any that do not
/// match are ignored. Throws InputError if the data are invalid for this kind of model, as with the
/// logarithm of a negative mean.
std::vector<ModelPtr> fit_models(const Space& space, std::vector<Dataset> datasets,
                                 const ModelOptions& options,
                                 std::span<const StoredParameters> warm_starts = {},
                                 FallbackPolicy fallback = FallbackPolicy::never);

/// The models that gave `stored`, bit for bit, from the same space, datasets and options. Empty if
/// any parameters do not match them or are of another version.
std::vector<ModelPtr> restore_models(const Space& space, std::vector<Dataset> datasets,
                                     const ModelOptions& options,
                                     std::span<const StoredParameters> stored,
                                     FallbackPolicy fallback = FallbackPolicy::never);

/// fit_models for one output.
ModelPtr fit_model(const Space& space, Dataset dataset, const ModelOptions& options,
                   const StoredParameters& warm_start = {});
/// restore_models for one output; null if `stored` does not match.
ModelPtr restore_model(const Space& space, Dataset dataset, const ModelOptions& options,
                       const StoredParameters& stored);

}  // namespace sonde
