// The search for the Pareto front.
#pragma once

#include <vector>

#include "sonde/optimize/incumbent.h"
#include "sonde/optimize/pareto/hypervolume.h"

namespace sonde {

/// From two to kMaxObjectives objectives. The first carries all the constraints.
using MultiObjective = std::vector<Objective>;

/// The posterior summary of a point. Each array has an entry for each objective, to be minimised.
struct ParetoCandidate {
  Point point;
  Eigen::ArrayXd means;
  Eigen::ArrayXd ses;
  /// The means, made worse by OptimumOptions::caution.
  Eigen::ArrayXd pessimistic;
  double log_feasible = 0;
};

/// Of each span. Without it, the extreme members would dominate no volume.
inline constexpr double kReferenceMargin = 0.2;

/// Puts the objectives on one scale, from a reference point a little beyond the front's worst
/// values.
struct ParetoScale {
  Eigen::ArrayXd worst;
  Eigen::ArrayXd span;

  Eigen::ArrayXd gains(const Eigen::ArrayXd& values) const;
};

struct ParetoSearch {
  /// Spread along the front, the best in the first objective first. If no setting reaches the
  /// required feasibility, it has only the one most likely to be.
  std::vector<ParetoCandidate> front;
  bool feasible = true;
  ParetoScale scale;
  /// Points all over the region, and those that have been run.
  std::vector<ParetoCandidate> global_candidates;
};

/// Leaves out the points at which runs may well fail.
std::vector<ParetoCandidate> score_pareto_candidates(const StudyContext& context,
                                                     const MultiObjective& goal,
                                                     const FailureRegion& failures, double caution,
                                                     std::span<const Point> points);

ParetoSearch search_pareto_front(const StudyContext& context, const MultiObjective& goal,
                                 const FailureRegion& failures, const IncumbentOptions& options,
                                 Random& random);

}  // namespace sonde
