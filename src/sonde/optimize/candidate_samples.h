// Posterior samples at a set of candidates, and the acquisition target that their regrets imply.
// The searches for an optimum and for a Pareto front share these.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <vector>

#include "sonde/policy/acquisition/target.h"
#include "sonde/policy/objective.h"

namespace sonde {

/// Equally many candidates come from the whole region and from near the best points, so that
/// neighbours do not displace distant candidates.
inline constexpr std::size_t kCandidatesPerPool = 144;

/// Appends `count` candidates of `pool` with new points to `selected`. They are sampled without
/// replacement in proportion to exp(get_log_weight(candidate)), by the Gumbel top-k method.
template <class Scored, class LogWeight>
void sample_candidates(const Space& space, const std::vector<Scored>& pool, std::size_t count,
                       const LogWeight& get_log_weight, Random& random,
                       std::vector<Scored>& selected) {
  std::set<Point> points;
  for (const Scored& candidate : selected) points.insert(space.make_point_key(candidate.point));
  std::vector<std::pair<double, std::size_t>> ranked;
  ranked.reserve(pool.size());
  for (std::size_t i = 0; i < pool.size(); ++i)
    ranked.emplace_back(get_log_weight(pool[i]) - std::log(-std::log(random.uniform())), i);
  std::ranges::sort(ranked, std::greater());
  const std::size_t final_size = selected.size() + count;
  for (const auto& [key, i] : ranked) {
    if (selected.size() < final_size && points.insert(space.make_point_key(pool[i].point)).second)
      selected.push_back(pool[i]);
  }
}

struct OutputSamples {
  std::vector<Prediction> marginals;
  /// A row for each candidate, and a column for each sample.
  Eigen::ArrayXXd values;

  /// Of candidate i minus `baseline`, or of i alone if they are equal. See FittedModel::unit.
  double estimate_variance(Eigen::Index i, Eigen::Index baseline) const;
};

/// By output index.
using CandidateSamples = std::map<std::size_t, OutputSamples>;

/// Samples the outputs of `objectives` and of the first one's constraints, jointly across
/// candidates and outputs. `inflation` multiplies every standard error.
CandidateSamples draw_candidate_samples(const StudyContext& context,
                                        std::span<const Objective> objectives,
                                        std::span<const Point> candidates, int sample_count,
                                        double inflation, Random& random);

struct CandidateRegret {
  /// The expected loss from excluding the candidate, on any scale.
  double regret = 0;
  /// The candidate from which its objectives' differences matter; itself if their levels do.
  Eigen::Index baseline = 0;
  /// The probability that its objectives exclude it.
  double exclusion_probability = 0;
};

/// Divides each candidate's regret between the objectives and the constraints, by the probability
/// that they exclude it, and among the objectives by their variances relative to `spans`.
AcquisitionTarget make_regret_target(const StudyContext& context,
                                     std::span<const Objective> objectives,
                                     const Eigen::ArrayXd& spans, std::span<const Point> candidates,
                                     const CandidateSamples& samples,
                                     std::span<const CandidateRegret> regrets);

}  // namespace sonde
