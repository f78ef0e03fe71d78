#include "sonde/model/multi_output_model.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/stats/distributions.h"

namespace sonde {

Eigen::MatrixXd estimate_output_correlation(
    std::span<const ModelPtr> models, const std::function<bool(const Location&)>& is_included) {
  // Enough for a standard error of 0.015, and a bound on the influence of one outlier.
  constexpr std::size_t kSufficientRuns = 5000;
  constexpr double kMaxScore = 4;
  const Eigen::Index output_count = std::ssize(models);
  if (output_count < 2) return Eigen::MatrixXd::Identity(output_count, output_count);
  std::map<std::pair<Location, int>, Eigen::VectorXd> scores_by_run;
  for (Eigen::Index k = 0; k < output_count; ++k) {
    const FittedModel& model = models[k]->scaled();
    const std::vector<DesignPoint>& points = model.dataset().points;
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (is_included && !is_included(points[i].location)) continue;
      const std::span<const Replicate> runs = points[i].replicates;
      for (const Replicate& run :
           runs.first(std::min(runs.size(), 1 + kSufficientRuns / points.size()))) {
        const double score =
            model.compute_loo()[i].distribution->compute_score(run.value / run.weight);
        if (std::isnan(score)) continue;
        scores_by_run
            .try_emplace({points[i].location, run.number}, Eigen::VectorXd::Zero(output_count))
            .first->second[k] = std::clamp(score, -kMaxScore, kMaxScore);
      }
    }
  }
  // A prior of output_count - 1 independent runs keeps the matrix positive definite.
  Eigen::MatrixXd products =
      static_cast<double>(output_count - 1) * Eigen::MatrixXd::Identity(output_count, output_count);
  for (const auto& [run, scores] : scores_by_run)
    products += scores.lazyProduct(scores.transpose());
  const Eigen::VectorXd inverse_sd = products.diagonal().array().rsqrt();
  return inverse_sd.asDiagonal() * products * inverse_sd.asDiagonal();
}

MultiOutputModel::MultiOutputModel(const Space& space, std::span<const ModelPtr> models)
    : space_(space),
      models_(models.begin(), models.end()),
      correlation_factor_(gp::compute_cholesky(estimate_output_correlation(models))),
      distributions_(models.size()) {}

Samples MultiOutputModel::draw_correlated_normals(Eigen::Index location_count,
                                                  Eigen::Index sample_count, Random& random) const {
  const Eigen::MatrixXd normals = correlation_factor_.lazyProduct(
      draw_normals(std::ssize(models_), location_count * sample_count, random));
  Samples samples;
  for (const auto row : normals.rowwise()) {
    samples.emplace_back(row.reshaped(sample_count, location_count).transpose());
  }
  return samples;
}

Samples MultiOutputModel::draw_samples(Locations locations, Eigen::Index sample_count,
                                       Random& random) const {
  Samples samples = draw_correlated_normals(std::ssize(locations), sample_count, random);
  for (std::size_t k = 0; k < samples.size(); ++k) {
    samples[k] = models_[k]->compute_posterior(locations)->draw_samples(samples[k]);
  }
  return samples;
}

Samples MultiOutputModel::draw_runs(Locations locations, Eigen::Index sample_count,
                                    Random& random) const {
  Samples samples = draw_correlated_normals(std::ssize(locations), sample_count, random);
  for (std::size_t k = 0; k < samples.size(); ++k) {
    const FittedModel& model = *models_[k];
    const auto& distribution = distributions_[k].get(
        [&] { return std::make_unique<const RunDistribution>(space_, model.scaled()); });
    distribution->visit(locations, [&](std::size_t i, const RunStatistics& statistics) {
      for (double& value : samples[k].row(static_cast<Eigen::Index>(i))) {
        value = model.unit() * statistics.new_run_quantile(normal_cdf(value));
      }
    });
  }
  return samples;
}

}  // namespace sonde
