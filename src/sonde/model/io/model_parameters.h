// The estimates from which a model is rebuilt, given its dataset, without estimating again.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sonde/model/io/process_parameters.h"
#include "sonde/model/io/stored_parameters.h"
#include "sonde/model/likelihood/likelihood.h"

namespace sonde {

struct LikelihoodParameters;

/// A tree: a mixture has `likelihoods`, and each of those a `process`, with `regimes` if it has
/// two.
struct ModelParameters {
  /// FittedModel::unit of each of the outputs that were fitted together.
  std::vector<double> units;
  /// A fallback depends on the data alone, so it has no other parameters and is fitted again.
  bool is_fallback = false;

  /// Has no components if the model has no process at this level.
  gp::ProcessParameters process;
  /// The lower and the upper regime, for which `process` is the classifier.
  std::vector<ModelParameters> regimes;

  /// In decreasing order of weight.
  std::vector<LikelihoodParameters> likelihoods;
  /// The run count when all likelihoods were last compared.
  double runs_at_selection = 0;
  /// A note for each likelihood that has failed since then.
  std::vector<std::string> failures;
};

struct LikelihoodParameters {
  /// See LikelihoodSpec::name.
  std::string name;
  double weight = 0;
  gp::Origin origin;
  ModelParameters fit;
};

/// Returns nullopt unless `stored` is from this version of the parameters.
std::optional<ModelParameters> parse_parameters(const StoredParameters& stored);

}  // namespace sonde
