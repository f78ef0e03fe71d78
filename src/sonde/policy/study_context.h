#pragma once

#include <span>
#include <vector>

#include "sonde/model/model.h"
#include "sonde/space/run.h"

namespace sonde {

/// The study state that the policy reads. It refers to its parts, and must not outlive them.
struct StudyContext {
  const Space& space;
  const ModelOptions& model_options;
  /// Good, failed and pending.
  std::span<const Run> runs;
  /// One for each output; empty until there is a fit.
  std::span<const ModelPtr> models;
  /// Of one run at each fidelity: NaN where it is yet to be measured, and all 1 if empty.
  std::vector<double> costs;
  /// Each output's Accuracy::rmse at the fit before `models`; empty if there was none.
  std::vector<double> previous_rmse;
  /// Spent so far, for the time budget.
  double seconds = 0;
  /// The outputs whose runs all follow one sample path, because no seed reaches the simulator.
  std::vector<std::size_t> single_path_outputs;
};

}  // namespace sonde
