#include "sonde/model/predict/statistics/residual_trend.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "sonde/base/numbers.h"

namespace sonde::gp {
namespace {

using Terms = ResidualTrend::Terms;
using TermPairs = ResidualTrend::TermPairs;
using Moments = ResidualTrend::Moments;

struct Amplitude {
  double size = 0;
  double prior_weights = 1;
};
// The prior favors no deviation.
constexpr Amplitude kAmplitudes[] = {{0.01, 3}, {0.05, 1}, {0.12, 1}, {0.3, 1}};

Terms evaluate_cosine_basis(double position) {
  Terms terms;
  terms[0] = 1;
  for (int j = 1; j < terms.size(); ++j) {
    terms[j] = std::numbers::sqrt2 * std::cos(std::numbers::pi * j * position);
  }
  return terms;
}

struct WeightedFit {
  double log_weight = 0;
  std::vector<Moments> deviations;
};

/// `sums` holds each departure's normal equations.
WeightedFit solve_with_prior(std::span<const Moments> sums, const Eigen::VectorXd& sizes,
                             const Amplitude& constant, const Amplitude& varying) {
  WeightedFit fit{std::log(constant.prior_weights * varying.prior_weights)};
  for (const Moments& sum : sums) {
    Terms prior;
    for (int j = 0; j < prior.size(); ++j) prior[j] = j == 0 ? constant.size : varying.size / j;
    prior *= sizes[std::ssize(fit.deviations)];
    const Eigen::LLT<TermPairs> factor(TermPairs::Identity() +
                                       prior.asDiagonal() * sum.second * prior.asDiagonal());
    const TermPairs covariance =
        prior.asDiagonal() * factor.solve(TermPairs::Identity()) * prior.asDiagonal();
    const Terms mean = covariance * sum.first;
    fit.log_weight += mean.dot(sum.first) / 2 - factor.matrixLLT().diagonal().array().log().sum();
    fit.deviations.push_back({mean, covariance + mean * mean.transpose()});
  }
  return fit;
}

double log_sum_weights(std::span<const WeightedFit> fits) {
  const double best = std::ranges::max(fits, {}, &WeightedFit::log_weight).log_weight;
  double total = 0;
  for (const WeightedFit& fit : fits) total += std::exp(fit.log_weight - best);
  return best + std::log(total);
}

WeightedFit fit_covariate(std::span<const TrendDatum> data, Eigen::Index covariate,
                          const Eigen::VectorXd& sizes) {
  std::vector<Moments> sums(sizes.size());
  for (const TrendDatum& datum : data) {
    const Terms terms = evaluate_cosine_basis(datum.covariates[covariate]);
    const TermPairs pairs = terms * terms.transpose();
    for (Eigen::Index k = 0; k < sizes.size(); ++k) {
      const double weight = datum.gains[k] / datum.variances[k];
      sums[k].first += weight * datum.values[k] * terms;
      sums[k].second += weight * datum.gains[k] * pairs;
    }
  }
  std::vector<WeightedFit> fits;
  for (const Amplitude& constant : kAmplitudes) {
    for (const Amplitude& varying : kAmplitudes) {
      fits.push_back(solve_with_prior(sums, sizes, constant, varying));
    }
  }
  WeightedFit results{log_sum_weights(fits), std::vector<Moments>(sums.size())};
  for (const WeightedFit& fit : fits) {
    const double weight = std::exp(fit.log_weight - results.log_weight);
    for (std::size_t k = 0; k < sums.size(); ++k) {
      results.deviations[k].first += weight * fit.deviations[k].first;
      results.deviations[k].second += weight * fit.deviations[k].second;
    }
  }
  return results;
}

}  // namespace

ResidualTrend::ResidualTrend(std::span<const TrendDatum> data, const Eigen::VectorXd& prior_weights,
                             const Eigen::VectorXd& sizes) {
  std::vector<WeightedFit> fits;
  for (Eigen::Index c = 0; c < prior_weights.size(); ++c) {
    fits.push_back(fit_covariate(data, c, sizes));
    fits.back().log_weight += std::log(prior_weights[c]);
  }
  const double log_total = log_sum_weights(fits);
  for (WeightedFit& fit : fits)
    covariate_fits_.push_back({std::exp(fit.log_weight - log_total), std::move(fit.deviations)});
}

DeviationMoments ResidualTrend::evaluate(const Eigen::VectorXd& covariates) const {
  const Eigen::Index count = std::ssize(covariate_fits_.front().deviations);
  DeviationMoments results{Eigen::VectorXd::Zero(count), Eigen::MatrixXd::Zero(count, count)};
  Eigen::VectorXd local_value(count);
  for (Eigen::Index c = 0; c < covariates.size(); ++c) {
    const auto& [weight, deviations] = covariate_fits_[c];
    const Terms terms = evaluate_cosine_basis(covariates[c]);
    for (Eigen::Index k = 0; k < count; ++k) {
      local_value[k] = terms.dot(deviations[k].first);
      results.covariance(k, k) +=
          weight * (terms.dot(deviations[k].second * terms) - square(local_value[k]));
    }
    results.mean += weight * local_value;
    results.covariance += weight * local_value.lazyProduct(local_value.transpose());
  }
  results.covariance -= results.mean.lazyProduct(results.mean.transpose());
  return results;
}

}  // namespace sonde::gp
