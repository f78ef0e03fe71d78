// Bayesian regression of small deviations, each a constant plus a smooth function of one covariate.
// The covariate and the two amplitudes are averaged by their evidence.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

namespace sonde::gp {

/// A point's measurement of each departure: `gains` times the departure, plus an error.
struct TrendDatum {
  /// Each from 0 to 1.
  Eigen::VectorXd covariates;
  Eigen::VectorXd values, gains, variances;
};

struct DeviationMoments {
  Eigen::VectorXd mean;
  Eigen::MatrixXd covariance;
};

class ResidualTrend {
 public:
  /// `prior_weights` is the prior probability of each covariate, and `sizes` the prior size of each
  /// departure.
  ResidualTrend(std::span<const TrendDatum> data, const Eigen::VectorXd& prior_weights,
                const Eigen::VectorXd& sizes);

  DeviationMoments evaluate(const Eigen::VectorXd& covariates) const;

  static constexpr int kTerms = 5;
  using Terms = Eigen::Matrix<double, kTerms, 1>;
  using TermPairs = Eigen::Matrix<double, kTerms, kTerms>;
  /// The first and second moments of one departure's coefficients.
  struct Moments {
    Terms first = Terms::Zero();
    TermPairs second = TermPairs::Zero();
  };

 private:
  struct CovariateFit {
    double weight = 0;
    std::vector<Moments> deviations;
  };
  std::vector<CovariateFit> covariate_fits_;
};

}  // namespace sonde::gp
