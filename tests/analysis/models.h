// Models and samples whose right answers are known.
#pragma once

#include <functional>

#include "sonde/model/fit/fit.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/space/design.h"
#include "sonde/stats/random.h"

namespace sonde::test {

using Response = std::function<double(const Point&)>;

inline Space make_box_space(std::size_t factors, double lower, double upper) {
  Space space;
  for (std::size_t j = 0; j < factors; ++j) {
    space.factors.push_back({.name = "x" + std::to_string(j + 1), .lower = lower, .upper = upper});
  }
  return space;
}

inline Dataset make_noisy_dataset(const Space& space, const Response& mean, double sd,
                                  std::size_t points, int replications, std::uint64_t seed) {
  Random random(seed);
  std::vector<Run> runs;
  for (const Point& point : make_design(space, {DesignKind::sobol, points}, seed)) {
    for (int number = 1; number <= replications; ++number) {
      runs.push_back({.point = point,
                      .replication = number,
                      .result = {RunStatus::ok, {{mean(point) + sd * random.normal()}}}});
    }
  }
  return make_dataset(space, runs, 0);
}

/// Predicts that the response is mean(x) + Z * uncertainty(x), with one standard normal Z.
class FormulaModel : public FittedModel {
 public:
  FormulaModel(Response mean, double noise_variance, Response posterior_sd = nullptr,
               Dataset dataset = {{make_design_point({}, {{.value = 1}})}})
      : FittedModel({std::make_shared<Dataset>(std::move(dataset))}),
        mean_(std::move(mean)),
        posterior_sd_(std::move(posterior_sd)),
        noise_variance_(noise_variance) {}

  std::vector<double> predict_mean(std::span<const Location> locations) const override {
    std::vector<double> means;
    for (const Location& at : locations) means.push_back(mean_(at.point));
    return means;
  }
  std::unique_ptr<Posterior> compute_posterior(std::span<const Location> locations) const override {
    auto joint = std::make_unique<RankOne>();
    joint->distribution = run_distribution;
    for (const Location& at : locations) {
      joint->predictions.push_back(
          {mean_(at.point), square(get_posterior_sd(at)), noise_variance_});
      joint->posterior_sds.push_back(get_posterior_sd(at));
    }
    return joint;
  }

  /// Replaces the normal distribution of a run, if not null.
  DistributionPtr run_distribution;

 private:
  struct RankOne : Posterior {
    const std::vector<Prediction>& get_marginals() const override { return predictions; }
    Eigen::MatrixXd compute_covariance(Range rows, Range columns) const override {
      Eigen::MatrixXd block(rows.size, columns.size);
      double* entry = block.data();
      for (Eigen::Index j = 0; j < columns.size; ++j) {
        for (Eigen::Index i = 0; i < rows.size; ++i) {
          *entry++ = posterior_sds[rows.start + i] * posterior_sds[columns.start + j];
        }
      }
      return block;
    }
    PredictiveDistribution get_run_distribution(Eigen::Index index) const override {
      if (distribution) return {predictions[index], distribution};
      return Posterior::get_run_distribution(index);
    }
    DistributionPtr distribution;
    std::vector<Prediction> predictions;
    std::vector<double> posterior_sds;
  };

  double get_posterior_sd(const Location& at) const {
    return posterior_sd_ ? posterior_sd_(at.point) : 0;
  }

  Response mean_, posterior_sd_;
  double noise_variance_;
};

class UnsampledFormula : public FormulaModel {
 public:
  UnsampledFormula(Response mean, double noise_variance, Response posterior_sd = nullptr)
      : FormulaModel(std::move(mean), noise_variance, std::move(posterior_sd), {}) {}
};

}  // namespace sonde::test
