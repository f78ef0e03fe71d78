#include "sonde/optimize/point_evaluation.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/predict/posterior.h"
#include "sonde/optimize/incumbent.h"

namespace sonde {

double compute_feasibility(const Objective& goal, std::span<const Prediction> outputs) {
  double feasible = 1;
  for (const std::size_t o : get_constrained_outputs(goal))
    feasible *= std::exp(compute_log_feasibility(goal.subject_to, o, outputs[o]));
  return feasible;
}

PointEvaluation evaluate_point(const StudyContext& context, const Objective& goal,
                               const Point& point) {
  PointEvaluation evaluation{point};
  const Location location{point, context.space.top_fidelity()};
  for (const ModelPtr& model : context.models) {
    evaluation.outputs.push_back(model->predict({&location, 1}).front());
  }
  evaluation.feasible = compute_feasibility(goal, evaluation.outputs);
  return evaluation;
}

std::optional<Point> get_allowed_start(const Space& space) {
  std::optional<Point> start = space.start();
  if (!start) return std::nullopt;
  const Point held = space.solve_dependent_factors(*start);
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (!space.varies(j)) (*start)[j] = held[j];
  }
  return space.allows(*start) ? start : std::nullopt;
}

Prediction subtract_predictions(const Objective& goal, const Prediction& from, const Prediction& to,
                                double correlation) {
  const Prediction& plus = goal.sense == Sense::minimize ? from : to;
  const Prediction& minus = goal.sense == Sense::minimize ? to : from;
  const double scale = std::sqrt(plus.variance) * std::sqrt(minus.variance);
  // The size of a difference of errors. Two asymmetric intervals lean the same way where their
  // errors are shared, and only the rest of each error can take the side that widens the
  // difference.
  const double shared = std::max(correlation, 0.0);
  const auto combine_half_widths = [&](double half_width, double same_side, double other_side) {
    const double other = std::lerp(other_side, same_side, shared);
    return std::hypot(half_width - correlation * other, std::sqrt(1 - square(correlation)) * other);
  };
  return {.mean = plus.mean - minus.mean,
          .variance = std::max(0.0, plus.variance + minus.variance - 2 * correlation * scale),
          .lower_margin = combine_half_widths(plus.get_lower_margin(), minus.get_lower_margin(),
                                              minus.get_upper_margin()),
          .upper_margin = combine_half_widths(plus.get_upper_margin(), minus.get_upper_margin(),
                                              minus.get_lower_margin()),
          .unit = plus.unit};
}

Prediction estimate_improvement(const FittedModel& model, const Objective& goal,
                                const Location& from, const Location& to) {
  if (from == to) return {};
  const std::unique_ptr<Posterior> posterior = model.compute_posterior(std::vector{from, to});
  const std::vector<Prediction>& ends = posterior->get_marginals();
  const double scale = std::sqrt(ends[0].variance) * std::sqrt(ends[1].variance);
  const double correlation =
      scale > 0 ? posterior->compute_covariance({0, 1}, {1, 1})(0, 0) / scale : 0;
  return subtract_predictions(goal, ends[0], ends[1], std::clamp(correlation, -1.0, 1.0));
}

Prediction estimate_improvement(const StudyContext& context, const Objective& goal,
                                const Point& from, const Point& to) {
  const int top = context.space.top_fidelity();
  return estimate_improvement(*context.models[goal.output], goal, {from, top}, {to, top});
}

}  // namespace sonde
