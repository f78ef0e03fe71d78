// The models of derived outputs.
#pragma once

#include <span>
#include <vector>

#include "sonde/base/error.h"
#include "sonde/model/derived/derived_output.h"
#include "sonde/model/fit/fit.h"

namespace sonde {

/// A formula has no value for a run. Only the user can say what it should be.
class UndefinedFormula : public InputError {
 public:
  using InputError::InputError;
};

struct Derivation {
  const Space& space;
  const ModelOptions& options;
  std::span<const Run> runs;
  /// One for each measured output, fitted to those runs.
  std::span<const ModelPtr> measured;
  /// One for each derived output, or none. Fits start from these.
  std::span<const StoredParameters> states;
  /// The states are of these very runs, so that the models are rebuilt as they were.
  bool restores = false;
  FallbackPolicy fallback_policy = FallbackPolicy::never;
};

/// One for each output. A measured output's model is used where it serves, and each other quantity
/// is fitted once. Throws UndefinedFormula.
std::vector<ModelPtr> derive_models(const Derivation& from, std::span<const DerivedOutput> outputs);

/// Each good run's value of the output's formula; for a probability, 1 or 0. Throws
/// UndefinedFormula.
Dataset make_derived_dataset(const Space& space, std::span<const Run> runs,
                             const DerivedOutput& output);

}  // namespace sonde
