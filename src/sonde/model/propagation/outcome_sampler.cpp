#include "sonde/model/propagation/outcome_sampler.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/error.h"
#include "sonde/base/parallel.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/stats/distributions.h"

namespace sonde::propagation {
namespace {

/// A probability closer to 0 or 1 than this has lost its digits.
constexpr double kMinProbability = 1e-12;
/// Relative; values closer than this are equal but for rounding.
constexpr double kRounding = 1e-12;

/// The value that a standard normal must cancel with this probability.
double to_margin(double probability) {
  return -normal_quantile(std::clamp(probability, kMinProbability, 1 - kMinProbability));
}

std::vector<Location> map_to_locations(const Space& space, const InputDistribution& inputs,
                                       const Eigen::MatrixXd& normals) {
  constexpr std::size_t kChunkSize = 256;
  std::vector<Location> locations(normals.cols());
  parallel_for((locations.size() + kChunkSize - 1) / kChunkSize, [&](std::size_t chunk) {
    const std::size_t end = std::min(locations.size(), (chunk + 1) * kChunkSize);
    for (std::size_t i = chunk * kChunkSize; i < end; ++i) {
      const double* column = normals.col(static_cast<Eigen::Index>(i)).data();
      locations[i] = {inputs.map_normals({column, inputs.dimension()}), space.top_fidelity()};
    }
  });
  return locations;
}

}  // namespace

OutcomeSampler::OutcomeSampler(const Space& space, const InputDistribution& inputs,
                               Estimand estimand)
    : space_(space), inputs_(inputs), estimand_(std::move(estimand)) {
  constexpr Eigen::Index kPointCount = 32768;
  if (space.restrictions.empty()) return;
  const auto allowed_count = std::ranges::count_if(
      map_to_locations(space, inputs,
                       make_centered_normal(dimension()).draw_points(kPointCount, 0)),
      [&](const Location& location) { return inputs.allows(location.point); });
  allowed_probability_ = static_cast<double>(allowed_count) / kPointCount;
}

bool OutcomeSampler::has_noise() const {
  return estimand_.include_noise && !estimand_.source->summary().deterministic;
}

Eigen::Index OutcomeSampler::dimension() const {
  return static_cast<Eigen::Index>(inputs_.dimension()) + 1;
}

const RunDistribution& OutcomeSampler::get_run_distribution() const {
  return *run_distribution_.get(
      [this] { return std::make_unique<const RunDistribution>(space_, *estimand_.source); });
}

void OutcomeSampler::evaluate_node(const Prediction& prediction, const RunStatistics* statistics,
                                   NoiseModel noise_model, Eigen::Index index, Nodes& nodes) const {
  const double offset = estimand_.offset ? estimand_.offset(nodes.locations[index].point) : 0;
  const double score = nodes.normals(nodes.normals.rows() - 1, index);
  double center = prediction.mean + offset;
  double noise = 0;
  double error = std::max(prediction.se_towards(-kInfinity), prediction.se_towards(kInfinity));
  if (estimand_.is_indicator) {
    center = to_margin(prediction.mean);
    noise = has_noise() ? score : 0;
    error =
        std::max(to_margin(prediction.lower()) - center, center - to_margin(prediction.upper())) /
        kZ95;
  } else if (noise_model == NoiseModel::event) {
    // The outcome is below zero, or not above it, exactly if `center` is negative.
    const bool includes_zero = estimand_.below == estimand_.or_equal;
    const double slack = kRounding * (std::abs(offset) + std::abs(prediction.mean)) +
                         std::numeric_limits<double>::min();
    center += includes_zero ? -slack : slack;
    if (statistics != nullptr) {
      const double threshold = includes_zero ? -offset : statistics->get_predecessor(-offset);
      const double probability = statistics->estimate_probability(threshold).mean;
      center = std::copysign(center, 0.5 - probability);
      if (probability > kMinProbability && probability < 1 - kMinProbability) {
        center = prediction.noise_sd() * to_margin(probability);
        noise = prediction.noise_sd() * score;
      }
    }
  } else if (statistics != nullptr && noise_model == NoiseModel::normal) {
    noise = statistics->estimate_sd().mean * score;
  } else if (statistics != nullptr) {
    const double run = statistics->estimate_quantile_mean(
        std::clamp(normal_cdf(score), kMinProbability, 1 - kMinProbability));
    noise = run - prediction.mean;
    const double step = run - statistics->get_predecessor(run);
    if (index == 0 && !estimand_.offset &&
        step > kRounding * (std::abs(run) + prediction.noise_sd()))
      nodes.step = step;
  }
  if (index == 0 && !estimand_.offset && noise_model == NoiseModel::quantile) {
    nodes.lower_bound = prediction.lower_bound;
    nodes.upper_bound = prediction.upper_bound;
  }
  // A formula may be undefined far in a tail.
  if (!std::isfinite(center + noise + error)) {
    nodes.weights[index] = 0;
    return;
  }
  nodes.values[index] = center + noise;
  nodes.noises[index] = noise;
  nodes.errors[index] = error;
  if (statistics != nullptr)
    nodes.noise_errors[index] = std::sqrt(statistics->predictive.log_noise_variance) / 2;
}

Nodes OutcomeSampler::evaluate(Eigen::MatrixXd normals, NoiseModel noise_model) const {
  std::vector<Location> locations = map_to_locations(space_, inputs_, normals);
  return evaluate(std::move(normals), std::move(locations), noise_model);
}

Nodes OutcomeSampler::evaluate(Eigen::MatrixXd normals, std::vector<Location> locations,
                               NoiseModel noise_model) const {
  const Eigen::Index count = normals.cols();
  const Eigen::ArrayXd zeros = Eigen::ArrayXd::Zero(count);
  Nodes nodes{std::move(normals), std::move(locations), zeros, zeros, zeros, zeros, zeros};
  for (Eigen::Index i = 0; i < count; ++i)
    nodes.weights[i] = inputs_.allows(nodes.locations[i].point) ? 1 : 0;
  if (noise_model == NoiseModel::none) {
    const std::vector<double> means = estimand_.source->predict_mean(nodes.locations);
    for (Eigen::Index i = 0; i < count; ++i)
      evaluate_node({means[i]}, nullptr, noise_model, i, nodes);
  } else if (has_noise() && !estimand_.is_indicator) {
    get_run_distribution().visit(nodes.locations, [&](std::size_t i, const RunStatistics& run) {
      evaluate_node(run.predictive.prediction, &run, noise_model, static_cast<Eigen::Index>(i),
                    nodes);
    });
  } else {
    const std::vector<Prediction> predictions = estimand_.source->predict(nodes.locations);
    for (Eigen::Index i = 0; i < count; ++i)
      evaluate_node(predictions[i], nullptr, noise_model, i, nodes);
  }
  return nodes;
}

Nodes OutcomeSampler::draw_nodes(const NormalMixture& proposal, Eigen::Index count,
                                 std::uint64_t seed, NoiseModel noise_model) const {
  Nodes nodes = evaluate(proposal.draw_points(count, seed), noise_model);
  if (!(allowed_probability_ * nodes.weights.sum() > 0)) {
    throw InputError(
        "the restrictions exclude almost all values of the uncertain factors at this setting; "
        "change the setting, the distributions or the restrictions");
  }
  nodes.weights *= (make_centered_normal(dimension()).compute_log_density(nodes.normals) -
                    proposal.compute_log_density(nodes.normals))
                       .exp() /
                   (allowed_probability_ * static_cast<double>(count));
  return nodes;
}

Eigen::MatrixXd OutcomeSampler::draw_errors(const Nodes& nodes,
                                            const std::vector<Eigen::Index>& rows,
                                            Eigen::Index draw_count, Random& random) const {
  std::vector<Location> locations;
  locations.reserve(rows.size());
  for (const Eigen::Index row : rows) locations.push_back(nodes.locations[row]);
  const PosteriorPtr posterior = estimand_.source->compute_posterior(locations);
  // Antithetic pairs. The last row scales the noise.
  const Eigen::MatrixXd half = draw_normals(posterior->size() + 1, draw_count / 2, random);
  Eigen::MatrixXd normals(half.rows(), draw_count);
  normals << half, -half;
  Eigen::MatrixXd errors = posterior->draw_samples(normals.topRows(posterior->size()));
  for (Eigen::Index i = 0; i < errors.rows(); ++i) {
    const double mean = posterior->get_marginals()[i].mean;
    if (estimand_.is_indicator) {
      errors.row(i) = errors.row(i).unaryExpr(&to_margin).array() - to_margin(mean);
    } else {
      errors.row(i).array() +=
          nodes.noises[rows[i]] *
              (nodes.noise_errors[rows[i]] * normals.bottomRows(1).array()).expm1() -
          mean;
    }
  }
  return errors;
}

}  // namespace sonde::propagation
