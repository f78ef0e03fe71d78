#include "sonde/analysis/validation/validation.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "sonde/analysis/subsample.h"
#include "sonde/model/gp/pivoted_cholesky.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/model/predict/run_forecast.h"
#include "sonde/model/predict/statistics/required_runs.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

CheckedPoint check_design_point(const DesignPoint& design_point, double predicted, double variance,
                                double resolution) {
  return {design_point.location, design_point.summary.count, design_point.summary.mean, predicted,
          std::sqrt(std::max(variance, square(resolution)))};
}

ErrorSummary summarize_errors(std::span<const CheckedPoint> points, double resolution) {
  if (points.empty()) return {};
  const auto count = static_cast<double>(points.size());
  double mean = 0;
  for (const CheckedPoint& point : points) mean += point.observed / count;
  double spread = 0;
  double error = 0;
  double standardized = 0;
  double covered = 0;
  double largest = 0;
  for (const CheckedPoint& point : points) {
    spread += square(point.observed - mean) / count;
    error += square(point.observed - point.predicted) / count;
    standardized += square(point.standardized()) / count;
    covered += std::abs(point.standardized()) <= kZ95 ? 1 : 0;
    largest = std::max(largest, std::abs(point.observed - point.predicted));
  }
  const double r2_of_constant = error <= square(resolution) ? 1 : 0;
  return {.points = points.size(),
          .rmse = std::sqrt(error),
          .max_error = largest,
          .r2 = spread > square(resolution) ? 1 - error / spread : r2_of_constant,
          .coverage = covered / count,
          .standardized_rms = std::sqrt(standardized)};
}

void summarize_points(const Space& space, double resolution, Validation& validation) {
  const std::vector<CheckedPoint>& points = validation.points;
  for (int fidelity = 0; fidelity < space.fidelity_count; ++fidelity) {
    const auto get_fidelity = [](const CheckedPoint& point) { return point.location.fidelity; };
    validation.by_fidelity.push_back(
        summarize_errors(std::ranges::equal_range(points, fidelity, {}, get_fidelity), resolution));
  }
  if (points.empty()) return;
  const auto size = [&points](std::size_t i) { return std::abs(points[i].standardized()); };
  validation.outlier_bound =
      -normal_quantile(normal_cdf(-kZ95) / static_cast<double>(points.size()));
  std::vector<std::size_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  validation.outliers = std::count_if(order.begin(), order.end(), [&](std::size_t i) {
    return size(i) > validation.outlier_bound;
  });
  std::stable_sort(order.begin(), order.end(),
                   [&size](std::size_t a, std::size_t b) { return size(a) > size(b); });
  order.resize(std::min(order.size(), kMinSampleSize));
  validation.worst = order;
}

/// The variance of a design point's mean: what its runs report if they do, and otherwise the
/// model's estimate.
double get_noise_of_mean(const DesignPoint& design_point, const Prediction& prediction) {
  const bool reported =
      !design_point.replicates.empty() && std::isfinite(design_point.replicates.front().variance);
  return (reported ? design_point.summary.variance : prediction.noise_variance) /
         design_point.summary.count;
}

/// The normal score of a test point, if the model's interval there is not the normal one.
double compute_asymmetric_score(const FittedModel& model, const DesignPoint& design_point,
                                const Prediction& prediction, double noise) {
  if (std::isnan(prediction.lower_margin) && std::isnan(prediction.upper_margin)) return kNaN;
  const double observed = design_point.summary.mean;
  if (noise == 0 || std::isfinite(design_point.replicates.front().variance)) {
    return (observed - prediction.mean) /
           std::sqrt(square(prediction.se_towards(observed)) + noise);
  }
  const std::uint64_t seed = std::bit_cast<std::uint64_t>(prediction.mean);
  return score_runs(forecast_runs(model, {&design_point.location, 1})[0], design_point.replicates,
                    seed)
      .normal_score;
}

MahalanobisCheck check_mahalanobis(const FittedModel& model, std::span<const CheckedPoint> points,
                                   std::size_t limit) {
  const std::vector<std::size_t> chosen = subsample_indices(points.size(), limit);
  const Range full_range{0, static_cast<Eigen::Index>(chosen.size())};
  std::vector<Location> locations(chosen.size());
  for (std::size_t k = 0; k < chosen.size(); ++k) locations[k] = points[chosen[k]].location;
  Eigen::MatrixXd covariance =
      model.compute_posterior(locations)->compute_covariance(full_range, full_range);
  Eigen::VectorXd errors(full_range.size);
  for (Eigen::Index k = 0; k < full_range.size; ++k) {
    const CheckedPoint& point = points[chosen[k]];
    covariance(k, k) = square(point.sd);
    errors[k] = point.observed - point.predicted;
  }
  const Eigen::VectorXd white = PivotedCholesky(covariance).whiten(errors);
  MahalanobisCheck check{.distance = white.squaredNorm(),
                         .degrees_of_freedom = static_cast<int>(white.size()),
                         .whitened = {white.begin(), white.end()}};
  if (check.degrees_of_freedom > 0) {
    const double below = chi_squared_cdf(check.distance, check.degrees_of_freedom);
    check.p_value = 2 * std::min(below, 1 - below);
  }
  return check;
}

/// The sum over a design point's runs. A run of a ratio output errs by (value - mean * weight) over
/// the mean weight.
double compute_total_score(const DesignPoint& design_point, double mean, double variance) {
  double mean_weight = 0;
  for (const Replicate& run : design_point.replicates)
    mean_weight += run.weight / design_point.summary.count;
  double total = 0;
  for (const Replicate& run : design_point.replicates) {
    total -= square((run.value - mean * run.weight) / mean_weight) / variance + std::log(variance);
  }
  return total;
}

Validation rescale_validation(Validation validation, double unit) {
  for (CheckedPoint& point : validation.points) {
    for (double* value : {&point.observed, &point.predicted, &point.sd}) *value *= unit;
  }
  const auto convert = [unit](ErrorSummary& errors) {
    errors.rmse *= unit;
    errors.max_error *= unit;
  };
  convert(validation.errors);
  std::ranges::for_each(validation.by_fidelity, convert);
  validation.noise_rmse *= unit;
  if (validation.score) *validation.score -= 2 * std::log(unit);
  return validation;
}

}  // namespace

Validation validate_leave_one_out(const Space& space, const FittedModel& model) {
  if (model.unit() != 1) {
    return rescale_validation(validate_leave_one_out(space, model.scaled()), model.unit());
  }
  const std::vector<DesignPoint>& design_points = model.dataset().points;
  const std::vector<LooPrediction>& loo = model.compute_loo();
  const double resolution = compute_resolution(model.dataset());
  Validation validation;
  std::vector<double> noise_sums(space.fidelity_count);
  for (std::size_t i = 0; i < design_points.size() && design_points.size() > 1; ++i) {
    const DesignPoint& point = design_points[i];
    if (!std::isfinite(loo[i].residual) || !std::isfinite(loo[i].residual_variance)) continue;
    CheckedPoint& checked = validation.points.emplace_back(check_design_point(
        point, point.summary.mean - loo[i].residual, loo[i].residual_variance, resolution));
    if (checked.sd > resolution) checked.normal_score = loo[i].normal_score;
    noise_sums[point.location.fidelity] += get_noise_of_mean(point, loo[i].prediction);
  }
  summarize_points(space, resolution, validation);
  if (validation.points.empty()) return validation;
  const int highest = validation.points.back().location.fidelity;
  validation.errors = validation.by_fidelity.at(highest);
  validation.noise_rmse =
      std::sqrt(noise_sums[highest] / static_cast<double>(validation.errors.points));
  return validation;
}

Validation validate_study(const StudyContext& context, const Goal& goal, std::size_t output) {
  const FittedModel& model = *context.models[output];
  if (model.statistic().kind == Statistic::Kind::exact) return {.statistic = model.statistic()};
  Validation validation = validate_leave_one_out(context.space, model);
  validation.diagnostics = compute_diagnostics(context, goal, output);
  validation.distribution = check_distribution(context.space, model, nullptr);
  validation.statistic = model.statistic();
  for (const Constraint& limit : goal.constraints()) {
    if (limit.output != output || model.dataset().domain.type != OutputType::binary) continue;
    if (validation.statistic.caveat.empty() && bounds_rare_event(limit))
      validation.statistic.caveat = describe_run_shortage(model, limit.bound, limit.text);
  }
  return validation;
}

Validation validate_study_on_test(const StudyContext& context, std::size_t output,
                                  const Dataset& test, const TestOptions& options) {
  const FittedModel& model = *context.models[output];
  const Statistic statistic = model.statistic();
  if (statistic.kind == Statistic::Kind::exact) return {.held_out = true, .statistic = statistic};
  Validation validation = rescale_validation(
      validate_on_test(context.space, statistic.is_average() ? model.scaled() : model.run_model(),
                       divide_by_unit(test, model.unit()), options),
      model.unit());
  validation.diagnostics = collect_warnings(context, output);
  if (!options.exact) validation.distribution = check_distribution(context.space, model, &test);
  validation.statistic = statistic;
  return validation;
}

Validation validate_on_test(const Space& space, const FittedModel& model, const Dataset& test,
                            const TestOptions& options) {
  if (const double unit = model.unit(); unit != 1) {
    return rescale_validation(
        validate_on_test(space, model.scaled(), divide_by_unit(test, unit), options), unit);
  }
  const std::vector<Location> locations = get_locations(test);
  const std::vector<Prediction> predictions = model.predict(locations);
  const double resolution = compute_resolution(model.dataset());
  Validation validation{.held_out = true};
  double noise_sum = 0;
  double score_sum = 0;
  double runs = 0;
  for (std::size_t i = 0; i < locations.size(); ++i) {
    const DesignPoint& design_point = test.points[i];
    const Prediction& prediction = predictions[i];
    const double noise = options.exact ? 0 : get_noise_of_mean(design_point, prediction);
    validation.points.push_back(
        check_design_point(design_point, prediction.mean, prediction.variance + noise, resolution));
    if (validation.points.back().sd > resolution) {
      validation.points.back().normal_score =
          compute_asymmetric_score(model, design_point, prediction, noise);
    }
    const double run_variance =
        prediction.variance + (options.exact ? 0 : prediction.noise_variance);
    score_sum += compute_total_score(design_point, prediction.mean,
                                     std::max(run_variance, square(resolution)));
    noise_sum += noise;
    runs += design_point.summary.count;
  }
  summarize_points(space, resolution, validation);
  if (locations.empty()) return validation;
  validation.errors = summarize_errors(validation.points, resolution);
  validation.noise_rmse = std::sqrt(noise_sum / static_cast<double>(locations.size()));
  validation.mahalanobis = check_mahalanobis(model, validation.points, options.joint_points);
  if (std::isfinite(score_sum)) validation.score = score_sum / runs;
  return validation;
}

}  // namespace sonde
