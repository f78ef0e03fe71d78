#include "sonde/analysis/validation/diagnostics.h"

#include <algorithm>
#include <cmath>

#include "sonde/analysis/validation/cross_validation.h"
#include "sonde/analysis/validation/pure_error.h"
#include "sonde/analysis/validation/regions.h"
#include "sonde/space/region.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// The minimum weight of an error, so that no single point decides a check.
constexpr double kMinWeight = 0.1;

/// A weighted mean of squares is about chi-squared, with the effective count of its terms.
IntervalCheck check_scores(ValidationMethod method, const RegionMembership& membership,
                           std::span<const PointScore> scores) {
  IntervalCheck check{method, membership.region};
  double weights = 0;
  double squared_weights = 0;
  double squares = 0;
  double covered = 0;
  for (const PointScore& error : scores) {
    if (!membership.contains[error.point_index]) continue;
    const double weight = std::max(error.model_variance_fraction, kMinWeight);
    ++check.points;
    check.max_score = std::max(check.max_score, std::abs(error.score));
    weights += weight;
    squared_weights += square(weight);
    squares += weight * square(std::min(std::abs(error.score), kMaxAbsScore));
    covered += std::abs(error.score) <= kZ95 ? 1 : 0;
  }
  if (check.points == 0) return check;
  const double count = square(weights) / squared_weights;
  check.coverage = covered / static_cast<double>(check.points);
  check.error_ratio = std::sqrt(squares / weights);
  check.p_value = 1 - chi_squared_cdf(count * squares / weights, count);
  return check;
}

std::vector<Location> find_refit_outliers(const ValidationPoints& validation_points,
                                          std::vector<PointScore> scores) {
  // Skewness alone seldom reaches such a score, but a second regime or a singularity does.
  std::erase_if(scores,
                [](const PointScore& error) { return std::abs(error.score) <= 2 * kMaxAbsScore; });
  std::ranges::stable_sort(scores, {},
                           [](const PointScore& error) { return -std::abs(error.score); });
  std::vector<Location> surprises;
  surprises.reserve(scores.size());
  for (const PointScore& error : scores)
    surprises.push_back(validation_points.locations[error.point_index]);
  return surprises;
}

RegionSummary summarize_region(const Space& space, const FittedModel& model) {
  constexpr std::size_t kRegionPoints = 256;
  const std::vector<Point> points = make_integration_points(space, kRegionPoints, 0);
  const std::vector<Prediction> predictions =
      model.predict(make_locations(points, space.top_fidelity()));
  const auto collect = [&](double Prediction::*member) {
    Eigen::ArrayXd values(predictions.size());
    std::ranges::transform(predictions, values.begin(), member);
    return values;
  };
  if (predictions.empty()) return {};
  const Eigen::ArrayXd means = collect(&Prediction::mean);
  const Eigen::ArrayXd disagreements = collect(&Prediction::between_component_fraction);
  const double signal = (means - means.mean()).square().mean();
  const double error = collect(&Prediction::variance).mean();
  double noise = collect(&Prediction::noise_variance).mean();
  // A small probability varies little beside its 0/1 noise, however much in proportion.
  if (model.statistic().kind == Statistic::Kind::probability) noise = square(noise);
  Eigen::Index worst = 0;
  (disagreements * collect(&Prediction::variance)).maxCoeff(&worst);
  const double max_signal = signal + square(kZ95) * error;
  return {error / (signal + error), max_signal / (max_signal + noise),
          (disagreements > 0.5).cast<double>().mean(), points[worst]};
}

}  // namespace

Diagnostics collect_warnings(const StudyContext& context, std::size_t output) {
  const FittedModel& model = *context.models[output];
  if (model.statistic().kind == Statistic::Kind::exact) return {};
  Diagnostics diagnostics{.region = summarize_region(context.space, model.scaled()),
                          .warnings = model.summary().warnings};
  const std::vector<std::size_t> sources = model.statistic().sources;
  for (const std::size_t k : sources.empty() ? std::vector{output} : sources) {
    const FittedModel& measured = *context.models[k];
    std::vector<Anomaly> anomalies =
        find_anomalies(context.space, context.runs, k, measured.dataset().name, &measured);
    if (std::ranges::count(context.single_path_outputs, k) > 0) {
      anomalies.push_back({.kind = AnomalyKind::single_path, .text = kSinglePathText});
    }
    for (Anomaly& anomaly : anomalies) {
      if (k != output && anomaly.kind == AnomalyKind::constant && sources.size() > 1) continue;
      if (k != output) anomaly.text.insert(0, measured.dataset().name + ": ");
      diagnostics.anomalies.push_back(std::move(anomaly));
    }
  }
  return diagnostics;
}

Diagnostics compute_diagnostics(const StudyContext& context, const Goal& goal, std::size_t output) {
  Diagnostics diagnostics = collect_warnings(context, output);
  const FittedModel& model = context.models[output]->run_model();
  double dof = 0;
  for (const DesignPoint& point : model.dataset().points) dof += point.summary.variance_dof;
  diagnostics.unreplicated = dof < kMinSampleSize && !model.summary().deterministic;
  const ValidationPoints validation_points(model);

  std::vector<std::pair<ValidationMethod, std::vector<PointScore>>> methods{
      {ValidationMethod::forecasts, compute_recent_forecast_scores(validation_points)}};
  if (methods[0].second.size() < std::max(2 * kMinSampleSize, validation_points.size() / 10)) {
    methods.emplace_back(ValidationMethod::cross_validation,
                         compute_cross_validation_scores(validation_points, diagnostics.warnings));
    diagnostics.refit_outliers = find_refit_outliers(validation_points, methods.back().second);
  }
  methods.emplace_back(ValidationMethod::leave_one_out, compute_loo_scores(validation_points));
  // Points that share their seeds share their noise, so their misfits are no separate evidence.
  if (!model.dataset().common_random_numbers) {
    methods.emplace_back(ValidationMethod::replications,
                         compute_lack_of_fit_scores(validation_points));
    diagnostics.band_checks = check_bands(validation_points);
  }
  for (BandCheck& band : diagnostics.band_checks) {
    band.fitted *= context.models[output]->unit();
    band.observed *= context.models[output]->unit();
  }

  for (const RegionMembership& membership :
       find_validation_regions(context, goal, output, validation_points)) {
    for (const auto& [method, scores] : methods) {
      IntervalCheck check = check_scores(method, membership, scores);
      if (check.points < kMinSampleSize) continue;
      if (method == ValidationMethod::replications)
        check.error_ratio = compute_lack_of_fit_ratio(validation_points, membership);
      diagnostics.interval_checks.push_back(check);
    }
    const NoiseCheck noise = check_noise(validation_points, membership);
    if (noise.degrees_of_freedom >= kMinSampleSize) diagnostics.noise_checks.push_back(noise);
  }
  return diagnostics;
}

}  // namespace sonde
