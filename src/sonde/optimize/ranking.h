// Ranks candidates against the incumbent by joint posterior samples.
#pragma once

#include <vector>

#include "sonde/optimize/candidate_samples.h"
#include "sonde/optimize/empirical_estimator.h"

namespace sonde {

struct RankingOptions {
  /// Multiplies every standard error.
  double inflation = 1;
  int sample_count = 256;
  /// If not null, the objective inside its region is sampled from its local model.
  const TrustRegion* trust_region = nullptr;
  /// If not null, it gives the differences from the incumbent of the points that have shared seeds.
  const EmpiricalEstimator* estimator = nullptr;
};

/// Each array has an entry for each candidate.
struct PosteriorRanking {
  /// The incumbent is the first.
  std::vector<Point> candidates;
  CandidateSamples samples;
  /// The fraction of the samples in which it is the best feasible candidate, or the least
  /// infeasible.
  Eigen::ArrayXd win_probabilities;
  /// Its part of the expected improvement of the best candidate over the incumbent.
  Eigen::ArrayXd expected_improvements;
  /// The same with a penalty for the samples in which the incumbent is infeasible, which the
  /// incumbent shares.
  Eigen::ArrayXd regrets;
  /// The 97.5% quantile of the best candidate's standardised error, over 1.96; at least 1.
  double selection_bias_factor = 1;
};

/// The first of the search's local optima, and then a sample of promising points.
std::vector<Point> select_candidates(const StudyContext& context, const Objective& goal,
                                     const FailureRegion& failures, const IncumbentSearch& search,
                                     double inflation, Random& random);

PosteriorRanking rank_candidates(const StudyContext& context, const Objective& goal,
                                 std::vector<Point> candidates, const RankingOptions& options,
                                 Random& random);

/// Targets the differences from the incumbent, and the constraints, in proportion to the regrets.
AcquisitionTarget make_ranking_target(const StudyContext& context, const Objective& goal,
                                      const PosteriorRanking& ranking);

}  // namespace sonde
