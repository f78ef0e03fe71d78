#include "sonde/model/classical/regression.h"

#include <fmt/format.h>

#include <cmath>

#include "sonde/base/error.h"
#include "sonde/model/fit/noise_estimation.h"
#include "sonde/model/predict/linearized_posterior.h"

namespace sonde::gp {
namespace {

// Least squares for data whose errors have standard deviations `sd` and a correlation.
class LeastSquares {
 public:
  LeastSquares(Vector sd, const Matrix& correlation)
      : sd_(std::move(sd)),
        correlation_factor_(correlation.size() > 0 ? compute_cholesky(correlation) : Matrix()) {}

  Matrix whiten(const Matrix& columns) const {
    Matrix scaled = sd_.cwiseInverse().asDiagonal() * columns;
    return correlation_factor_.size() > 0 ? solve_lower(correlation_factor_, scaled) : scaled;
  }

  // The coefficients, by the normal equations and one step of refinement.
  Vector solve(const Matrix& basis, const Vector& values) {
    whitened_ = whiten(basis);
    Matrix precision = gram(whitened_);
    // A rank-deficient basis is regularized by a small ridge term.
    if (!has_full_rank(whitened_)) precision.diagonal().array() += 1e-8 * precision(0, 0);
    precision_factor_ = compute_cholesky(precision);
    Vector coefficients = Vector::Zero(basis.cols());
    for (int step = 0; step < 2; ++step) {
      const Matrix right_hand_side = crossprod(whitened_, whiten(values - basis * coefficients));
      coefficients +=
          solve_upper(precision_factor_, solve_lower(precision_factor_, right_hand_side));
    }
    return coefficients;
  }

  // Returns U such that U^T U is the covariance of the fitted values at the rows of `basis`.
  Matrix compute_covariance_root(const Matrix& basis) const {
    return solve_lower(precision_factor_, basis.transpose());
  }

  LooResiduals compute_loo(const Vector& residuals) const {
    Matrix stacked(sd_.size(), 1 + whitened_.cols());
    stacked << whiten(residuals), compute_covariance_root(whitened_).transpose();
    Vector inverse_diagonal = Vector::Ones(sd_.size());
    if (correlation_factor_.size() > 0) {
      stacked = solve_upper(correlation_factor_, stacked);
      inverse_diagonal = compute_diagonal_from_root(invert_factor(correlation_factor_));
    }
    const Vector precision =
        (inverse_diagonal - stacked.rightCols(whitened_.cols()).rowwise().squaredNorm())
            .cwiseMax(1e-12 * inverse_diagonal);
    return {sd_.cwiseProduct(stacked.col(0)).cwiseQuotient(precision),
            sd_.cwiseAbs2().cwiseQuotient(precision)};
  }

 private:
  Vector sd_;
  Matrix correlation_factor_;
  Matrix whitened_;
  Matrix precision_factor_;
};

class RegressionPredictor : public TrainedPredictor {
 public:
  explicit RegressionPredictor(std::shared_ptr<const Problem> problem)
      : TrainedPredictor({problem, &problem->dataset}),
        problem_(std::move(problem)),
        kind_(problem_->options.kind),
        log_link_(kind_ == ModelKind::glm || kind_ == ModelKind::vst),
        replication_noise_(*problem_) {
    const Matrix& basis = problem_->inputs.trend;
    const MeanNoise noise = choose_weights();
    if (log_link_) {
      fit_logarithms(noise);
      if (kind_ == ModelKind::glm) fit_log_link(noise);
    } else {
      solver_.emplace(noise.variance.cwiseSqrt(), noise.correlation);
      coefficients_ = solver_->solve(basis, noise.mean);
      residuals_ = noise.mean - basis * coefficients_;
    }
    // With equal weights the error variance is estimated from the residuals, as in classical
    // regression.
    const auto residual_dof = static_cast<double>(basis.rows() - basis.cols());
    if (!weighted_ && residual_dof > 0)
      dispersion_ = solver_->whiten(residuals_).squaredNorm() / residual_dof;
    baseline_ = get_pooled_variances(replication_noise_);
    if (replication_noise_.groups[0].dof == 0 && residual_dof > 0 &&
        !replication_noise_.groups[0].deterministic) {
      baseline_[0] = (problem_->mean - compute_response(basis)).squaredNorm() / residual_dof;
    }
  }

  std::vector<double> predict_mean(Locations locations) const override {
    return to_std(compute_response(problem_->trend.evaluate(locations)));
  }
  PosteriorPtr compute_posterior(Locations locations) const override {
    const Inputs points = problem_->encode(locations);
    const Vector mean = compute_response(points.trend);
    const Vector noise = get_noise_process().predict_variance(points, mean);
    Linearization terms{.low_rank = std::sqrt(dispersion_) *
                                    solver_->compute_covariance_root(points.trend)};
    if (log_link_) terms.low_rank *= mean.asDiagonal();
    for (Index i = 0; i < mean.size(); ++i) {
      terms.marginals.push_back({mean[i], terms.low_rank.col(i).squaredNorm(), noise[i]});
    }
    return make_linearized_posterior(std::move(terms));
  }
  GaussianPrior compute_prior(Locations /*locations*/) const override {
    throw InputError("a regression has no Gaussian process to draw from. Choose a kriging model.");
  }

  ModelSummary summarize() const {
    const char* method = kind_ == ModelKind::glm   ? "a log-link regression"
                         : kind_ == ModelKind::vst ? "a regression on the logarithm"
                                                   : "a regression";
    ModelSummary summary{.description = fmt::format("{} with {} terms, by {} least squares", method,
                                                    coefficients_.size(),
                                                    kind_ == ModelKind::gls ? "generalised"
                                                    : weighted_             ? "weighted"
                                                                            : "ordinary"),
                         .deterministic = replication_noise_.groups[0].deterministic};
    problem_->trend.report(coefficients_, summary.hyperparameters);
    summary.notes.emplace_back("The intervals assume that the regression's form is right.");
    if (!has_full_rank(problem_->inputs.trend)) {
      summary.notes.emplace_back("The design has too few distinct points to estimate every term.");
    }
    return summary;
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    const LooResiduals working = solver_->compute_loo(residuals_);
    const std::vector<Prediction> fitted = predict(get_locations(dataset()));
    std::vector<LooPrediction> loo;
    for (Index i = 0; i < problem_->size(); ++i) {
      double residual = working.value[i];
      double variance = dispersion_ * working.variance[i];
      if (kind_ == ModelKind::vst) {
        const double predicted = problem_->mean[i] * std::exp(-residual);
        residual = problem_->mean[i] - predicted;
        variance *= square(predicted);
      }
      loo.push_back(
          make_normal_loo(dataset().points[i], residual, variance, fitted[i].noise_variance));
    }
    return loo;
  }

  // Weights are inverse sample variances, or equal if there are no replications.
  MeanNoise choose_weights() {
    const ModelOptions& options = problem_->options;
    const GroupNoise& group = replication_noise_.groups[0];
    weighted_ = (log_link_ ? options.weights == Weighting::variance : kind_ != ModelKind::ols) &&
                group.dof > 0 && !group.deterministic;
    if (!weighted_) {
      const double pooled_variance = group.dof > 0 ? group.variance / problem_->count.mean() : 0;
      const double initial_variance =
          pooled_variance > 0 ? pooled_variance : square(problem_->groups[0].scale);
      return {problem_->mean, Vector::Constant(problem_->size(), initial_variance)};
    }
    ProcessParameters estimate{.noise = {.baseline = get_pooled_variances(replication_noise_)}};
    update_noise(*problem_, replication_noise_,
                 options.noise == NoiseKind::pooled ? NoiseKind::pooled : NoiseKind::sample, {},
                 estimate);
    // A reported standard error of zero would give an infinite weight.
    const Vector variance = estimate.run_variance.cwiseMax(1e-10 * group.variance);
    if (kind_ != ModelKind::gls) return compute_mean_noise(*problem_, variance, {});
    std::optional<MeanNoise> paired = compute_paired_sample_noise(*problem_);
    return paired ? std::move(*paired)
                  : compute_mean_noise(*problem_, variance, estimate.shared_noise);
  }

  void fit_logarithms(const MeanNoise& noise) {
    Index min_index = 0;
    const bool positive = noise.mean.minCoeff(&min_index) > 0;
    if (kind_ == ModelKind::vst ? !positive : !(noise.mean.maxCoeff() > 0)) {
      throw InputError(fmt::format(
          "model.kind: {} needs a positive output, but the mean at {} is {:.4g}. Choose another "
          "kind, such as {}.",
          get_enum_name(kModelKinds, kind_),
          problem_->space.describe(problem_->dataset.points[min_index].location.point),
          noise.mean[min_index], kind_ == ModelKind::vst ? "glm" : "auto"));
    }
    const Vector mean = positive ? noise.mean : noise.mean.cwiseMax(0.01 * noise.mean.maxCoeff());
    const Vector sd = noise.variance.cwiseSqrt();
    solver_.emplace(weighted_ ? Vector(sd.cwiseQuotient(mean)) : Vector(sd / mean.mean()),
                    Matrix());
    coefficients_ = solver_->solve(problem_->inputs.trend, mean.array().log());
    residuals_ = mean.array().log() - (problem_->inputs.trend * coefficients_).array();
  }

  // Gauss-Newton with step halving, started from the fit to the logarithms.
  void fit_log_link(const MeanNoise& noise) {
    const Matrix& basis = problem_->inputs.trend;
    solver_.emplace(noise.variance.cwiseSqrt(), Matrix());
    const auto compute_loss = [&](const Vector& coefficients) {
      return solver_->whiten(noise.mean - (basis * coefficients).array().exp().matrix())
          .squaredNorm();
    };
    for (int iteration = 0;; ++iteration) {
      const Vector fitted = compute_response(basis);
      residuals_ = noise.mean - fitted;
      Vector step = solver_->solve(fitted.asDiagonal() * basis, residuals_);
      const double previous_loss = compute_loss(coefficients_);
      while (step.norm() > 1e-10 && !(compute_loss(coefficients_ + step) < previous_loss))
        step /= 2;
      if (!(step.norm() > 1e-10) || iteration == 200) return;
      coefficients_ += step;
    }
  }

  Vector compute_response(const Matrix& basis) const {
    const Vector linear = crossprod(basis.transpose(), coefficients_);
    return log_link_ ? Vector(linear.array().exp()) : linear;
  }

  const NoiseProcess& get_noise_process() const {
    return noise_process_.get([this] {
      return NoiseProcess(*problem_,
                          problem_->options.noise == NoiseKind::pooled
                              ? NoiseParameters{baseline_}
                              : estimate_noise(*problem_, replication_noise_, baseline_, {}, {}));
    });
  }

  std::shared_ptr<const Problem> problem_;
  ModelKind kind_;
  bool log_link_;
  bool weighted_ = false;
  ReplicationNoise replication_noise_;
  std::optional<LeastSquares> solver_;
  Vector coefficients_;
  Vector residuals_;
  double dispersion_ = 1;
  Vector baseline_;
  Lazy<NoiseProcess> noise_process_;
};

}  // namespace

FitResult fit_regression(std::shared_ptr<const Problem> problem) {
  const auto predictor = std::make_shared<RegressionPredictor>(std::move(problem));
  return {predictor, {}, predictor->summarize()};
}

}  // namespace sonde::gp
