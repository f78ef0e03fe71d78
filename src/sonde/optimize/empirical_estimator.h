// Combines model predictions with the runs at the same point. The model is usually more precise,
// but the runs prevail where they contradict it.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "sonde/optimize/point_evaluation.h"
#include "sonde/optimize/trust_region.h"

namespace sonde {

/// The prediction, moved towards the mean of the runs at its setting if they contradict it.
Prediction reconcile_prediction(Prediction prediction, const ReplicationSummary& runs,
                                double tolerance);

class EmpiricalEstimator {
 public:
  /// The arguments must outlive it.
  EmpiricalEstimator(const StudyContext& context, const Objective& goal,
                     const std::optional<TrustRegion>& trust_region);

  /// As the free function evaluate_point, with the goal's outputs reconciled.
  PointEvaluation evaluate_point(const Point& point) const;

  /// The settings that the last batch ran to confirm an answer.
  const std::vector<Point>& finalists() const { return finalists_; }
  /// By how much the objective is better at `to`, from the model and from the runs that share
  /// seeds.
  Prediction estimate_improvement(const Point& from, const Point& to) const;

  /// The design points with at least this feasibility, the best pessimistic bound first. Only the
  /// goal's outputs are evaluated.
  std::vector<PointEvaluation> rank_observed_points(double feasibility) const;

 private:
  /// Of each of the goal's outputs, by setting.
  using Summaries = std::map<Point, ReplicationSummary>;

  /// The most accurate model of the objective that is valid at `point`.
  const FittedModel& select_model(const Point& point) const;
  void reconcile(PointEvaluation& evaluation, double tolerance) const;

  const StudyContext& context_;
  const Objective& goal_;
  const std::optional<TrustRegion>& trust_region_;
  std::map<std::size_t, Summaries> summaries_;
  std::vector<Point> finalists_;
};

}  // namespace sonde
