// Evaluation of a point, and its comparison with the start point.
#pragma once

#include <optional>
#include <vector>

#include "sonde/policy/objective.h"
#include "sonde/policy/study_context.h"

namespace sonde {

/// The models' predictions at one setting, at the top fidelity.
struct PointEvaluation {
  Point point;
  /// One for each output.
  std::vector<Prediction> outputs;
  /// The probability that every constraint holds.
  double feasible = 1;
};

/// The probability that every constraint holds, given a prediction for each output.
double compute_feasibility(const Objective& goal, std::span<const Prediction> outputs);

PointEvaluation evaluate_point(const StudyContext& context, const Objective& goal,
                               const Point& point);

/// The worse end of the objective's interval, times its sign.
inline double get_pessimistic_bound(const Objective& goal, const Prediction& prediction) {
  return goal.sense == Sense::minimize ? prediction.upper() : -prediction.lower();
}

/// Space::start, with the factors that are held at the values that they are held at. Nothing if
/// there is none, or if it is then not allowed.
std::optional<Point> get_allowed_start(const Space& space);

/// The improvement of the objective from `from` to `to`, whose errors have this correlation.
Prediction subtract_predictions(const Objective& goal, const Prediction& from, const Prediction& to,
                                double correlation);

/// The improvement by `model`, which is the objective's. Errors that the points share cancel.
Prediction estimate_improvement(const FittedModel& model, const Objective& goal,
                                const Location& from, const Location& to);
Prediction estimate_improvement(const StudyContext& context, const Objective& goal,
                                const Point& from, const Point& to);

}  // namespace sonde
