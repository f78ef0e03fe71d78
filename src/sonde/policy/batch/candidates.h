// Candidate and reference points for the acquisition functions. All satisfy the restrictions.
#pragma once

#include <vector>

#include "sonde/policy/batch/planning_state.h"

namespace sonde {

/// The number of points in a sample whose cost is quadratic: reference locations, candidates, or
/// design points that are offered for replication.
inline constexpr std::size_t kSampleSize = 384;

/// The number of integration points for the region; also the approximate candidate count.
std::size_t get_reference_size(const Space& space);

/// Top-fidelity locations of equal weight, spread over the region less the part where runs fail.
std::vector<Location> sample_working_region(const Space& space, const FailureRegion& failures,
                                            std::size_t count, std::uint64_t seed);

/// Candidates for a first run, of the kind that design.candidates names.
std::vector<Point> generate_candidate_points(PlanningState& planning);

/// Up to `count` points scattered about `centre`, typically `radius` of each range away.
std::vector<Point> sample_points_near(const Space& space, const Point& centre, double radius,
                                      std::size_t count, Random& random);

struct Candidate {
  Location location;
  /// Failure probability; 0 where all runs have succeeded.
  double risk = 0;
  /// The maximum number of further runs in this batch.
  int max_runs = std::numeric_limits<int>::max();
  /// Runs there that are pending or planned.
  int outstanding = 0;
  /// Whether any run has been made or planned there.
  bool is_sampled = false;
  /// Whether it may be chosen.
  bool open = true;

  /// The factor by which `risk` reduces the utility of a run.
  double compute_risk_discount() const;
};

enum class ExistingPoints { excluded, replicated };

/// Each distinct point at every fidelity, in that order; not `open` if it is likely to fail. Then
/// the design points with outstanding runs and those that may be replicated, subsampled if many.
std::vector<Candidate> make_candidates(PlanningState& planning, std::span<const Point> points,
                                       ExistingPoints existing_points);

std::vector<Location> get_locations(std::span<const Candidate> candidates);

}  // namespace sonde
