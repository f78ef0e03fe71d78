#include "sonde/model/classical/residual_kriging.h"

#include <cmath>

#include "sonde/model/classical/regression.h"
#include "sonde/model/fit/process_fit.h"
#include "sonde/model/likelihood/replication_noise.h"
#include "sonde/model/predict/linearized_posterior.h"

namespace sonde::gp {
namespace {

std::shared_ptr<Problem> make_subproblem(const Problem& problem, Dataset dataset, ModelKind kind) {
  ModelOptions options = problem.options;
  options.kind = kind;
  if (kind == ModelKind::kriging) {
    options.trend = TrendKind::constant;
    options.basis.clear();
  }
  return std::make_shared<Problem>(problem.space, std::move(dataset), std::move(options));
}

// Piecewise linear interpolation in one factor.
double interpolate_linearly(const Inputs& design_points, const Vector& values, double x) {
  Index left = -1;
  Index right = -1;
  for (Index i = 0; i < design_points.size(); ++i) {
    const double coordinate = design_points.numeric(i, 0);
    if (coordinate <= x && (left < 0 || coordinate > design_points.numeric(left, 0))) left = i;
    if (coordinate > x && (right < 0 || coordinate < design_points.numeric(right, 0))) right = i;
  }
  if (left < 0 || right < 0) return values[std::max(left, right)];
  const double gap = design_points.numeric(right, 0) - design_points.numeric(left, 0);
  return std::lerp(values[left], values[right], (x - design_points.numeric(left, 0)) / gap);
}

// Inverse distance weighting (Shepard 1968), which interpolates `values` in any dimension.
double interpolate_by_distance(const Inputs& design_points, const Vector& values,
                               const Inputs& points, Index row) {
  Vector weights(design_points.size());
  for (Index i = 0; i < design_points.size(); ++i) {
    const auto other_levels =
        (design_points.levels.row(i).array() != points.levels.row(row).array()).count();
    const double squared = (design_points.numeric.row(i) - points.numeric.row(row)).squaredNorm();
    weights[i] = 1 / square(squared + static_cast<double>(other_levels) + 1e-30);
  }
  return weights.dot(values) / weights.sum();
}

// response = trend + scale * kriging
class ResidualKriging : public TrainedPredictor {
 public:
  ResidualKriging(std::shared_ptr<const Problem> problem, TrainedPredictorPtr trend, Vector scales,
                  TrainedPredictorPtr kriging)
      : TrainedPredictor({problem, &problem->dataset}),
        problem_(std::move(problem)),
        trend_(std::move(trend)),
        scales_(std::move(scales)),
        kriging_(std::move(kriging)) {}

  std::vector<double> predict_mean(Locations locations) const override {
    return to_std(
        to_eigen(trend_->predict_mean(locations)) +
        interpolate_scales(locations).cwiseProduct(to_eigen(kriging_->predict_mean(locations))));
  }

  PosteriorPtr compute_posterior(Locations locations) const override {
    Linearization terms = make_identity_linearization(kriging_->compute_posterior(locations));
    const std::vector<Prediction> trend = trend_->predict(locations);
    const Vector scales = interpolate_scales(locations);
    for (Index i = 0; i < scales.size(); ++i) {
      Prediction& marginal = terms.marginals[i];
      marginal = {trend[i].mean + scales[i] * marginal.mean, square(scales[i]) * marginal.variance,
                  trend[i].noise_variance};
    }
    return make_linearized_posterior(std::move(terms));
  }

  GaussianPrior compute_prior(Locations locations) const override {
    const GaussianPrior residual = kriging_->compute_prior(locations);
    const Vector scales = interpolate_scales(locations);
    return {to_eigen(trend_->predict_mean(locations)) + scales.cwiseProduct(residual.mean),
            scales.asDiagonal() * residual.covariance * scales.asDiagonal()};
  }

 private:
  std::vector<LooPrediction> predict_loo() const override {
    const std::vector<Prediction> trend = trend_->predict(get_locations(dataset()));
    std::vector<LooPrediction> loo = kriging_->compute_loo();
    for (Index i = 0; i < scales_.size(); ++i) {
      loo[i] =
          make_normal_loo(dataset().points[i], scales_[i] * loo[i].residual,
                          square(scales_[i]) * loo[i].residual_variance, trend[i].noise_variance);
    }
    return loo;
  }

  Vector interpolate_scales(Locations locations) const {
    Vector scales = Vector::Ones(std::ssize(locations));
    if (problem_->options.kind != ModelKind::studentized) return scales;
    const Inputs& design = problem_->inputs;
    const Inputs points = problem_->encode(locations);
    const bool has_one_axis = design.numeric.cols() == 1 && design.levels.cols() == 0;
    for (Index i = 0; i < points.size(); ++i) {
      scales[i] = has_one_axis ? interpolate_linearly(design, scales_, points.numeric(i, 0))
                               : interpolate_by_distance(design, scales_, points, i);
    }
    return scales;
  }

  std::shared_ptr<const Problem> problem_;
  TrainedPredictorPtr trend_;
  Vector scales_;
  TrainedPredictorPtr kriging_;
};

// The standard error of each mean if the residuals are studentized, and otherwise 1.
Vector compute_residual_scales(const Problem& problem) {
  const ReplicationNoise noise(problem);
  const GroupNoise& group = noise.groups[0];
  if (problem.options.kind != ModelKind::studentized || group.dof == 0 || group.deterministic) {
    return Vector::Ones(problem.size());
  }
  const Vector variances = (noise.variance.array() > 0).select(noise.variance, group.variance);
  return variances.cwiseQuotient(problem.count).cwiseSqrt();
}

}  // namespace

FitResult fit_residual_kriging(std::shared_ptr<const Problem> problem, const FitTask& task) {
  const FitResult trend =
      fit_regression(make_subproblem(*problem, problem->dataset, ModelKind::ols));
  const std::vector<Location> locations = get_locations(problem->dataset);
  const Vector scales = compute_residual_scales(*problem);
  const Vector values =
      (problem->mean - to_eigen(trend.predictor->predict_mean(locations))).cwiseQuotient(scales);
  Dataset residuals;
  for (Index i = 0; i < values.size(); ++i) {
    residuals.points.push_back(make_design_point(locations[i], {{.value = values[i]}}));
  }
  FitResult result =
      fit_process(make_subproblem(*problem, std::move(residuals), ModelKind::kriging), task);
  result.summary.description += problem->options.kind == ModelKind::studentized
                                    ? ", through the studentized residuals of a least-squares trend"
                                    : ", through the residuals of a least-squares trend";
  result.summary.deterministic = trend.summary.deterministic;
  for (const auto& [name, value] : trend.summary.hyperparameters) {
    result.summary.hyperparameters[name] = value;
  }
  result.predictor = std::make_shared<ResidualKriging>(std::move(problem), trend.predictor, scales,
                                                       result.predictor);
  return result;
}

}  // namespace sonde::gp
