#include "sonde/model/likelihood/noise_process.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/gp/estimator.h"
#include "sonde/stats/distributions.h"

namespace sonde::gp {
namespace {

// Caps the precision of a sample variance, to allow for lack of fit of the smooth model.
constexpr double kMaxDof = 200;

// The trend of the log variance: a constant and, given the mean, its logarithm (power-law noise)
// and the mean itself (for a response with an arbitrary zero).
Inputs make_noise_inputs(const Problem& problem, const Vector& fitted_mean, const Inputs& points,
                         const Vector& mean) {
  Inputs inputs = encode_fidelity_as_level(problem, points);
  inputs.trend = Matrix::Ones(points.size(), fitted_mean.size() > 0 ? 3 : 1);
  for (std::size_t g = 0; fitted_mean.size() > 0 && g < problem.groups.size(); ++g) {
    const Group& group = problem.groups[g];
    const Vector fitted_values = group.rows.empty() ? Vector(Vector::Constant(1, group.center))
                                                    : take_rows(fitted_mean, group.rows);
    const double lowest = fitted_values.minCoeff() - 0.5 * group.scale;
    const double highest = fitted_values.maxCoeff() + 0.5 * group.scale;
    // The offset regularizes the logarithm near zero, and shrinks if the response is bounded away
    // from zero.
    const double distance_from_zero =
        std::max({fitted_values.minCoeff(), -fitted_values.maxCoeff(), 0.0});
    const double default_offset = 0.03 * (highest - lowest);
    const double log_offset = std::max(default_offset - distance_from_zero,
                                       std::min(default_offset, 0.2 * distance_from_zero));
    const double mean_log_magnitude = (fitted_values.array().abs() + log_offset).log().mean();
    for (Index i = 0; i < points.size(); ++i) {
      if (problem.get_group_index(points, i) != static_cast<int>(g)) continue;
      const double level = std::clamp(mean[i], lowest, highest);
      // Limits extrapolation below the fitted means.
      const double size = std::max(std::abs(level), distance_from_zero / 2);
      inputs.trend(i, 1) = problem.observation_model.scale == WorkingScale::identity
                               ? std::log(size + log_offset) - mean_log_magnitude
                               : 0;
      inputs.trend(i, 2) = (level - group.center) / (highest - lowest);
    }
  }
  return inputs;
}

Observations make_noise_observations(const Problem& problem, const NoiseParameters& estimate) {
  const Rows design_points(estimate.rows.begin(), estimate.rows.end());
  const Vector& mean = estimate.fitted_mean;
  const Eigen::Vector3d sds(2, 2, 1);
  return {make_noise_inputs(problem, mean, problem.inputs, mean).subset(design_points),
          estimate.pseudo_values, estimate.pseudo_noise,
          sds.head(mean.size() > 0 ? 3 : 1).cwiseAbs2().cwiseInverse()};
}

std::shared_ptr<const CovarianceModel> make_noise_covariance(const Problem& problem,
                                                             const Inputs& inputs) {
  // Squared residuals are too noisy to estimate many length-scales.
  const Index dimension = inputs.numeric.cols();
  const CovarianceOptions options{
      .shares_lengthscale = std::vector<bool>(dimension, dimension > kLowDimension),
      .variance_prior = {-0.5, 2.5, 1.5},
      .lengthscale_center = -0.4};
  return std::make_shared<CovarianceModel>(options, make_level_sets_with_fidelity(problem), 1,
                                           inputs);
}

// The noise data of one design point, in units of its baseline.
struct NoiseDatum {
  double half_dof = 0;
  double variance = 0;
  double count = 1;
  double squared_residual = kNaN;
  double prediction_variance = 0;
  /// The excess kurtosis of the runs, which makes their squares less informative.
  double kurtosis = 0;
  /// See ObservationModel.
  double tail_dof = kInfinity;

  double compute_weight() const {
    return 1 / (1 + 0.5 * kurtosis * (half_dof > 0 ? std::max(1 - 1 / count, 0.5) : 1));
  }
  double log_density(double log_variance) const {
    const double noise = std::exp(log_variance);
    if (half_dof > 0) return -compute_weight() * half_dof * (log_variance + variance / noise);
    const double total = prediction_variance + noise / count;
    const double z_squared = squared_residual / total;
    return -0.5 * compute_weight() *
           (std::log(total) + (std::isinf(tail_dof)
                                   ? z_squared
                                   : (tail_dof + 1) * std::log1p(z_squared / (tail_dof - 2))));
  }
};

std::vector<NoiseDatum> gather_noise_data(const Problem& problem,
                                          const ReplicationNoise& replication_noise,
                                          const MeanFit& mean, NoiseParameters& estimate) {
  std::vector<NoiseDatum> data;
  std::vector<double> design_points;
  for (Index i = 0; i < problem.size(); ++i) {
    const int group = problem.get_group_index(problem.inputs, i);
    const double baseline = estimate.baseline[group];
    // At a replicated point, a large residual is lack of fit and must not be attributed to noise.
    const bool residual = mean.residual.size() > 0 && replication_noise.dof[i] == 0;
    const bool replicated =
        replication_noise.dof[i] > 0 &&
        (mean.fitted.size() > 0 || !replication_noise.groups[group].has_few_replicates);
    if (baseline == 0 || !(residual || replicated)) continue;
    NoiseDatum& datum = data.emplace_back();
    datum.count = problem.count[i];
    datum.kurtosis = replication_noise.groups[group].kurtosis;
    if (replicated) {
      datum.half_dof = 0.5 * std::min(replication_noise.dof[i], kMaxDof);
      datum.variance = std::max(replication_noise.variance[i] / baseline, 1e-12);
    }
    if (residual) {
      const ObservationModel& model = problem.observation_model;
      datum.count = mean.exposure[i];
      datum.tail_dof = model.tail_dof;
      // The excess kurtosis of a sum of exponential events is 3 times its squared coefficient of
      // variation.
      if (model.log_likelihood && std::isinf(model.tail_dof))
        datum.kurtosis = std::max(datum.kurtosis, 3 * baseline / datum.count);
      datum.squared_residual = square(mean.residual[i]) / baseline;
      datum.prediction_variance = mean.prediction_variance[i] / baseline;
    }
    design_points.push_back(static_cast<double>(i));
  }
  estimate.rows = to_eigen(design_points);
  return data;
}

// Approximate moments of the logarithm of a gamma variable; for a single run, a damped Fisher
// scoring step from the baseline.
void initialize_pseudo_observations(const std::vector<NoiseDatum>& data,
                                    NoiseParameters& estimate) {
  estimate.pseudo_values.resize(estimate.rows.size());
  estimate.pseudo_noise.resize(estimate.rows.size());
  for (Index i = 0; i < estimate.rows.size(); ++i) {
    const NoiseDatum& datum = data[i];
    const double shape = datum.half_dof;
    const double total = 1 + datum.prediction_variance * datum.count;
    estimate.pseudo_values[i] =
        shape > 0 ? std::log(datum.variance) + 0.55 / shape
                  : std::min(datum.count * datum.squared_residual / total - 1, 5.0);
    estimate.pseudo_noise[i] =
        (shape > 0 ? (1 + 0.6 / shape) / shape : 2 * std::min(total, 100.0)) /
        datum.compute_weight();
  }
}

// Raises the kurtosis of the single runs to that of their standardized residuals, and rescales
// their pseudo-observations. Returns false, with no change, if it is not significant.
bool update_kurtosis(const Vector& log_variance, std::vector<NoiseDatum>& data,
                     Vector& pseudo_noise) {
  Rows rows = make_row_range(0, std::ssize(data));
  std::erase_if(rows,
                [&](Index i) { return data[i].half_dof > 0 || std::isfinite(data[i].tail_dof); });
  double squares = 0;
  double fourth_powers = 0;
  for (const Index i : rows) {
    const double z_squared = data[i].squared_residual / (data[i].prediction_variance +
                                                         std::exp(log_variance[i]) / data[i].count);
    squares += z_squared;
    fourth_powers += square(z_squared);
  }
  const auto count = static_cast<double>(rows.size());
  const double kurtosis = count * fourth_powers / square(squares) - 3;
  if (!(kurtosis > kZ95 * std::sqrt(24 / count))) return false;
  for (const Index i : rows) {
    pseudo_noise[i] *= data[i].compute_weight();
    data[i].kurtosis = std::max(data[i].kurtosis, kurtosis);
    pseudo_noise[i] /= data[i].compute_weight();
  }
  return true;
}

}  // namespace

Vector get_pooled_variances(const ReplicationNoise& replication_noise) {
  std::vector<double> variances;
  variances.reserve(replication_noise.groups.size());
  for (const GroupNoise& group : replication_noise.groups) variances.push_back(group.variance);
  return to_eigen(variances);
}

Inputs encode_fidelity_as_level(const Problem& problem, const Inputs& points) {
  Inputs inputs{points.numeric, points.levels, Eigen::VectorXi::Zero(points.size()),
                Matrix(points.size(), 0)};
  if (problem.space.fidelity_count > 1) {
    inputs.levels.conservativeResize(points.size(), points.levels.cols() + 1);
    inputs.levels.rightCols(1) = points.fidelity;
  }
  return inputs;
}

std::vector<LevelSet> make_level_sets_with_fidelity(const Problem& problem) {
  std::vector<LevelSet> sets = problem.level_sets;
  if (problem.space.fidelity_count > 1) sets.push_back({problem.space.fidelity_count});
  return sets;
}

NoiseParameters estimate_noise(const Problem& problem, const ReplicationNoise& replication_noise,
                               Vector baseline, const MeanFit& mean,
                               const Vector& warm_parameters) {
  NoiseParameters estimate{.baseline = std::move(baseline), .fitted_mean = mean.fitted};
  std::vector<NoiseDatum> data = gather_noise_data(problem, replication_noise, mean, estimate);
  if (data.size() < 2) return {.baseline = estimate.baseline};
  initialize_pseudo_observations(data, estimate);

  Observations observations = make_noise_observations(problem, estimate);
  const SiteLikelihood likelihood{[&data](Index i, double x) { return data[i].log_density(x); }};
  const auto model = make_noise_covariance(problem, observations.inputs);
  const bool warm = warm_parameters.size() == model->parameters.size();
  Vector parameters = warm ? warm_parameters : model->parameters.get_prior_modes();
  std::optional<EpResult> ep_result;
  Vector loo_log_variance;
  do {
    Estimator estimator(
        model, observations, likelihood,
        make_likelihood_subsets(observations.inputs, problem.plan.max_search_points), parameters);
    estimator.optimize(kRoughEstimate);
    if (!std::isfinite(estimator.log_evidence())) return {.baseline = estimate.baseline};
    estimator.copy_pseudo_observations(observations);
    parameters = estimator.parameters();
    const bool is_second_pass = ep_result.has_value();
    ep_result = run_ep(likelihood, make_row_range(0, observations.size()), estimator.covariance(),
                       observations, kMaxEpSweeps, problem.plan.working_sparse);
    loo_log_variance = observations.value - ep_result->process.compute_loo().value;
    if (is_second_pass) break;
  } while (problem.plan.uses(OptionalPart::noise_kurtosis) &&
           update_kurtosis(loo_log_variance, data, observations.noise));
  const Vector posterior_variance =
      ep_result->process
          .project(observations.inputs.subset(select_evenly_spaced(observations.size(), 100)))
          .variance;
  estimate.log_offset = std::min(0.5 * posterior_variance.mean(), 0.5);
  estimate.loo_shift = loo_log_variance - ep_result->process.predict_mean(observations.inputs);
  estimate.parameters = std::move(parameters);
  estimate.pseudo_values = std::move(observations.value);
  estimate.pseudo_noise = std::move(observations.noise);
  return estimate;
}

NoiseProcess::NoiseProcess(const Problem& problem, NoiseParameters estimate)
    : problem_(&problem), estimate_(std::move(estimate)) {
  if (estimate_.parameters.size() == 0) return;
  const Observations data = make_noise_observations(problem, estimate_);
  process_.emplace(Covariance(make_noise_covariance(problem, data.inputs), estimate_.parameters),
                   data, problem.plan.working_sparse);
  process_->release_factors();
}

Vector NoiseProcess::predict_variance(const Inputs& points, const Vector& mean) const {
  Vector variance = Vector::Ones(points.size());
  if (process_) {
    const Vector logarithm =
        process_->predict_mean(make_noise_inputs(*problem_, estimate_.fitted_mean, points, mean));
    variance = (logarithm.array() + estimate_.log_offset).exp();
  }
  for (Index i = 0; i < points.size(); ++i) {
    variance[i] *= estimate_.baseline[problem_->get_group_index(points, i)];
  }
  return variance;
}

}  // namespace sonde::gp
