// Posterior variance reduction from planned runs. At fixed hyperparameters, a run is a rank-one
// update of the covariance that does not depend on its result.
#pragma once

#include <Eigen/Core>
#include <map>
#include <memory>

#include "sonde/model/model.h"
#include "sonde/model/predict/posterior.h"

namespace sonde {

/// The weights of one output's posterior variances in the loss.
struct OutputWeights {
  /// The output's weight in the loss; 0 excludes it.
  double importance = 1;
  /// Of each reference location, on any scale; equal if empty.
  std::vector<double> weights;
  /// If not empty, what matters at each reference location is its difference from the one with this
  /// index, which comes earlier; or its own level, where the index is its own.
  std::vector<Eigen::Index> baselines;
};

/// The loss is the weighted sum of the variances at the reference locations.
class Lookahead {
 public:
  Lookahead(const FittedModel& model, std::span<const Location> reference,
            std::span<const Location> candidates, const OutputWeights& output_weights = {});

  /// Relative to the initial loss, as is `gain`.
  double loss() const { return loss_; }
  /// By how much this many runs at a candidate would lower the loss.
  double gain(std::size_t candidate, double runs) const {
    return leverage_[candidate] / outcome_variance(candidate, runs);
  }

  /// Of the mean response.
  double variance(std::size_t candidate) const { return variance_[candidate]; }
  /// Of the mean of this many runs, before they are seen.
  double outcome_variance(std::size_t candidate, double runs) const {
    return variance_[candidate] + noise_[candidate] / runs + min_variance_;
  }
  /// Of the mean response at a candidate, with that at each candidate.
  Eigen::VectorXd covariances(std::size_t candidate);

  /// Conditions on `runs` runs at the candidate.
  void observe(std::size_t candidate, double runs);
  /// Conditions on enough runs to remove most of the variance at the candidate.
  void condition_on_mean(std::size_t candidate);

 private:
  void condition(std::size_t candidate, double outcome_variance);

  std::unique_ptr<Posterior> posterior_;
  Range candidates_;
  /// The covariance of reference (rows, times the roots of their weights) and candidates is cross_
  /// - L U', for the first rank_ columns L of reference_updates_ and U of updates_.
  Eigen::MatrixXd cross_;
  Eigen::MatrixXd reference_updates_;
  /// The squared length of each column of that.
  Eigen::VectorXd leverage_;
  Eigen::VectorXd variance_;
  Eigen::VectorXd noise_;
  /// Added to denominators, so that rounding errors are not divided by zero.
  double min_variance_ = 0;
  double loss_ = 1;
  /// The candidates' covariance is its first value less U U', for the first rank_ columns U.
  Eigen::MatrixXd updates_;
  Eigen::Index rank_ = 0;
  std::map<std::size_t, Eigen::VectorXd> first_covariances_;
};

}  // namespace sonde
