// The recommended point: the models' incumbent, unless the observed runs contradict it.
#pragma once

#include <vector>

#include "sonde/optimize/point_evaluation.h"
#include "sonde/optimize/search_options.h"

namespace sonde {

/// Where a factor of the true optimum may lie.
struct FactorInterval {
  /// For a numeric factor: an interval that holds it with a probability of about 90%.
  double lower = 0;
  double upper = 0;
  /// For a qualitative factor: the probability that each level is the best.
  std::vector<double> level_probabilities;
};

struct Optimum : PointEvaluation {
  /// The objective at `point` by the study's global model; `outputs` may use the local one.
  Prediction global_prediction;
  /// The probability that each constraint holds at `point`.
  std::vector<double> constraint_probabilities;
  /// False if no setting is more likely feasible than not; `point` is then the nearest to being so.
  bool likely_feasible = true;
  /// By how much the true optimum is expected to beat `point`, in the objective's units.
  double expected_regret = 0;
  /// Whether `expected_regret` and `factors` are restricted to the trust region.
  bool is_local = false;
  /// One for each factor.
  std::vector<FactorInterval> factors;
  /// The start point, if any, and the improvement of `point` over it.
  std::optional<PointEvaluation> start;
  Prediction improvement;
};

/// Searches the allowed region, less the part where runs fail. Needs models.
Optimum find_optimum(const StudyContext& study, const Objective& goal,
                     const OptimumOptions& options = {}, const SearchOptions& search_options = {});

}  // namespace sonde
