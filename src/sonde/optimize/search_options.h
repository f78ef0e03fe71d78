// The optional parts of the search for an optimum. No study key sets them: bench/ablation turns
// each off in turn to measure its effect on regret.
#pragma once

namespace sonde {

struct SearchOptions {
  /// Also disables the parts below it, up to `line_search`.
  bool trust_region = true;
  bool compressed_model = true;
  bool local_model = true;
  /// Uses the local model only if its leave-one-out errors compete with the global model's.
  bool loo_selection = true;
  /// The local model's noise grows with the global model's predicted loss.
  bool high_loss_noise = true;
  /// The local model has a gradient and a curvature that are common to all factors.
  bool pooled_features = true;
  /// A step from the median of the latest batch competes with one from the best design point.
  bool second_start = true;
  /// Refits the local model at the end of the step.
  bool second_step = true;
  /// Large batches start each new point with several runs.
  bool initial_replications = true;
  bool line_search = true;
  bool confirmation_batch = true;
};

}  // namespace sonde
