// The metrics of one fit.
#pragma once

#include <span>
#include <string>
#include <tuple>

#include "sonde/base/named.h"
#include "sonde/model/model.h"

namespace sonde::experiment {

/// Those up to `width` compare predictions with the truth.
enum class Metric {
  rmse,
  mse,
  mean_abs,
  max_abs,
  relative_bias,
  relative_q25,
  relative_q50,
  relative_q75,
  relative_q95,
  coverage,
  width,
  points,
  runs,
  cost,
  optimum,
  hyperparameters,
};
inline constexpr auto kMetrics = std::to_array<Named<Metric>>({
    {"rmse", Metric::rmse},
    {"mse", Metric::mse},
    {"mean_abs", Metric::mean_abs},
    {"max_abs", Metric::max_abs},
    {"relative_bias", Metric::relative_bias},
    {"relative_q25", Metric::relative_q25},
    {"relative_q50", Metric::relative_q50},
    {"relative_q75", Metric::relative_q75},
    {"relative_q95", Metric::relative_q95},
    {"coverage", Metric::coverage},
    {"width", Metric::width},
    {"points", Metric::points},
    {"runs", Metric::runs},
    {"cost", Metric::cost},
    {"optimum", Metric::optimum},
    {"hyperparameters", Metric::hyperparameters},
});

inline constexpr const char* kWholePart = "all";
inline constexpr const char* kDesignPart = "design";
/// Prefixes of the quantities that the metrics `optimum` and `hyperparameters` expand to.
inline constexpr const char* kOptimumPrefix = "optimum.";
inline constexpr const char* kFitPrefix = "fit.";

/// One number that each repeat gives.
struct Quantity {
  std::string output;
  std::string part;
  /// A metric's name, or one such as "optimum.true" or "fit.variance".
  std::string metric;

  bool operator==(const Quantity&) const = default;
  bool operator<(const Quantity& other) const {
    return std::tie(output, part, metric) < std::tie(other.output, other.part, other.metric);
  }
};

inline bool compares_with_truth(Metric metric) { return metric <= Metric::width; }
/// Whether methods can be ranked by it: the nearer to zero, the better.
bool is_error_metric(const std::string& metric);

struct CheckedPoint {
  Prediction predicted;
  double truth = 0;
};

/// For a metric that compares with the truth. Relative errors leave out points where the truth is
/// zero; with no point left the result is NaN.
double compute_metric(Metric metric, std::span<const CheckedPoint> points);

/// Equation 22 of Yin, Ng and Ng (2011), negated: the reduction that a nugget makes in the
/// quadratic form of the negative log likelihood. NaN if the prior covariance is nearly singular.
double compute_nugget_penalty(const FittedModel& model);

/// Interpolates between order statistics, as R and numpy do by default. NaN if there are no values.
double compute_sample_quantile(std::vector<double> values, double probability);

}  // namespace sonde::experiment
