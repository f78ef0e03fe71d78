#include "sonde/experiment/metrics.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/posterior.h"

namespace sonde::experiment {
namespace {

/// The term that a metric averages or ranks; NaN where there is none.
double compute_term(Metric metric, const CheckedPoint& point) {
  const double error = point.predicted.mean - point.truth;
  const double relative = point.truth == 0 ? kNaN : error / point.truth;
  switch (metric) {
    case Metric::rmse:
    case Metric::mse:
      return square(error);
    case Metric::mean_abs:
    case Metric::max_abs:
      return std::abs(error);
    case Metric::relative_bias:
      return relative;
    case Metric::coverage:
      return point.predicted.covers(point.truth) ? 1 : 0;
    case Metric::width:
      return point.predicted.upper() - point.predicted.lower();
    default:
      return std::abs(relative);
  }
}

}  // namespace

bool is_error_metric(const std::string& metric) {
  const auto known = parse_enum(kMetrics, metric);
  return known && compares_with_truth(*known) && *known != Metric::coverage &&
         *known != Metric::width;
}

double compute_metric(Metric metric, std::span<const CheckedPoint> points) {
  std::vector<double> terms;
  for (const CheckedPoint& point : points) {
    if (const double value = compute_term(metric, point); !std::isnan(value))
      terms.push_back(value);
  }
  if (terms.empty()) return kNaN;
  const double mean =
      std::accumulate(terms.begin(), terms.end(), 0.0) / static_cast<double>(terms.size());
  switch (metric) {
    case Metric::rmse:
      return std::sqrt(mean);
    case Metric::max_abs:
      return *std::max_element(terms.begin(), terms.end());
    case Metric::relative_q25:
      return compute_sample_quantile(std::move(terms), 0.25);
    case Metric::relative_q50:
      return compute_sample_quantile(std::move(terms), 0.5);
    case Metric::relative_q75:
      return compute_sample_quantile(std::move(terms), 0.75);
    case Metric::relative_q95:
      return compute_sample_quantile(std::move(terms), 0.95);
    default:
      return mean;
  }
}

// With r = means - trend, fit - trend = K (K + noise)^-1 r. So the two quadratic forms differ by r'
// K^-1 (means - fit), for any noise.
double compute_nugget_penalty(const FittedModel& model) {
  // Below this fraction of the variance, a Cholesky pivot is dominated by jitter.
  constexpr double kMinPivot = 1e-7;
  const FittedModel& scaled = model.scaled();
  std::vector<Location> points;
  std::vector<double> means;
  for (const DesignPoint& point : scaled.dataset().points) {
    points.push_back(point.location);
    means.push_back(point.summary.mean);
  }
  const GaussianPrior field = scaled.compute_prior(points);
  gp::Matrix factor = field.covariance;
  if (!gp::factorize(factor) ||
      square(factor.diagonal().minCoeff()) < kMinPivot * field.covariance(0, 0)) {
    return kNaN;
  }
  const gp::Vector observed = gp::to_eigen(means);
  const gp::Vector whitened_deviations = gp::solve_lower(factor, observed - field.mean);
  const gp::Vector whitened_residuals =
      gp::solve_lower(factor, observed - gp::to_eigen(scaled.predict_mean(points)));
  return 0.5 * whitened_deviations.dot(whitened_residuals);
}

double compute_sample_quantile(std::vector<double> values, double probability) {
  if (values.empty()) return kNaN;
  std::sort(values.begin(), values.end());
  const double position = probability * static_cast<double>(values.size() - 1);
  const auto below = static_cast<std::size_t>(position);
  return std::lerp(values[below], values[std::min(below + 1, values.size() - 1)],
                   position - std::floor(position));
}

}  // namespace sonde::experiment
