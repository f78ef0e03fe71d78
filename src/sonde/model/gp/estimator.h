// Finds the hyperparameters' posterior mode for one structure, and the evidence for the structure.
#pragma once

#include <memory>
#include <vector>

#include "sonde/model/gp/expectation_propagation.h"
#include "sonde/model/gp/optimizer.h"

namespace sonde::gp {

/// Iteration limits. A round runs expectation propagation, computes the information matrix and
/// optimizes.
struct EstimatorOptions {
  int max_rounds = 4;
  int evaluations_per_round = 10;
  /// In log likelihood.
  double tolerance = 0.1;
};

/// For a trial or an intermediate step.
inline constexpr EstimatorOptions kRoughEstimate{.max_rounds = 1, .tolerance = 0.3};

class Estimator {
 public:
  /// The likelihood is the product over `subsets` of the data; see make_likelihood_subsets.
  Estimator(std::shared_ptr<const CovarianceModel> model, const Observations& data,
            SiteLikelihood likelihood, std::vector<Rows> subsets, Vector start);

  /// Moves the start to the best of a few longer and shorter length-scales; call before optimize.
  /// The optimizer diverges from too long a length-scale, and stalls on a flat likelihood from too
  /// short a one.
  void scan_lengthscales();

  /// Continues from the current parameters. Stops early, with an approximate log evidence, once
  /// that cannot reach `evidence_threshold`.
  void optimize(const EstimatorOptions& options, double evidence_threshold = -kInfinity);

  const std::shared_ptr<const CovarianceModel>& model() const { return model_; }
  const Vector& parameters() const { return current_.values; }
  Covariance covariance() const { return {model_, current_.values}; }
  /// By Laplace's approximation; minus infinity if it could not be computed even at the start.
  double log_evidence() const { return log_evidence_; }
  TerminationStatus status() const;
  double log_likelihood() const { return log_likelihood_; }
  /// Copies the subsets' pseudo-observations (EP site approximations) into `data`.
  void copy_pseudo_observations(Observations& data) const;

 private:
  void update_evidence();
  double compute_loss(const Vector& values, Vector& gradient) const;

  std::shared_ptr<const CovarianceModel> model_;
  SiteLikelihood likelihood_;
  std::vector<Rows> rows_;
  std::vector<Observations> subsets_;
  Evaluation current_;
  Matrix information_;
  double log_evidence_ = -kInfinity;
  double log_likelihood_ = -kInfinity;
  bool ep_converged_ = false;
};

}  // namespace sonde::gp
