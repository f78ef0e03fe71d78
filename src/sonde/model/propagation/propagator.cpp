#include "sonde/model/propagation/propagator.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/parallel.h"
#include "sonde/model/propagation/resampling_errors.h"
#include "sonde/model/propagation/tail_proposal.h"
#include "sonde/model/propagation/weighted_values.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace propagation {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Kind = Estimand::Kind;

/// The nodes grow until the error of the integration is negligible.
constexpr Index kMinNodeCount = 4096;
constexpr Index kMaxNodeCount = 65536;
/// The size of the joint posterior, and the number of draws from it.
constexpr Index kJointNodeCount = 640;
constexpr Index kDrawCount = 600;
/// A quantile with less probability beyond it needs importance sampling.
constexpr double kMinPlainTail = 0.0099;

enum Stream { kProposalStream, kNodeStream, kDrawStream };

bool is_moment(Kind kind) { return kind == Kind::mean || kind == Kind::sd; }

double compute_variance(const ArrayXd& draws) { return (draws - draws.mean()).square().mean(); }

double select_quantile(ArrayXd values, double level) {
  const auto nth = values.begin() + std::lround(level * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), nth, values.end());
  return *nth;
}

/// Some nodes that stand for all of them.
struct Subsample {
  std::vector<Index> rows;
  std::vector<double> weights;
};

/// One node from each stratum of consecutive `scores`, with the stratum's weight. The strata have
/// equal sums of `relevance`.
Subsample stratify(const ArrayXd& weights, const ArrayXd& scores, const ArrayXd& relevance,
                   Random& random) {
  Subsample subsample;
  const double stratum_size = relevance.sum() / kJointNodeCount;
  double filled = kInfinity;
  const WeightedValues sorted(scores);
  for (const Index i : sorted.order()) {
    if (!(weights[i] > 0)) continue;
    if (filled + relevance[i] / 2 > stratum_size) {
      subsample.rows.push_back(i);
      subsample.weights.push_back(0);
      filled = 0;
    }
    filled += relevance[i];
    subsample.weights.back() += weights[i];
    if (random.uniform() * subsample.weights.back() < weights[i]) subsample.rows.back() = i;
  }
  return subsample;
}

}  // namespace

/// Nodes for a statistic, oriented so that its tail is the lower one.
struct Propagator::Sample {
  Kind kind;
  double level;
  double sign;
  const Nodes& nodes;
  WeightedValues values;

  double reduce(const ArrayXd& weights) const { return values.reduce(kind, level, weights); }

  /// The distance of each value above the tail's threshold, in units of `errors`.
  ArrayXd compute_scores(const ArrayXd& errors) const {
    const double threshold =
        kind == Kind::probability ? 0 : values.reduce(Kind::quantile, level, nodes.weights);
    return (values.values() - threshold) / errors.max(std::numeric_limits<double>::min());
  }

  Subsample select_joint_nodes(Random& random) const {
    if (is_moment(kind)) {
      // Consecutive points of Sobol's sequence, over which independent errors cancel best.
      Subsample first;
      for (Index i = 0; i < nodes.weights.size() && std::ssize(first.rows) < kJointNodeCount; ++i) {
        if (nodes.weights[i] > 0) first.rows.push_back(i);
      }
      first.weights.assign(first.rows.size(), 1);
      return first;
    }
    ArrayXd variances = nodes.errors.square() + (nodes.noises * nodes.noise_errors).square();
    // The threshold of a quantile moves too.
    if (kind != Kind::probability) variances += select_quantile(variances, 0.5);
    const ArrayXd scores = compute_scores(variances.sqrt());
    ArrayXd relevance = nodes.weights;
    if (kind == Kind::tail_mean) {
      relevance *= variances.sqrt() * (-scores.max(0).square() / 4).exp();
    } else {
      relevance *= (-scores.square() / 4).exp();
    }
    constexpr double kEvenFraction = 0.1;
    relevance += kEvenFraction * relevance.mean() + std::numeric_limits<double>::min();
    return stratify(nodes.weights, scores, relevance, random);
  }

  /// A joint draw can afford only a subsample, so each is compared with the fitted model on that
  /// same subsample, and most of its error cancels.
  ArrayXd draw_model_errors(const OutcomeSampler& sampler, Random& random) const {
    const Subsample joint = select_joint_nodes(random);
    const ArrayXd weights = ArrayXd::Map(joint.weights.data(), std::ssize(joint.weights));
    const ArrayXd fitted = values.values()(joint.rows);
    const Eigen::MatrixXd errors = sampler.draw_errors(nodes, joint.rows, kDrawCount, random);
    ArrayXd draws(kDrawCount);
    parallel_for(kDrawCount, [&](std::size_t k) {
      const auto column = static_cast<Index>(k);
      draws[column] =
          WeightedValues(fitted + sign * errors.col(column).array()).reduce(kind, level, weights);
    });
    return draws - WeightedValues(fitted).reduce(kind, level, weights);
  }

  /// Undoes the orientation, and returns the nearest value that the statistic can have.
  double to_outcome(double value, const Estimand& estimand) const {
    if (kind == Kind::probability) {
      value = std::clamp(value, 0.0, 1.0);
      return (sign > 0) == estimand.below ? value : 1 - value;
    }
    value *= sign;
    if (kind == Kind::quantile && nodes.step > 0)
      value -= std::remainder(value - nodes.values[0], nodes.step);
    return estimand.unit *
           std::clamp(value, kind == Kind::sd ? 0 : nodes.lower_bound, nodes.upper_bound);
  }
};

Propagator::Propagator(const Space& space, const InputDistribution& inputs,
                       const Estimand& estimand, std::uint64_t seed)
    : sampler_(space, inputs, estimand), seed_(seed) {}

Propagator::Sample Propagator::draw_sample(Kind kind, double level, Index node_count) {
  const bool is_event = kind == Kind::probability;
  const double tail = std::min(level, 1 - level);
  const TailProposal* proposal = nullptr;
  if (is_event || (!is_moment(kind) && tail < kMinPlainTail)) {
    const auto [entry, is_new] = proposals_.try_emplace(is_event ? 0 : level);
    if (is_new) {
      entry->second = adapt_tail_proposal(sampler_, is_event ? kNaN : level,
                                          derive_seed(seed_, kProposalStream));
    }
    proposal = &entry->second;
  }
  NoiseModel noise_model = is_event ? NoiseModel::event : NoiseModel::quantile;
  if (is_moment(kind))
    noise_model = kind == Kind::sd && sampler_.has_noise() ? NoiseModel::normal : NoiseModel::none;
  Nodes& nodes = nodes_[{proposal, noise_model, node_count}];
  if (nodes.locations.empty()) {
    nodes = sampler_.draw_nodes(
        proposal != nullptr ? proposal->mixture : make_centered_normal(sampler_.dimension()),
        node_count, derive_seed(seed_, kNodeStream), noise_model);
    if (proposal == nullptr) nodes.weights /= nodes.weights.sum();
  }
  const bool is_upper_tail = kind == Kind::tail_mean ? level >= 0.5 : level > 0.5;
  const double sign = is_event ? proposal->sign : !is_moment(kind) && is_upper_tail ? -1 : 1;
  ArrayXd values = sign * nodes.values;
  // Spread over its cell of the lattice, a count's quantile responds to small errors.
  if (kind == Kind::quantile && nodes.step > 0) {
    Random random(0);
    for (double& value : values) value += nodes.step * (random.uniform() - 0.5);
  }
  return {kind, tail, sign, nodes, WeightedValues(std::move(values))};
}

PropagatedEstimate Propagator::estimate() {
  return estimate(sampler_.estimand().kind, sampler_.estimand().level);
}

PropagatedEstimate Propagator::estimate(Kind kind, double level) {
  // The integration may add this fraction to the variance of the other errors.
  constexpr double kMaxIntegrationFraction = 0.02;
  // Of the integration of a probability, however large those other errors are.
  constexpr double kMaxRelativeError = 0.015;
  // Bounds the nodes times the design points, and so the time.
  constexpr Index kMaxWork = 20'000'000;
  constexpr Index kGrowth = 4;
  // No probability is resolved below this.
  constexpr double kResolution = 1e-12;
  const Estimand& estimand = sampler_.estimand();
  // A quantile of the noise at each node costs about as much as kGrowth predictions.
  const Index node_cost = sampler_.has_noise() && !std::isnan(level) ? kGrowth : 1;
  const Index max_node_count =
      std::min(kMaxNodeCount, kMaxWork / node_cost / std::ssize(estimand.source->dataset().points));
  for (Index node_count = kMinNodeCount;; node_count *= kGrowth) {
    const Sample sample = draw_sample(kind, level, node_count);
    const Reduction reduce = [&](const ArrayXd& weights) { return sample.reduce(weights); };
    Random random(derive_seed(seed_, kDrawStream));
    const ArrayXd model_errors = sample.draw_model_errors(sampler_, random);
    const ArrayXd data_errors =
        draw_data_errors(sampler_, sample.nodes, reduce, kDrawCount, random);
    ArrayXd errors = model_errors + data_errors;
    if (sampler_.has_noise() && !is_moment(kind) && !estimand.is_indicator) {
      errors += draw_noise_shape_errors(sample.nodes, sampler_.count_independent_runs(), reduce,
                                        kDrawCount, random);
    }
    const ArrayXd integration_errors =
        draw_integration_errors(sample.nodes, reduce, kDrawCount, random);
    const double fitted = reduce(sample.nodes.weights);
    const double tolerance =
        std::min(kMaxIntegrationFraction * compute_variance(errors),
                 kind == Kind::probability ? square(kMaxRelativeError * fitted) : kInfinity);
    if (compute_variance(integration_errors) > tolerance && kGrowth * node_count <= max_node_count)
      continue;
    errors += integration_errors;

    const double center = kind == Kind::mean ? fitted : fitted + select_quantile(model_errors, 0.5);
    double high = std::max(center, fitted + select_quantile(errors, normal_cdf(kZ95)));
    if (kind == Kind::probability) high = std::max(high, kResolution);
    const double low = std::min(center, fitted + select_quantile(errors, normal_cdf(-kZ95)));
    const auto [lower, upper] =
        std::minmax({sample.to_outcome(low, estimand), sample.to_outcome(high, estimand)});
    PropagatedEstimate result;
    result.mean = sample.to_outcome(center, estimand);
    result.unit = kind == Kind::probability ? 1 : estimand.unit;
    result.lower_margin = result.mean - lower;
    result.upper_margin = upper - result.mean;
    result.variance = square((upper - lower) / (2 * kZ95 * result.unit));
    if (const double variance = compute_variance(data_errors); variance > 0)
      result.data_fraction = variance / (variance + compute_variance(errors - data_errors));
    return result;
  }
}

double Propagator::compute_noise_fraction() {
  const Sample sample = draw_sample(Kind::sd, kNaN, kMinNodeCount);
  const Nodes& nodes = sample.nodes;
  const double noise = (nodes.weights * nodes.noises.square()).sum();
  if (!(noise > 0)) return 0;
  const WeightedValues means(nodes.values - nodes.noises);
  return noise / (noise + square(means.reduce(Kind::sd, kNaN, nodes.weights)));
}

std::vector<std::pair<double, double>> Propagator::draw_outcomes() {
  const Sample sample = draw_sample(Kind::tail_mean, 0.25, kMinNodeCount);
  std::vector<std::pair<double, double>> outcomes;
  for (const Index i : sample.values.order()) {
    if (sample.nodes.weights[i] > 0) {
      outcomes.emplace_back(sampler_.estimand().unit * sample.nodes.values[i],
                            sample.nodes.weights[i]);
    }
  }
  return outcomes;
}

Influences Propagator::find_influences() {
  // Regions that together have less than this fraction of a probability are not explored.
  constexpr double kNegligibleFraction = 0.01;
  // Errors are taken to have Student's t distribution, since a model may be overconfident.
  constexpr double kErrorDof = 7;
  const Kind kind = sampler_.estimand().kind;
  // The nodes of a quantile have standard errors.
  const Sample sample = is_moment(kind)
                            ? draw_sample(Kind::quantile, 0.5, kMinNodeCount)
                            : draw_sample(kind, sampler_.estimand().level, kMinNodeCount);
  const Nodes& nodes = sample.nodes;
  const ArrayXd scores = sample.compute_scores(nodes.errors);
  const auto compute_density = [&](const ArrayXd& z) {
    return ArrayXd((1 + z.square() / kErrorDof).pow(-(kErrorDof + 1) / 2));
  };
  ArrayXd losses = nodes.weights;
  ArrayXd search_losses;
  if (kind == Kind::probability) {
    losses *= compute_density(scores);
    const Index dimension = sampler_.dimension();
    const double negligible = std::max(kNegligibleFraction * sample.reduce(nodes.weights), 1e-10);
    const ArrayXd squared_radii = nodes.normals.colwise().squaredNorm();
    const ArrayXd wide_weights =
        nodes.weights * (make_wide_normal(dimension).compute_log_density(nodes.normals) -
                         make_centered_normal(dimension).compute_log_density(nodes.normals))
                            .exp();
    const double limit = chi_squared_quantile(1 - negligible, static_cast<double>(dimension));
    search_losses =
        (scores > 0 && squared_radii < limit).select(wide_weights / (1 + scores.square()), 0.0);
  } else if (kind == Kind::quantile) {
    losses *= compute_density(scores);
  } else if (kind == Kind::tail_mean) {
    losses *= nodes.errors * compute_density(scores.max(0));
  } else {
    losses *= nodes.errors;
    if (kind == Kind::sd) losses *= (nodes.values - sample.reduce(nodes.weights)).abs();
  }
  return {nodes.locations,
          {losses.begin(), losses.end()},
          {search_losses.begin(), search_losses.end()}};
}

std::optional<MostProbablePoint> Propagator::find_most_probable_point() {
  const Sample sample = draw_sample(Kind::probability, kNaN, kMinNodeCount);
  return propagation::find_most_probable_point(sampler_, sample.nodes, sample.sign);
}

}  // namespace propagation

PropagatedEstimate propagate(const Space& space, const InputDistribution& inputs,
                             const FittedModel& model) {
  if (inputs.dimension() > 0) return Propagator(space, inputs, make_estimand(model)).estimate();
  const Location location{inputs.map_normals({}), space.top_fidelity()};
  return {model.predict({&location, 1})[0]};
}

}  // namespace sonde
