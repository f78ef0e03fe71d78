// Greedy structure search. Each move changes one feature of the best structure. A proposal is
// warm-started from the best structure's estimates, and is pruned after a short optimization unless
// its score is close.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "sonde/model/gp/estimator.h"
#include "sonde/model/io/process_parameters.h"

namespace sonde::gp {

/// Beyond this gap in score, a structure's weight would be under a tenth of the best's. A start
/// that is far from its optimum is pruned at twice this gap.
inline constexpr double kScoreMargin = 6;

struct StructureCandidate {
  Structure structure;
  std::shared_ptr<Estimator> estimator;

  /// The complexity penalty, in log evidence.
  double penalty() const;
  double score() const { return estimator->log_evidence() - penalty(); }
};

class StructureSearch {
 public:
  /// The likelihood is summed over `subsets`. `problem` must outlive the search.
  StructureSearch(const Problem& problem, MeanNoise noise, std::vector<Rows> subsets);

  /// Fits these structures, warm-started where possible. If all fail, fits the base structure.
  void seed(const std::vector<ComponentParameters>& components, const EstimatorOptions& options);
  /// Clears the candidates, keeps their pseudo-observations, and changes the likelihood subsets.
  void set_subsets(std::vector<Rows> subsets);
  /// Applies each move to the best structure while that improves it; returns true if the best
  /// changed.
  bool explore();

  /// Up to `max_count` candidates with scores near the best, weighted by their evidence.
  std::vector<ComponentParameters> get_best_components(std::size_t max_count) const;
  /// Sets the component's pseudo-observations for all design points, and returns its approximately
  /// conditioned process.
  ConditionedProcess condition_on_all_data(ComponentParameters& component);
  /// After condition_on_all_data: re-optimizes the parameters on all the data, if they can be
  /// condensed.
  void refine(ComponentParameters& component, const EstimatorOptions& options) const;
  const LinkedData& data(LinkIndex link) const { return *data_[link]; }
  TerminationStatus status() const;
  double log_likelihood() const { return candidates_[0].estimator->log_likelihood(); }

 private:
  bool prepare(const Structure& structure);
  const StructureCandidate* find(const Structure& structure) const;
  /// Returns true if the best changed.
  bool evaluate_proposals(const std::vector<Structure>& proposals);
  void insert_candidates(const std::vector<StructureCandidate>& new_candidates);

  const Problem& problem_;
  MeanNoise noise_;
  std::vector<Rows> subsets_;
  std::vector<std::optional<LinkedData>> data_{get_link_forms().size()};
  /// For each link, whether it scored so badly that it is not proposed again.
  std::vector<bool> is_link_rejected_ = std::vector<bool>(get_link_forms().size());
  /// In every call of condition_on_all_data.
  bool ep_converged_ = true;
  /// Best first.
  std::vector<StructureCandidate> candidates_;
};

}  // namespace sonde::gp
