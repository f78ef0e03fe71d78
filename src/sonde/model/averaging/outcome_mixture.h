// The distribution of one outcome over the random factors and the noise: a weighted mixture with a
// component at each quadrature node.
#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "sonde/model/model.h"

namespace sonde::averaging {

struct OutcomeMixture {
  /// They sum to 1.
  std::vector<double> weights;
  /// The posterior mean at each node.
  std::vector<double> responses;
  /// Of one run at each node; 0 for a point mass.
  std::vector<double> noise_sds;
  /// P(run <= value) at a node that has noise; null for normal noise.
  std::function<double(std::size_t node, double value)> noise_cdf;
  /// For a probability: the event's threshold at each node.
  std::vector<double> thresholds;

  double compute_mean() const;
  /// Of the responses alone.
  double compute_response_sd() const;
  double compute_sd() const;
  double compute_quantile(double level) const;
  /// The mean beyond `quantile`, which is the one at `level`; below 0.5, of the lower tail.
  double compute_tail_mean(double level, double quantile) const;
  /// Of the event of `statistic`, after `shift` is added to every run.
  double compute_probability(const Statistic& statistic, double shift = 0) const;

  /// The statistic of `averaged_kind`, and the quantile at its level if it has one.
  std::pair<double, double> compute_statistic(const Statistic& statistic) const;
  /// The variance of that from the choice of nodes, estimated from their consecutive quarters.
  double estimate_quadrature_variance(const Statistic& statistic) const;

  /// Adds normal noise of `fraction` of the responses' sd, so that statistics are smooth functions
  /// of them, and shrinks them to keep the variance.
  void smooth(double fraction);
};

/// The derivative of the statistic by each response, or for a probability that of its threshold.
/// `quantile` is used by a quantile and a tail mean.
std::vector<double> compute_influences(const OutcomeMixture& mixture, const Statistic& statistic,
                                       double quantile);

}  // namespace sonde::averaging
