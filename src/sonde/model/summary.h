// The description and diagnostics of a fitted model.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "sonde/base/numbers.h"

namespace sonde {

struct StructureWeight {
  std::string description;
  double weight = 0;
};

struct LevelCorrelations {
  /// The factor's name; "outputs" for jointly fitted outputs.
  std::string factor;
  std::vector<std::string> levels;
  std::vector<std::vector<double>> matrix;
};

/// How a fidelity depends on the one below it: upper = scale * lower + a discrepancy.
struct FidelityLink {
  double scale = 1;
  double correlation = 0;
};

struct ModelSummary {
  /// For a mixture, that of the structure with the largest weight.
  std::string description;
  /// The structures of a mixture, in decreasing order of weight; empty for a single one.
  std::vector<StructureWeight> structures;
  /// "variance", "lengthscale.NAME", "theta.NAME", "nugget", "coefficient.TERM" and the like.
  std::map<std::string, double> hyperparameters;
  std::vector<LevelCorrelations> level_correlations;
  /// Entry i links fidelity i + 1 to fidelity i.
  std::vector<FidelityLink> fidelity_links;
  double log_likelihood = kNaN;
  /// The relative jitter added to the covariance's diagonal.
  double jitter = 0;
  bool sparse = false;
  /// The output has no noise, and is interpolated.
  bool deterministic = false;
  /// Information for the user, in complete sentences.
  std::vector<std::string> notes;
  /// Numerical failures that make the fit unreliable, in complete sentences.
  std::vector<std::string> warnings;
  /// The entry of `warnings` that says why a simpler model replaced the requested one, if it did.
  std::string fallback_warning;

  /// Appends the warnings of a part of the model that are not yet listed.
  void add_warnings(const ModelSummary& part) {
    for (const std::string& warning : part.warnings) {
      if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
    }
  }
};

}  // namespace sonde
