#include "sonde/model/predict/statistics/correction.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/statistics/model_score.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

double compute_rank(std::span<const double> sorted, double value) {
  const auto above = std::ranges::upper_bound(sorted, value) - sorted.begin();
  if (above == 0 || above == std::ssize(sorted)) return above == 0 ? 0 : 1;
  const double part = (value - sorted[above - 1]) / (sorted[above] - sorted[above - 1]);
  return (static_cast<double>(above - 1) + part) / static_cast<double>(sorted.size() - 1);
}

// Of n independent runs, about n^(2/3) are in the tail, so that both its bias and its variance
// vanish. Its threshold moves inwards if the likelihood leaves fewer there.
std::pair<double, ParetoTail> fit_tail(std::span<const ResidualMoments> results, int sign,
                                       double runs, const Eigen::VectorXd& prior_weights,
                                       double runs_per_seed) {
  const double probability = 1 / (2 + std::cbrt(runs));
  std::vector<double> outer_scores{kInfinity};
  for (const ResidualMoments& moments : results) {
    for (const auto& scores : moments.scores) outer_scores.push_back(sign * scores[sign > 0]);
  }
  const auto boundary =
      outer_scores.begin() +
      static_cast<std::ptrdiff_t>(probability * static_cast<double>(outer_scores.size()));
  std::ranges::nth_element(outer_scores, boundary, std::greater());
  const double threshold = std::clamp(*boundary, 0.0, -normal_quantile(probability));
  const auto to_excess = [&](double score) {
    return score_to_hazard(sign * score) - score_to_hazard(threshold);
  };
  std::vector<Exceedance> exceedances;
  for (const ResidualMoments& moments : results) {
    // The model's own error says nothing of the noise's tail.
    const double weight =
        square(1 - moments.fraction) * moments.compute_run_weight(threshold) / runs_per_seed;
    for (const auto& scores : moments.scores) {
      if (sign * scores[sign > 0] <= threshold || !(weight > 0)) continue;
      exceedances.push_back({to_excess(scores[sign < 0]), to_excess(scores[sign > 0]), weight,
                             moments.shape.covariates});
    }
  }
  return {threshold, ParetoTail(exceedances, prior_weights)};
}

}  // namespace

// The mean has the same prior weight as the noise and all factors together.
Covariates::Covariates(const Space& space, std::span<const LooPrediction> design_points)
    : factors_(space.factors), prior_weights_{1, 0.5} {
  for (const LooPrediction& design_point : design_points) {
    if (!std::isfinite(design_point.prediction.mean + design_point.prediction.noise_variance))
      continue;
    means_.push_back(design_point.prediction.mean);
    noises_.push_back(design_point.prediction.noise_variance);
  }
  std::ranges::sort(means_);
  std::ranges::sort(noises_);
  for (const Factor& factor : factors_) {
    const std::size_t count = factor.is_qualitative() ? factor.levels.size() : 1;
    prior_weights_.insert(prior_weights_.end(), count, 0.5 / (count * factors_.size()));
  }
}

Eigen::VectorXd Covariates::evaluate(const Point& point, const Prediction& prediction) const {
  std::vector positions{compute_rank(means_, prediction.mean),
                        compute_rank(noises_, prediction.noise_variance)};
  for (std::size_t j = 0; j < point.size(); ++j) {
    const Factor& factor = factors_[j];
    if (!factor.is_qualitative())
      positions.push_back(std::fmin(std::fmax(factor.to_unit(point[j]), 0), 1));
    for (std::size_t level = 0; level < factor.levels.size(); ++level)
      positions.push_back(point[j] == static_cast<double>(level) ? 1 : 0);
  }
  return to_eigen(positions);
}

Eigen::VectorXd Covariates::get_prior_weights() const { return to_eigen(prior_weights_); }

double ResidualMoments::compute_run_weight(double threshold) const {
  const auto [probability, covariance] = UncertainScore{threshold, fraction}.to_estimate();
  return 1 / (1 + (runs - 1) * covariance / (probability * (1 - probability)));
}

ResidualMoments compute_residual_moments(const DesignPoint& design_point,
                                         const PredictiveDistribution& predictive,
                                         double score_factor, const Support& support) {
  // Bounds the influence of one outlier on the variance.
  constexpr double kLargestSquare = 100;
  const auto score = [&](double value) {
    return score_factor *
           compute_score(predictive, support, support.apply_continuity_correction(value)).center;
  };
  const Prediction& expected = predictive.prediction;
  ResidualMoments moments{.shape = {.values = Eigen::VectorXd::Zero(kShapeTerms)},
                          .runs = static_cast<double>(design_point.replicates.size()),
                          .fraction = model_fraction(expected, 1)};
  for (const Replicate& run : design_point.replicates) {
    const double value = run.value / run.weight;
    const double squared = std::fmin(square(score_factor * (value - expected.mean)) /
                                         (expected.variance + expected.noise_variance),
                                     kLargestSquare);
    const auto [lower, upper] = moments.scores.emplace_back(
        std::array{score(support.get_predecessor(value)), score(value)});
    moments.shape.values +=
        compute_shape_terms(normal_cdf(lower), normal_cdf(upper)) / moments.runs;
    moments.mean_square += squared / moments.runs;
    moments.mean_fourth += square(squared) / moments.runs;
  }
  moments.shape.gains = compute_shape_gains(moments.fraction);
  // The runs share the model's error.
  moments.shape.variances.resize(kShapeTerms);
  for (int k = 0; k < kShapeTerms; ++k)
    moments.shape.variances[k] = std::lerp(1 / moments.runs, 1, std::pow(moments.fraction, k + 1));
  return moments;
}

LocalCorrection Correction::evaluate(const Eigen::VectorXd& covariates) const {
  const DeviationMoments deviations = shape.evaluate(covariates);
  return {deviations,
          RankCorrection(deviations.mean),
          runs,
          thresholds,
          {tails[0].evaluate(covariates), tails[1].evaluate(covariates)}};
}

Correction fit_correction(std::span<const ResidualMoments> results,
                          const Eigen::VectorXd& prior_weights, double runs_per_seed) {
  double runs = 0;
  double fourth = 0;
  for (const ResidualMoments& moments : results) {
    runs += moments.runs;
    fourth += moments.runs * moments.mean_fourth;
  }
  // The variance of a squared residual is 2 if it is normal.
  const double square_variance = std::fmax(fourth / runs - 1, 2);
  std::vector<TrendDatum> shapes, variance_data;
  const auto single = [](double value) { return Eigen::VectorXd::Constant(1, value); };
  for (const ResidualMoments& moments : results) {
    shapes.push_back(moments.shape);
    shapes.back().variances *= runs_per_seed;
    variance_data.push_back({moments.shape.covariates, single(moments.mean_square - 1),
                             single(1 - moments.fraction),
                             single(square_variance * shapes.back().variances[1])});
  }
  // Skew and tails show in the first half of the polynomials; the rest are detail.
  const Eigen::VectorXd sizes =
      (kShapeTerms / 2.0 / Eigen::ArrayXd::LinSpaced(kShapeTerms, 1, kShapeTerms)).min(1);

  runs = std::max(runs / runs_per_seed, 1.0);
  const auto [lower_threshold, lower_tail] =
      fit_tail(results, -1, runs, prior_weights, runs_per_seed);
  const auto [upper_threshold, upper_tail] =
      fit_tail(results, 1, runs, prior_weights, runs_per_seed);
  return {{shapes, prior_weights, sizes},
          {variance_data, prior_weights, single(std::sqrt(square_variance))},
          runs,
          {lower_threshold, upper_threshold},
          {lower_tail, upper_tail}};
}

}  // namespace sonde::gp
