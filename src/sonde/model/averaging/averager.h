// The statistic of a model at a setting, over the random factors and the noise together. It uses
// fixed quadrature nodes, so it is a deterministic function of the setting. See
// docs/uncertainty.md.
#pragma once

#include <map>
#include <mutex>

#include "sonde/model/averaging/outcome_mixture.h"
#include "sonde/model/predict/statistics/run_distribution.h"
#include "sonde/space/input_distribution.h"

namespace sonde {

struct AveragingOptions {
  /// For a mean. Other statistics take up to 8 times as many.
  std::size_t node_count = 1024;
  /// The nodes at which the model's errors are integrated.
  std::size_t error_node_count = 256;
  /// If positive, see OutcomeMixture::smooth; the noise then has one shape everywhere.
  double smoothing = 0;
  /// Scrambles the nodes.
  std::uint64_t seed = 1;
};

/// For searches over thousands of settings, and for hundreds of displayed ones.
inline constexpr AveragingOptions kSearchAveraging{64, 16, 0.2};
inline constexpr AveragingOptions kDisplayAveraging{256, 64, 0.08};

/// A node whose error contributes to that of a statistic.
struct ErrorNode {
  Location location;
  /// See compute_influences.
  double influence = 0;
  /// For priority sampling (Duffield, Lund and Thorup 2007), which selects nearly the same nodes at
  /// nearby settings.
  double priority = 0;
};

struct Average {
  /// `noise_variance` is that of one run, over the random factors too.
  Prediction prediction;
  /// In descending order of priority. The last only supplies the sampling threshold.
  std::vector<ErrorNode> nodes;
  /// Of all nodes, in the quadrature's order.
  std::vector<double> influences;
  /// Of the influence-weighted response: for a statistic other than a probability, its variance.
  double response_variance = 0;
  /// The standard error that is due to the estimated noise distribution, in the responses' units.
  double noise_error = 0;
  /// The probability that the restrictions hold; the average is over that part.
  double allowed_probability = 1;

  /// The coefficients of the errors of the first `count` nodes at most.
  std::vector<double> compute_coefficients(std::size_t count) const;
};

/// Safe to use from several threads.
class Averager {
 public:
  /// `space` must outlive this object. `statistic` is a functional of `model->run_model()`.
  Averager(const Space& space, ModelPtr model, Statistic statistic,
           const AveragingOptions& options);

  /// The point of `setting` is a Setting in which every chosen factor has a value. The result is in
  /// the units of source().
  std::shared_ptr<const Average> compute_average(const Location& setting) const;
  /// The point of one quadrature node.
  Location make_node(const Location& setting, std::size_t index) const;
  const FittedModel& source() const { return model_->run_model(); }

 private:
  /// The nodes for some values of the uncertain factors, before the chosen ones are set.
  struct Rule {
    InputDistribution inputs;
    Quadrature quadrature;
    std::vector<Point> points;

    /// Before the tolerances are applied.
    Point make_nominal_point(const Setting& setting, std::size_t index) const;
  };

  std::shared_ptr<const Rule> get_rule(const Setting& setting) const;
  void add_noise(Locations nodes, averaging::OutcomeMixture& mixture) const;
  void add_errors(Locations nodes, const averaging::OutcomeMixture& mixture, double quantile,
                  Average& average) const;
  Average evaluate(const Location& setting) const;

  const Space& space_;
  ModelPtr model_;
  Statistic statistic_;
  AveragingOptions options_;
  /// Null unless the statistic depends on the noise.
  std::unique_ptr<const RunDistribution> run_distribution_;
  /// With smoothing: quantiles of the standardized noise, at evenly spaced normal scores.
  std::vector<double> noise_quantiles_;

  mutable std::mutex mutex_;
  mutable std::pair<Point, std::shared_ptr<const Rule>> last_rule_;
  mutable std::map<Location, std::shared_ptr<const Average>> cache_;
};

}  // namespace sonde
