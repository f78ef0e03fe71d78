// A run's score is the normal quantile of its rank in its forecast, randomised with a fixed seed at
// an atom. The n runs at a point share the model's error, so with r = se^2 / (se^2 + noise) their
// mean score has the variance r + (1 - r) / n.
#include "sonde/analysis/validation/cross_validation.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

#include "sonde/base/parallel.h"
#include "sonde/model/predict/run_forecast.h"
#include "sonde/model/predict/statistics/run_distribution.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// A check has enough power with this many errors.
constexpr std::size_t kSufficientErrors = 30;

std::vector<PointScore> score_fold(const ValidationPoints& validation_points,
                                   std::span<const std::size_t> fold) {
  const Dataset& sample = validation_points.model.dataset();
  std::vector<bool> held(sample.points.size(), false);
  std::vector<Location> locations;
  for (const std::size_t i : fold) {
    held[validation_points.positions[i]] = true;
    locations.push_back(validation_points.locations[i]);
  }
  Dataset rest = sample;
  rest.points.clear();
  for (std::size_t i = 0; i < held.size(); ++i) {
    if (!held[i]) rest.points.push_back(sample.points[i]);
  }
  const std::vector<RunForecast> forecasts =
      forecast_runs(*refit_model(validation_points.model, std::move(rest)), locations);
  std::vector<PointScore> scores;
  for (std::size_t k = 0; k < fold.size(); ++k) {
    if (std::isnan(forecasts[k].mean)) continue;
    const ForecastError error =
        score_runs(forecasts[k], validation_points.design_point(fold[k]).replicates, fold[k],
                   validation_points.resolution);
    scores.push_back({fold[k], error.normal_score, error.model_fraction});
  }
  return scores;
}

}  // namespace

std::vector<PointScore> compute_recent_forecast_scores(const ValidationPoints& validation_points) {
  std::vector<std::pair<int, PointScore>> dated;
  for (std::size_t i = 0; i < validation_points.size(); ++i) {
    for (const ForecastError& error : validation_points.design_point(i).forecast_errors) {
      dated.push_back({error.batch, {i, error.normal_score, error.model_fraction}});
    }
  }
  std::ranges::stable_sort(dated, [](const auto& a, const auto& b) { return a.first > b.first; });
  const std::size_t requested = std::max(kSufficientErrors, dated.size() / 2);
  std::vector<PointScore> scores;
  for (std::size_t k = 0; k < dated.size(); ++k) {
    if (k >= requested && dated[k].first != dated[k - 1].first) break;
    scores.push_back(dated[k].second);
  }
  return scores;
}

std::vector<PointScore> compute_cross_validation_scores(const ValidationPoints& validation_points,
                                                        std::vector<std::string>& warnings) {
  // In a large dataset the hyperparameters depend little on any one point.
  if (validation_points.size() < kFoldCount ||
      validation_points.model.dataset().points.size() > kMaxSampleSize)
    return {};
  std::vector<std::size_t> order(validation_points.size());
  std::iota(order.begin(), order.end(), 0);
  Random(order.size()).shuffle(order);
  std::vector<std::vector<std::size_t>> folds(kFoldCount);
  for (std::size_t k = 0; k < order.size(); ++k) folds[k % kFoldCount].push_back(order[k]);
  folds.resize(std::min(kFoldCount, 1 + (kFoldCount * kSufficientErrors - 1) / folds[0].size()));

  std::vector<std::vector<PointScore>> by_fold(folds.size());
  std::vector<std::string> errors(folds.size());
  parallel_for(folds.size(), [&](std::size_t f) {
    try {
      by_fold[f] = score_fold(validation_points, folds[f]);
    } catch (const std::runtime_error& error) {
      errors[f] = error.what();
    }
  });
  std::erase(errors, "");
  if (!errors.empty()) {
    warnings.push_back(fmt::format(
        "The model could not be refitted in {} of {} folds of the cross-validation ({}).",
        errors.size(), folds.size(), errors[0]));
  }
  std::vector<PointScore> scores;
  for (const auto& fold : by_fold) scores.insert(scores.end(), fold.begin(), fold.end());
  return scores;
}

std::vector<PointScore> compute_loo_scores(const ValidationPoints& validation_points) {
  const double rounding = square(validation_points.resolution);
  std::vector<PointScore> scores;
  for (std::size_t i = 0; i < validation_points.size(); ++i) {
    const LooPrediction& loo = validation_points.loo[i];
    const double variance = std::max(loo.residual_variance, rounding);
    const double score = loo.residual_variance > rounding ? loo.normal_score
                         : variance > 0                   ? loo.residual / std::sqrt(variance)
                                                          : 0;
    const double noise = validation_points.fitted[i].noise_variance /
                         validation_points.design_point(i).summary.count;
    const double fraction = 1 - noise / variance;
    if (std::isfinite(score + fraction)) scores.push_back({i, score, std::max(fraction, 0.0)});
  }
  return scores;
}

std::vector<PointScore> compute_lack_of_fit_scores(const ValidationPoints& validation_points) {
  const double rounding = square(validation_points.resolution);
  std::vector<PointScore> scores;
  for (std::size_t i = 0; i < validation_points.size(); ++i) {
    const ReplicationSummary& runs = validation_points.design_point(i).summary;
    const double pure = runs.variance / runs.count;
    if (!(pure > rounding)) continue;
    const double variance = pure + square(validation_points.fitted[i].se_towards(runs.mean));
    // Welch and Satterthwaite's degrees of freedom, with the posterior variance taken as known.
    const double dof = std::min(runs.variance_dof * square(variance / pure), 1.0 * kMaxSampleSize);
    const double t = (runs.mean - validation_points.fitted[i].mean) / std::sqrt(variance);
    scores.push_back({i, std::copysign(normal_quantile(student_cdf(-std::abs(t), dof)), t)});
  }
  return scores;
}

}  // namespace sonde
