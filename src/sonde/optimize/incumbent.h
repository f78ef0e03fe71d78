// The search for the incumbent: the point that the models rank first.
#pragma once

#include <set>
#include <vector>

#include "sonde/policy/failures/failure_region.h"
#include "sonde/policy/objective.h"
#include "sonde/policy/study_context.h"
#include "sonde/stats/random.h"

namespace sonde {

struct CandidateScore;

/// Points that are closer than this, in the unit cube, count as one basin.
inline constexpr double kBasinRadius = 0.2;

/// A search scores at most this many of the points that have been run.
inline constexpr std::size_t kMaxScoredPoints = 512;

struct IncumbentOptions {
  /// See OptimumOptions.
  double feasibility = 0.975;
  double caution = 0.5;
  /// Of the local search, whose steps shrink from half of kBasinRadius to `last_radius`.
  int rounds = 6;
  double last_radius = 0.003;
  /// How many local searches there are, from settings that lie apart.
  std::size_t starts = 4;

  double get_radius(int round) const;
  /// Whether `a` has the smaller feasibility shortfall, or else the better pessimistic objective.
  bool prefers(const CandidateScore& a, const CandidateScore& b) const;
};

/// The posterior summary by which a point is ranked.
struct CandidateScore {
  Point point;
  /// Negated for `maximize`, so that less is better.
  double objective = 0;
  double objective_se = 0;
  /// The logarithm of the probability that every constraint holds.
  double log_feasible = 0;
};

/// By how many standard errors a constraint is predicted to hold, going by the side of the
/// interval that faces its bound.
double compute_constraint_margin(const Constraint& constraint, const Prediction& prediction);

/// The logarithm of the probability that all the bounds on one output hold.
double compute_log_feasibility(std::span<const Constraint> constraints, std::size_t output,
                               const Prediction& prediction);

/// The objectives' outputs, and then the other outputs that the first one constrains.
std::vector<std::size_t> get_goal_outputs(std::span<const Objective> objectives);

/// The outputs that the goal constrains, each once.
std::set<std::size_t> get_constrained_outputs(const Objective& goal);

/// The allowed settings that have been run; of very many, those whose runs were best.
std::vector<Point> select_best_design_points(const StudyContext& context, const Objective& goal);

/// Leaves out the points at which runs may well fail.
std::vector<CandidateScore> score_candidates(const StudyContext& context, const Objective& goal,
                                             const FailureRegion& failures,
                                             std::span<const Point> points);

struct IncumbentSearch {
  /// The result of each local search, the incumbent first.
  std::vector<CandidateScore> local_optima;
  /// Points covering the region, and the best design points.
  std::vector<CandidateScore> global_candidates;
};

/// The incumbent has the best pessimistic objective among the points that reach the required
/// feasibility, or else the highest feasibility. With a `centre`, the global candidates are sampled
/// around it instead of uniformly.
IncumbentSearch find_incumbent(const StudyContext& context, const Objective& goal,
                               const FailureRegion& failures, const IncumbentOptions& options,
                               Random& random, const Point* centre = nullptr);

}  // namespace sonde
