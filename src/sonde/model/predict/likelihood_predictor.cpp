#include "sonde/model/predict/likelihood_predictor.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "sonde/model/likelihood/basic_distributions.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

// The three-point Gauss-Hermite rule: the mean, and kNode standard deviations to each side.
constexpr double kNode = std::numbers::sqrt3;
constexpr double kSideWeight = 1.0 / 6;

// The process and noise variances are estimates, so errors follow Student's t. To first order its
// quantile exceeds the normal one by (z^2 + 1) / 8 times the variance of the log variance. The
// noise variance is a posterior mean, which already includes a quarter of its term.
class StudentTFactor {
 public:
  explicit StudentTFactor(const ProcessPredictor& process) {
    const double slope = (square(kZ95) + 1) / 8;
    const std::vector<DesignPoint>& points = process.dataset().points;
    for (const DesignPoint& point : points)
      max_dof_ = std::max(max_dof_, point.summary.count - 1.0);
    factor_ = 1 + slope * 2 / static_cast<double>(points.size()) +
              (slope - 0.25) * process.get_log_noise_variance();
    replicated_factor_ = std::min(factor_, 1 + slope * 2 / max_dof_);
  }

  // A variance like that of the mean of the most replicated point does not depend on the process,
  // and has the degrees of freedom of those replications.
  double operator()(const Prediction& latent) const {
    const double ratio = max_dof_ * latent.variance / latent.noise_variance;
    return ratio > 0 ? std::lerp(factor_, replicated_factor_, std::min(ratio, 1 / ratio)) : factor_;
  }

 private:
  double max_dof_ = 0;
  double factor_ = 1;
  double replicated_factor_ = 1;
};

class LikelihoodPredictor : public CompositePredictor {
 public:
  LikelihoodPredictor(DatasetPtr dataset, LikelihoodPtr likelihood, ProcessPredictorPtr process)
      : CompositePredictor(std::move(dataset), {process}),
        likelihood_(std::move(likelihood)),
        traits_(likelihood_->traits()),
        process_(std::move(process)),
        student_t_factor_(*process_) {
    if (!traits_.unbiased) estimate_bias();
  }

  std::vector<double> predict_mean(Locations locations) const override {
    std::vector<double> means = process_->predict_mean(locations);
    const Vector dispersions = traits_.unbiased
                                   ? Vector::Zero(std::ssize(means))
                                   : process_->predict_noise_variances(locations, to_eigen(means));
    for (Index i = 0; i < dispersions.size(); ++i)
      means[i] = compute_mean(means[i], dispersions[i]);
    return means;
  }

 private:
  const std::vector<Prediction>& get_latent_loo() const {
    return latent_loo_.get([this] { return process_->predict_latent_loo(); });
  }

  double compute_mean(double level, double dispersion) const {
    return likelihood_->mean({level + bias_ * std::sqrt(dispersion), dispersion});
  }

  // The mean of a misspecified transformed-normal likelihood is biased. One Newton step shifts the
  // level until the LOO residuals average zero (compare the smearing estimate of Duan 1983).
  void estimate_bias() {
    constexpr double kStep = 0.01;
    // The prior precision of the bias, in runs.
    constexpr double kPriorRuns = 20;
    // In standard deviations; bounds the influence of a faulty run.
    constexpr double kMaxResidual = 20;
    double residual_sum = 0;
    double precision = kPriorRuns;
    for (std::size_t i = 0; i < dataset().points.size(); ++i) {
      const Prediction& latent = get_latent_loo()[i];
      const double dispersion = latent.noise_variance;
      const ReplicationSummary& runs = dataset().points[i].summary;
      const double shifted = compute_mean(latent.mean + kStep * std::sqrt(dispersion), dispersion);
      const double derivative = (shifted - compute_mean(latent.mean, dispersion)) / kStep;
      if (!(std::abs(derivative) > 0)) continue;
      const double weight = dispersion / (latent.variance + dispersion / runs.count);
      const double residual = runs.mean - compute_mean(latent.mean, dispersion + latent.variance);
      residual_sum += weight * std::clamp(residual / derivative, -kMaxResidual, kMaxResidual);
      precision += weight;
    }
    bias_ = residual_sum / precision;
    bias_variance_ = 1 / precision;
  }

  PointLinearization linearize(std::span<const Prediction> inputs) const override {
    const Prediction& latent = inputs[0];
    const double dispersion = latent.noise_variance;
    const double mean = compute_mean(latent.mean, dispersion);
    const auto deviation = [&](double shift) {
      return compute_mean(latent.mean + shift, dispersion) - mean;
    };
    const double step = 1e-3 * std::sqrt(latent.variance + dispersion);
    const double derivative = step > 0 ? (deviation(step) - deviation(-step)) / (2 * step) : 1;

    // The uncertainty of the dispersion and of the bias is added to that of the level.
    const double ratio = std::exp(std::sqrt(process_->get_log_noise_variance()));
    const double dispersion_effect = (compute_mean(latent.mean, dispersion * ratio) -
                                      compute_mean(latent.mean, dispersion / ratio)) /
                                     2;
    const double level_sd =
        std::sqrt(latent.variance + bias_variance_ * dispersion +
                  (derivative != 0 ? square(dispersion_effect / derivative) : 0));

    const double node = kNode * level_sd;
    const double margin = student_t_factor_(latent) * kZ95 * level_sd;
    const double down = deviation(-margin);
    const double up = deviation(margin);
    const auto noise = [&](double shift) {
      return likelihood_->variance({latent.mean + shift, dispersion});
    };
    PointLinearization result{
        {mean, kSideWeight * (square(deviation(node)) + square(deviation(-node))),
         (1 - 2 * kSideWeight) * noise(0) + kSideWeight * (noise(node) + noise(-node)),
         -std::min(down, up), std::max(down, up)},
        {derivative}};
    result.prediction.between_component_fraction = latent.between_component_fraction;
    return result;
  }

  PredictiveDistribution get_run_distribution(Posteriors inputs, Index index) const override {
    return make_predictive(inputs[0]->get_marginals()[index]);
  }

  PredictiveDistribution make_predictive(const Prediction& latent) const {
    const Prediction prediction = linearize({&latent, 1}).prediction;
    const double log_variance = process_->get_log_noise_variance();
    const double fraction = model_fraction(traits_.gaussian ? latent : prediction, 1);
    const auto at_node = [&](double node) {
      const double ratio = std::exp(node * std::sqrt(log_variance) - log_variance / 2);
      return make_uncertain_distribution(
          likelihood_->make_run_distribution(
              {latent.mean, ratio * latent.noise_variance, latent.variance}),
          fraction);
    };
    const DistributionPtr distribution =
        log_variance > 0 ? make_mixture_distribution({{1 - 2 * kSideWeight, at_node(0)},
                                                      {kSideWeight, at_node(-kNode)},
                                                      {kSideWeight, at_node(kNode)}})
                         : at_node(0);
    const auto noise = [&](double side) {
      return likelihood_->variance({latent.mean + side * latent.se(), latent.noise_variance});
    };
    const double level_effect = std::log(noise(1) / noise(-1)) / 2;
    return {prediction, distribution, student_t_factor_(latent),
            log_variance + (std::isfinite(level_effect) ? square(level_effect) : 0)};
  }

  std::vector<LooPrediction> predict_loo() const override {
    std::vector<LooPrediction> loo;
    for (const Prediction& latent : get_latent_loo()) {
      const std::size_t i = loo.size();
      const DesignPoint& design_point = dataset().points[i];
      if (!traits_.gaussian && !dataset().common_random_numbers) {
        loo.push_back(make_loo(design_point, make_predictive(latent)));
        continue;
      }
      // The mean on the working scale is normal, and the process allows for correlated noise.
      const double residual = process_->dataset().points[i].summary.mean - latent.mean;
      const double sd =
          std::sqrt(latent.variance + latent.noise_variance / design_point.summary.count);
      const double score = dataset().common_random_numbers ? process_->compute_loo()[i].normal_score
                           : sd > 0                        ? residual / sd
                                                           : 0;
      const bool is_decreasing = compute_mean(latent.mean + 1, 0) < compute_mean(latent.mean, 0);
      loo.push_back(
          make_loo(design_point, make_predictive(latent), is_decreasing ? -score : score));
    }
    return loo;
  }

  LikelihoodPtr likelihood_;
  LikelihoodTraits traits_;
  ProcessPredictorPtr process_;
  StudentTFactor student_t_factor_;
  /// Added to the level, in units of sqrt(dispersion).
  double bias_ = 0;
  double bias_variance_ = 0;
  Lazy<std::vector<Prediction>> latent_loo_;
};

}  // namespace

TrainedPredictorPtr make_likelihood_predictor(DatasetPtr dataset, LikelihoodPtr likelihood,
                                              ProcessPredictorPtr process) {
  return std::make_shared<LikelihoodPredictor>(std::move(dataset), std::move(likelihood),
                                               std::move(process));
}

}  // namespace sonde::gp
