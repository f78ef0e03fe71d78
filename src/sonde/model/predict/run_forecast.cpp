#include "sonde/model/predict/run_forecast.h"

#include <algorithm>
#include <cmath>

#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// A distribution is tabulated at normal scores -4 to 4 in steps of 0.5. Linear interpolation in
/// the score is accurate for a smooth distribution and exact for a normal one.
constexpr int kScoreStepCount = 8;
constexpr double kScoreStep = 0.5;
/// A smaller jump in the score is treated as rounding error, not as a point mass.
constexpr double kMinTieScoreGap = 0.01;
/// Scores are clamped so that one outlier does not dominate the mean score of its point.
constexpr double kMaxAbsScore = 10;

double compute_tabulated_score(double probability) {
  constexpr double kMaxTabulatedScore = kScoreStepCount * kScoreStep;
  return normal_quantile(
      std::clamp(probability, normal_cdf(-kMaxTabulatedScore), normal_cdf(kMaxTabulatedScore)));
}

void tabulate_distribution(const Distribution& distribution, RunForecast& forecast) {
  std::vector<double> values;
  for (int step = -kScoreStepCount; step <= kScoreStepCount; ++step) {
    const double value = distribution.quantile(normal_cdf(step * kScoreStep));
    if (std::isfinite(value) && (values.empty() || value > values.back())) values.push_back(value);
  }
  const auto add = [&forecast](double value, double score) {
    forecast.values.push_back(value);
    forecast.scores.push_back(forecast.scores.empty() ? score
                                                      : std::max(score, forecast.scores.back()));
  };
  for (std::size_t i = 0; i < values.size(); ++i) {
    constexpr double kRelativeOffset = 1e-6;
    const double gap = i > 0               ? values[i] - values[i - 1]
                       : values.size() > 1 ? values[1] - values[0]
                                           : 0;
    const double before = std::nextafter(values[i] - kRelativeOffset * gap, -kInfinity);
    const double low = compute_tabulated_score(distribution.cdf(before));
    const double high = compute_tabulated_score(distribution.cdf(values[i]));
    if (high - low > kMinTieScoreGap) add(values[i], low);
    add(values[i], high);
  }
}

double compute_run_score(const RunForecast& forecast, double value, double sd, Random& random) {
  const std::vector<double>& values = forecast.values;
  const std::vector<double>& scores = forecast.scores;
  const std::size_t first = std::ranges::lower_bound(values, value) - values.begin();
  const std::size_t after = std::ranges::upper_bound(values, value) - values.begin();
  if (first < after) {
    return normal_quantile(
        std::lerp(normal_cdf(scores[first]), normal_cdf(scores[after - 1]), random.uniform()));
  }
  if (first == 0) return scores.front() + (value - values.front()) / sd;
  if (first == values.size()) return scores.back() + (value - values.back()) / sd;
  return std::lerp(scores[first - 1], scores[first],
                   (value - values[first - 1]) / (values[first] - values[first - 1]));
}

}  // namespace

std::vector<RunForecast> forecast_runs(const FittedModel& model,
                                       std::span<const Location> locations) {
  const std::vector<PredictiveDistribution> predictives = model.predict_distributions(locations);
  // The distributions mix every component, so their moments can differ from what users were shown.
  const std::vector<Prediction> predictions = model.predict(locations);
  std::vector<RunForecast> forecasts(locations.size());
  for (std::size_t i = 0; i < locations.size(); ++i) {
    const Prediction& prediction = predictions[i];
    if (!std::isfinite(prediction.mean) || !std::isfinite(prediction.se() + prediction.noise_sd()))
      continue;
    forecasts[i] = {prediction.mean, prediction.se(), prediction.noise_sd()};
    tabulate_distribution(*predictives[i].distribution, forecasts[i]);
  }
  return forecasts;
}

ForecastError score_runs(const RunForecast& forecast, std::span<const Replicate> runs,
                         std::uint64_t seed, double resolution) {
  const auto count = static_cast<double>(runs.size());
  const double sd = std::hypot(forecast.se, forecast.noise_sd);
  const bool is_below_resolution = sd <= resolution || forecast.values.empty();
  double mean_weight = 0;
  for (const Replicate& run : runs) mean_weight += run.weight / count;

  Random random(seed);
  double mean_score = 0;
  for (const Replicate& run : runs) {
    // The error of a ratio output is (value - mean * weight) / mean weight.
    const double error = (run.value - forecast.mean * run.weight) / mean_weight;
    const double value = run.weight == 1 ? run.value : forecast.mean + error;
    double score = 0;
    if (!is_below_resolution) {
      score = compute_run_score(forecast, value, sd, random);
    } else if (error != 0) {
      score = error / std::max(sd, resolution);
    }
    mean_score += std::clamp(score, -kMaxAbsScore, kMaxAbsScore) / count;
  }
  // Model error is common to the runs; noise is independent.
  const double shared = is_below_resolution ? 1 : square(forecast.se / sd);
  const double variance = shared + (1 - shared) / count;
  return {mean_score / std::sqrt(variance), shared / variance};
}

}  // namespace sonde
