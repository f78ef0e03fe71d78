// Propagates the distribution of the inputs through a model: draws inputs, noise and responses from
// the posterior, and reduces them to a statistic. docs/uncertainty.md has the method.
#pragma once

#include <map>
#include <tuple>

#include "sonde/model/propagation/most_probable_point.h"

namespace sonde {

struct PropagatedEstimate : Prediction {
  /// The fraction of `variance` that is due to the finite size of the factors' `samples`.
  double data_fraction = 0;
};

/// Where the model's errors contribute to the error of a statistic.
struct Influences {
  std::vector<Location> locations;
  /// The contribution of each location, on any scale.
  std::vector<double> losses;
  /// The same without the density of the inputs, so that it is large where a failure region may be
  /// undiscovered. Empty for a statistic other than a probability.
  std::vector<double> search_losses;
};

namespace propagation {

/// Statistics of one outcome at one setting. It caches nodes, so it is not thread-safe.
class Propagator {
 public:
  /// `space` and `inputs` must outlive this object.
  Propagator(const Space& space, const InputDistribution& inputs, const Estimand& estimand,
             std::uint64_t seed = 1);

  /// The estimand, with a 95% interval for the errors of the model, of the noise distribution, of
  /// `samples` and of the integration.
  PropagatedEstimate estimate();
  /// Another statistic of the same outcome; it must not be a probability.
  PropagatedEstimate estimate(Estimand::Kind kind, double level = kNaN);

  /// The fraction of the outcome's variance that is noise.
  double compute_noise_fraction();
  /// Weighted outcomes of the fitted model, in the output's units and in ascending order.
  std::vector<std::pair<double, double>> draw_outcomes();
  /// Where runs would improve the estimand.
  Influences find_influences();
  /// Of a probability's event, or of its complement if that is less probable. Nothing if the fitted
  /// model does not reach it.
  std::optional<MostProbablePoint> find_most_probable_point();

 private:
  struct Sample;
  Sample draw_sample(Estimand::Kind kind, double level, Eigen::Index node_count);

  OutcomeSampler sampler_;
  std::uint64_t seed_;
  /// By the level of the tail: 0 for an event.
  std::map<double, TailProposal> proposals_;
  /// By proposal (null for the inputs' own distribution), noise model and count.
  std::map<std::tuple<const TailProposal*, NoiseModel, Eigen::Index>, Nodes> nodes_;
};

}  // namespace propagation

using propagation::Propagator;

/// What `model` predicts, averaged over `inputs`. If nothing is random, that is its prediction.
PropagatedEstimate propagate(const Space& space, const InputDistribution& inputs,
                             const FittedModel& model);

}  // namespace sonde
