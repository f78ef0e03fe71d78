// Properties of the pooled run values that determine which likelihoods apply.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "sonde/model/likelihood/likelihood.h"

namespace sonde::gp {

struct RunValues {
  explicit RunValues(const Dataset& dataset);

  Origin make_origin(double anchor, double sign) const;
  /// Zero, if all runs are on one side of it; or an end of the output's range that no run reaches.
  std::optional<Origin> find_natural_origin() const;
  /// Slightly beyond the extreme run on the side of the shorter tail.
  Origin make_shifted_origin() const;
  /// The extreme value with more ties, if either has ties.
  std::optional<Origin> find_atom() const;
  /// A local minimum of the density between two modes.
  std::optional<double> find_antimode() const;

  /// Log probability of a cell around `value`; comparable between discrete and continuous
  /// distributions.
  double compute_log_score(const Distribution& distribution, double value) const;

  /// Ascending.
  std::vector<double> sorted;
  OutputDomain domain;
  /// No run has a weight or a reported standard error.
  bool plain = true;
  bool whole_numbers = true;
  bool binary = true;
  /// Some replications differ, or none are known to be distinct runs.
  bool noisy = false;
  /// The run counts at the minimum and the maximum value; 0 unless several design points have it.
  std::size_t min_tie_count = 0;
  std::size_t max_tie_count = 0;
};

/// Replaces each run's value by `transform` of it, and drops the run if that is NaN. The result has
/// independent runs.
std::shared_ptr<Dataset> transform_runs(const Dataset& dataset,
                                        const std::function<double(double)>& transform);

}  // namespace sonde::gp
