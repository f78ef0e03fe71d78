// The outcome of a run as a function of independent standard normals: one for each coordinate of
// the inputs and, last, one for the noise.
#pragma once

#include <memory>
#include <optional>

#include "sonde/model/predict/statistics/run_distribution.h"
#include "sonde/model/propagation/estimand.h"
#include "sonde/model/propagation/normal_mixture.h"
#include "sonde/space/input_distribution.h"

namespace sonde::propagation {

/// How a node's value follows from its noise coordinate.
enum class NoiseModel {
  /// It is the mean. This is the fastest, and leaves Nodes::errors zero.
  none,
  /// Normal, with the sd of a run.
  normal,
  /// The quantile function of a run.
  quantile,
  /// Normal about a shifted mean, so that the value is negative with the probability that the
  /// outcome is. Point masses and counts then need no special treatment.
  event
};

/// Weighted points, with the fitted model's outcome at each, divided by Estimand::unit.
struct Nodes {
  Eigen::MatrixXd normals;
  std::vector<Location> locations;
  /// Their sum estimates 1. A node that breaks a restriction has the weight 0.
  Eigen::ArrayXd weights;
  Eigen::ArrayXd values;
  /// The part of the value that is noise, and the standard error of the logarithm of its scale.
  Eigen::ArrayXd noises, noise_errors;
  /// The standard error of the value that is due to the model's mean.
  Eigen::ArrayXd errors;
  /// The bounds of the values, and their spacing if they lie on a lattice.
  double lower_bound = -kInfinity;
  double upper_bound = kInfinity;
  double step = 0;
};

/// An importance density for the lower tail of `sign` times the value.
struct TailProposal {
  NormalMixture mixture;
  double sign = 1;
};

class OutcomeSampler {
 public:
  OutcomeSampler(const Space& space, const InputDistribution& inputs, Estimand estimand);

  const Space& space() const { return space_; }
  const InputDistribution& inputs() const { return inputs_; }
  const Estimand& estimand() const { return estimand_; }
  bool has_noise() const;
  Eigen::Index dimension() const;
  /// The number of runs from which the noise distribution was estimated.
  double count_independent_runs() const { return get_run_distribution().independent_runs(); }

  /// Each weight is 1 or 0.
  Nodes evaluate(Eigen::MatrixXd normals, NoiseModel noise_model) const;
  /// The same at given locations, of which only the noise coordinate is read from `normals`.
  Nodes evaluate(Eigen::MatrixXd normals, std::vector<Location> locations,
                 NoiseModel noise_model) const;
  /// Throws InputError if the restrictions leave no probability.
  Nodes draw_nodes(const NormalMixture& proposal, Eigen::Index count, std::uint64_t seed,
                   NoiseModel noise_model) const;
  /// Joint posterior draws of the errors of the values of some nodes, with one column per draw.
  Eigen::MatrixXd draw_errors(const Nodes& nodes, const std::vector<Eigen::Index>& rows,
                              Eigen::Index draw_count, Random& random) const;

 private:
  const RunDistribution& get_run_distribution() const;
  void evaluate_node(const Prediction& prediction, const RunStatistics* statistics,
                     NoiseModel noise_model, Eigen::Index index, Nodes& nodes) const;

  const Space& space_;
  const InputDistribution& inputs_;
  Estimand estimand_;
  /// The probability that the inputs satisfy the restrictions.
  double allowed_probability_ = 1;
  Lazy<std::unique_ptr<const RunDistribution>> run_distribution_;
};

}  // namespace sonde::propagation
