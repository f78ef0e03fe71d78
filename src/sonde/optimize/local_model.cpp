// A Gaussian process with a ridge-penalised quadratic trend. Its variance components are groups of
// trend coefficients, a Matern 5/2 kernel, and four independent errors.
#include "sonde/optimize/local_model.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "sonde/model/predict/process_component.h"
#include "sonde/optimize/compressed_model.h"
#include "sonde/optimize/neighbourhood.h"

namespace sonde {
namespace {

using Eigen::ArrayXd;

// Indices into kPriorVariances.
constexpr gp::Index kKernelComponent = 7;
constexpr gp::Index kNoiseComponent = kKernelComponent + 1;
constexpr gp::Index kErrorComponents = 4;

/// Prior medians, relative to the variance of the response near the centre.
constexpr std::array kPriorVariances{
    0.1,  0.05, 0.1, 0.02,    // Gradients and curvatures on the logit and the linear scale.
    0.3,  0.3,  0.1,          // Their means over the factors, which are often of one kind.
    0.04,                     // The kernel.
    1.0,  0.02, 0.1, 0.001};  // Noise, cubic remainder, high predicted loss, and a nugget.

gp::Inputs make_local_inputs(const Neighbourhood::Offsets& offsets, bool has_pooled_features) {
  const auto& [logit, linear] = offsets;
  const gp::Index count = logit.rows();
  const double scale = 1 / std::sqrt(logit.cols());
  const double pooled = has_pooled_features ? 1 : 0;
  gp::Matrix trend(count, 4 * logit.cols() + 4);
  trend << scale * logit, scale * logit.cwiseAbs2(), scale * linear, scale * linear.cwiseAbs2(),
      pooled * logit.rowwise().mean(), pooled * linear.rowwise().mean(),
      pooled * linear.cwiseAbs2().rowwise().mean(), gp::Vector::Ones(count);
  return {scale * logit, Eigen::MatrixXi(count, 0), Eigen::VectorXi::Zero(count), trend};
}

/// Maximises the posterior of the variance components by MacKay's fixed point: each is multiplied
/// by its standardised sum of squares over its effective degrees of freedom. `errors` has a column
/// for each error component.
gp::ConditionedProcess fit_variance_components(gp::Observations data, const gp::Matrix& errors,
                                               double& noise_multiplier) {
  constexpr int kIterations = 6;
  constexpr double kLengthscale = 1.5;
  const ArrayXd prior = ArrayXd::Map(kPriorVariances.data(), kPriorVariances.size());
  // Twice the precision of each log-normal prior.
  ArrayXd prior_weights = ArrayXd::Constant(prior.size(), 0.5);
  prior_weights[kNoiseComponent] = 8;
  const auto model = std::make_shared<gp::CovarianceModel>(
      gp::CovarianceOptions(), std::vector<gp::LevelSet>(), 1, data.inputs);
  gp::Vector parameters = gp::Vector::Constant(model->parameters.size(), std::log(kLengthscale));
  const gp::Index dimension = data.inputs.numeric.cols();
  const auto get_group = [&](gp::Index k) {
    return k < 4 * dimension ? k / dimension : k - 4 * dimension + 4;
  };
  // The intercept is last, and keeps this diffuse prior.
  data.trend_precision.setConstant(data.inputs.trend.cols(), 0.01);
  const gp::Index penalized_count = data.trend_precision.size() - 1;

  ArrayXd variances = prior;
  for (int iteration = 0;; ++iteration) {
    for (gp::Index k = 0; k < penalized_count; ++k)
      data.trend_precision[k] = 1 / variances[get_group(k)];
    parameters[model->layers[0].variance] = std::log(variances[kKernelComponent]);
    const gp::Matrix noise = errors * variances.tail(kErrorComponents).matrix().asDiagonal();
    data.noise = noise.rowwise().sum();
    gp::ConditionedProcess process({model, parameters}, data);
    noise_multiplier = variances[kNoiseComponent];
    if (iteration == kIterations) return process;

    const gp::Vector& weights = process.blocks()[0].weights;
    const gp::Vector coefficients = process.trend_coefficients();
    const gp::Vector coefficient_variances =
        gp::compute_diagonal_from_root(gp::invert_factor(process.coefficient_factor()));
    // The last entry is the intercept's.
    ArrayXd squares = ArrayXd::Zero(prior.size() + 1);
    ArrayXd dofs = squares;
    for (gp::Index k = 0; k <= penalized_count; ++k) {
      const gp::Index group = k < penalized_count ? get_group(k) : prior.size();
      squares[group] += data.trend_precision[k] * square(coefficients[k]);
      dofs[group] += 1 - data.trend_precision[k] * coefficient_variances[k];
    }
    squares.segment(kNoiseComponent, kErrorComponents) = gp::crossprod(noise, weights.cwiseAbs2());
    dofs.segment(kNoiseComponent, kErrorComponents) =
        gp::crossprod(noise, process.compute_loo().variance.cwiseInverse());
    // Over all components, these sum to y' K^-1 y and to the number of points.
    squares[kKernelComponent] = weights.dot(data.value) - squares.sum();
    dofs[kKernelComponent] = static_cast<double>(data.size()) - dofs.sum();
    const ArrayXd log_ratios = (variances / prior).log();
    variances *= (squares.head(prior.size()).max(0) + prior_weights * (1 - log_ratios.min(0))) /
                 (dofs.head(prior.size()).max(0) + prior_weights * (1 + log_ratios.max(0)));
    if (!variances.allFinite()) throw gp::NumericalError("a local variance is not finite");
  }
}

/// The process models (response - level) / scale.
struct LocalProcess {
  Neighbourhood neighbourhood;
  bool has_pooled_features = true;
  double level = 0;
  double scale = 1;
  /// Its variance, from common random numbers, is shared by all points.
  Prediction prototype;
  std::optional<gp::ConditionedProcess> process;

  gp::Inputs make_inputs(std::span<const Location> locations) const {
    return make_local_inputs(neighbourhood.compute_offsets(locations), has_pooled_features);
  }
  double to_response(double value) const {
    return std::clamp(level + scale * value, prototype.lower_bound, prototype.upper_bound);
  }
};

/// Has its own predictions, and is otherwise the global model.
class LocalModel : public FittedModel {
 public:
  LocalModel(const FittedModel& global, LocalProcess local)
      : FittedModel(global.parts()), local_(std::move(local)) {}

  std::vector<double> predict_mean(std::span<const Location> locations) const override {
    std::vector<double> means =
        gp::to_std(local_.process->predict_mean(local_.make_inputs(locations)));
    for (double& mean : means) mean = local_.to_response(mean);
    return means;
  }
  std::unique_ptr<Posterior> compute_posterior(std::span<const Location> locations) const override {
    const gp::ConditionedProcess& process = *local_.process;
    gp::Linearization terms = gp::make_identity_linearization(
        gp::make_latent_posterior(process, process.project(local_.make_inputs(locations))));
    terms.jacobian *= local_.scale;
    terms.low_rank.setConstant(1, terms.jacobian.rows(), std::sqrt(local_.prototype.variance));
    for (Prediction& marginal : terms.marginals) {
      const Prediction latent = std::exchange(marginal, local_.prototype);
      marginal.mean = local_.to_response(latent.mean);
      marginal.variance += square(local_.scale) * latent.variance;
    }
    return gp::make_linearized_posterior(std::move(terms));
  }

 private:
  LocalProcess local_;
};

/// The paired t statistic of the global model's absolute leave-one-out errors minus the local
/// one's, over the nearest points whose `squared_heights` are not outliers.
double compute_loo_advantage(const LocalProcess& local, const Dataset& dataset,
                             std::span<const LooPrediction> global_loo,
                             const ArrayXd& squared_heights) {
  const Neighbourhood& near = local.neighbourhood;
  std::vector<double> core = gp::to_std(squared_heights.head(near.core_size()));
  std::ranges::sort(core);
  const double max_squared_height = square(kSublevelDepthInNoiseSds) * core[core.size() / 2];
  const gp::Vector residuals = local.scale * local.process->compute_loo().value;
  double sum = 0;
  double squares = 0;
  for (gp::Index k = 0; k < residuals.size(); ++k) {
    if (k >= near.core_size() && near.distances()[k] > 1) break;
    if (squared_heights[k] > max_squared_height) continue;
    const gp::Index i = near.indices()[k];
    const ReplicationSummary& runs = dataset.points[i].summary;
    const double gain =
        std::abs(runs.mean - global_loo[i].prediction.mean) - std::abs(residuals[k]);
    sum += std::sqrt(runs.count) * gain;
    squares += runs.count * square(gain);
  }
  return squares > 0 ? sum / std::sqrt(squares) : 0;
}

}  // namespace

ModelPtr fit_local_model(const Space& space, const ModelPtr& global_model,
                         std::span<const LooPrediction> global_loo, const Point& centre,
                         const Space& box, const SearchOptions& options) {
  if (global_model->statistic().kind != Statistic::Kind::mean || global_model->unit() != 1)
    return nullptr;
  const Dataset& dataset = global_model->dataset();
  LocalProcess local{{space, dataset, centre, box}, options.pooled_features};
  const Neighbourhood& near = local.neighbourhood;
  const gp::Index count = std::ssize(near.indices());
  if (count < near.core_size()) return nullptr;

  std::vector<Location> locations;
  ArrayXd values(count);
  ArrayXd noise(count);
  int max_runs = 1;
  for (gp::Index k = 0; k < count; ++k) {
    const DesignPoint& point = dataset.points[near.indices()[k]];
    values[k] = point.summary.mean;
    noise[k] = global_loo[near.indices()[k]].prediction.noise_variance / point.summary.count;
    max_runs = std::max(max_runs, point.summary.count);
    locations.push_back(point.location);
  }
  const Prediction at_centre = global_model->predict(make_locations({&centre, 1}, 0)).front();
  const ArrayXd gaps = gp::to_eigen(global_model->predict_mean(locations)).array() - at_centre.mean;
  ArrayXd squared_heights =
      (gaps.abs() - kSublevelDepthInNoiseSds * at_centre.noise_sd()).max(0).square();
  if (!options.high_loss_noise) squared_heights.setZero();
  const ArrayXd remainder = near.distances().array().pow(6);

  ArrayXd relevance = (1 + remainder).inverse();
  if (noise.minCoeff() > 0) relevance *= noise.minCoeff() / (noise + squared_heights);
  relevance /= relevance.sum();
  local.level = (relevance * values).sum();
  local.scale = std::sqrt((relevance * (values - local.level).square()).sum());
  if (!(local.scale > 0)) return nullptr;
  Eigen::ArrayXXd errors(count, kErrorComponents);
  errors << noise / square(local.scale), remainder, squared_heights / square(local.scale),
      ArrayXd::Ones(count);
  double noise_multiplier = 1;
  try {
    local.process = fit_variance_components(
        {local.make_inputs(locations), (values - local.level) / local.scale}, errors,
        noise_multiplier);
  } catch (const gp::NumericalError&) {
    return nullptr;
  }
  // Noise that all points share appears in no residual, and decreases only with replication.
  local.prototype = {
      .variance = dataset.common_random_numbers ? at_centre.noise_variance / max_runs : 0,
      .noise_variance = noise_multiplier * at_centre.noise_variance,
      .lower_bound = at_centre.lower_bound,
      .upper_bound = at_centre.upper_bound};

  // Noise often hides which model is better. The global model is then preferred in low dimension,
  // and the local one in high dimension.
  const auto dimension = static_cast<double>(find_numeric_axes(space).size());
  if (options.loo_selection && compute_loo_advantage(local, dataset, global_loo, squared_heights) <
                                   std::max(1 - dimension / 4, -1.5)) {
    return nullptr;
  }
  return std::make_shared<LocalModel>(*global_model, std::move(local));
}

}  // namespace sonde
