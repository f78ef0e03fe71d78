#include "sonde/model/averaging/averager.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/predict/posterior.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

using averaging::OutcomeMixture;
using Kind = Statistic::Kind;

constexpr double kMaxNoiseScore = 4;
constexpr double kNoiseScoreSpacing = 0.25;

/// NaN is not ordered, so it cannot be in a key.
Point make_setting_key(Setting setting) {
  std::ranges::replace_if(
      setting, [](double value) { return std::isnan(value); }, kInfinity);
  return setting;
}

/// How far from the origin of the normal space the statistic is determined.
double get_tail_score(const Statistic& statistic) {
  if (statistic.averaged_kind == Kind::mean) return 1;
  if (statistic.averaged_kind == Kind::sd) return 2;
  if (statistic.averaged_kind == Kind::probability) return 3;
  return 0.5 + std::abs(normal_quantile(statistic.level));
}

/// The mean standardized quantile function over some design points; empty if they have no noise.
std::vector<double> tabulate_noise(const FittedModel& model, const RunDistribution& distribution) {
  constexpr Eigen::Index kPointCount = 16;
  const std::vector<DesignPoint>& points = model.dataset().points;
  std::vector<Location> locations;
  for (const Eigen::Index i : gp::select_evenly_spaced(std::ssize(points), kPointCount))
    locations.push_back(points[i].location);
  const std::vector<PredictiveDistribution> predictives = model.predict_distributions(locations);
  std::vector<double> quantiles(static_cast<std::size_t>(2 * kMaxNoiseScore / kNoiseScoreSpacing) +
                                1);
  double total_sd = 0;
  for (std::size_t i = 0; i < locations.size(); ++i) {
    const RunStatistics statistics = distribution.evaluate(locations[i], predictives[i]);
    total_sd += predictives[i].prediction.noise_sd();
    for (std::size_t k = 0; k < quantiles.size(); ++k) {
      const double level = normal_cdf(static_cast<double>(k) * kNoiseScoreSpacing - kMaxNoiseScore);
      quantiles[k] += statistics.estimate_quantile_mean(level) - predictives[i].prediction.mean;
    }
  }
  if (!(total_sd > 0)) return {};
  // The strict order keeps the interpolation defined at point masses.
  for (std::size_t k = 0; k < quantiles.size(); ++k)
    quantiles[k] = std::max(quantiles[k] / total_sd, k > 0 ? quantiles[k - 1] + 1e-6 : -kInfinity);
  return quantiles;
}

double interpolate_noise_cdf(std::span<const double> quantiles, double deviation) {
  const auto above = std::upper_bound(quantiles.begin() + 1, quantiles.end() - 1, deviation);
  const double position =
      static_cast<double>(above - quantiles.begin()) - (*above - deviation) / (*above - above[-1]);
  return normal_cdf(position * kNoiseScoreSpacing - kMaxNoiseScore);
}

/// The interval of a probability is where it moves when all runs shift by their standard error.
Prediction make_probability_interval(OutcomeMixture mixture, const Statistic& statistic,
                                     double probability, double shift_se,
                                     double quadrature_variance) {
  mixture.noise_cdf = nullptr;
  const double center = mixture.compute_probability(statistic);
  const auto compute_end = [&](double shift) {
    const double moved =
        mixture.compute_probability(statistic, statistic.is_below ? -shift : shift);
    const bool is_interior = std::min(center, probability) > 0 && std::max(center, probability) < 1;
    return is_interior ? normal_cdf(normal_quantile(probability) + normal_quantile(moved) -
                                    normal_quantile(center))
                       : probability + moved - center;
  };
  const auto compute_margin = [&](double score) {
    return std::sqrt(square(compute_end(score * shift_se) - probability) +
                     square(score) * quadrature_variance);
  };
  const double lower = std::max(probability - compute_margin(-kZ95), 0.0);
  const double upper = std::min(probability + compute_margin(kZ95), 1.0);
  return {.mean = probability,
          .variance = square((upper - lower) / (2 * kZ95)),
          .noise_variance = probability * (1 - probability),
          .lower_margin = probability - lower,
          .upper_margin = upper - probability,
          .lower_bound = 0,
          .upper_bound = 1};
}

}  // namespace

std::vector<double> Average::compute_coefficients(std::size_t count) const {
  std::vector<double> coefficients(std::min(count, nodes.size() - 1));
  const double threshold = nodes[coefficients.size()].priority;
  double total = 0;
  for (std::size_t i = 0; i < coefficients.size(); ++i) {
    coefficients[i] =
        std::copysign(std::max(std::abs(nodes[i].influence), threshold), nodes[i].influence);
    total += std::abs(coefficients[i]);
  }
  double total_influence = 0;
  for (const double influence : influences) total_influence += std::abs(influence);
  for (double& coefficient : coefficients) coefficient *= total > 0 ? total_influence / total : 0;
  return coefficients;
}

Averager::Averager(const Space& space, ModelPtr model, Statistic statistic,
                   const AveragingOptions& options)
    : space_(space), model_(std::move(model)), statistic_(std::move(statistic)), options_(options) {
  if (statistic_.averaged_kind == Kind::mean) return;
  if (statistic_.averaged_kind == Kind::probability) options_.node_count *= 2;
  if (!statistic_.includes_noise || source().summary().deterministic) return;
  run_distribution_ = std::make_unique<RunDistribution>(space, source());
  if (options.smoothing > 0) noise_quantiles_ = tabulate_noise(source(), *run_distribution_);
}

std::shared_ptr<const Averager::Rule> Averager::get_rule(const Setting& setting) const {
  Setting given = setting;
  for (std::size_t j = 0; j < given.size(); ++j) {
    if (!space_.factors[j].is_uncertain()) given[j] = 0;
  }
  Point key = make_setting_key(given);
  if (const std::scoped_lock lock(mutex_); last_rule_.first == key) return last_rule_.second;
  const auto rule = std::make_shared<Rule>(Rule{InputDistribution(space_, std::move(given))});
  // Without noise the integrand has a jump, but a node costs only a prediction of the mean.
  const bool has_jump = statistic_.averaged_kind != Kind::mean && !run_distribution_;
  const std::size_t multiplier =
      has_jump ? std::clamp<std::size_t>(rule->inputs.dimension(), 1, 4) : 1;
  rule->quadrature = rule->inputs.make_quadrature(multiplier * options_.node_count, options_.seed,
                                                  get_tail_score(statistic_));
  for (const std::vector<double>& normals : rule->quadrature.normals)
    rule->points.push_back(rule->inputs.map_to_nominal(normals));
  const std::scoped_lock lock(mutex_);
  last_rule_ = {std::move(key), rule};
  return rule;
}

Point Averager::Rule::make_nominal_point(const Setting& setting, std::size_t index) const {
  Point point = points[index];
  for (std::size_t j = 0; j < point.size(); ++j) {
    if (!std::isnan(setting[j])) point[j] = setting[j];
  }
  return point;
}

Location Averager::make_node(const Location& setting, std::size_t index) const {
  const std::shared_ptr<const Rule> rule = get_rule(setting.point);
  return {rule->inputs.apply_tolerances(rule->quadrature.normals[index],
                                        rule->make_nominal_point(setting.point, index)),
          setting.fidelity};
}

void Averager::add_noise(Locations nodes, OutcomeMixture& mixture) const {
  if (options_.smoothing > 0) {
    for (const Prediction& prediction : source().predict(nodes)) {
      mixture.responses.push_back(prediction.mean);
      mixture.noise_sds.push_back(prediction.noise_sd());
    }
    if (noise_quantiles_.empty()) return;
    mixture.noise_cdf = [this, &mixture](std::size_t i, double value) {
      return interpolate_noise_cdf(noise_quantiles_,
                                   (value - mixture.responses[i]) / mixture.noise_sds[i]);
    };
    return;
  }
  const auto statistics = std::make_shared<std::vector<RunStatistics>>(nodes.size());
  run_distribution_->visit(nodes,
                           [&](std::size_t i, const RunStatistics& at) { (*statistics)[i] = at; });
  for (const RunStatistics& at : *statistics) {
    mixture.responses.push_back(at.predictive.prediction.mean);
    mixture.noise_sds.push_back(statistic_.averaged_kind == Kind::sd
                                    ? at.estimate_sd().mean
                                    : at.predictive.prediction.noise_sd());
  }
  const bool is_strict =
      !mixture.thresholds.empty() && statistic_.is_below != statistic_.is_inclusive;
  mixture.noise_cdf = [statistics, is_strict](std::size_t i, double value) {
    const RunStatistics& at = (*statistics)[i];
    return at.estimate_probability(is_strict ? at.get_predecessor(value) : value).mean;
  };
}

// By the delta method, the error is the influence-weighted sum of the errors at the nodes.
void Averager::add_errors(Locations nodes, const OutcomeMixture& mixture, double quantile,
                          Average& average) const {
  const std::vector<double>& influences = average.influences =
      compute_influences(mixture, statistic_, quantile);
  std::vector<std::pair<double, std::size_t>> priorities(nodes.size());
  const Kind kind = statistic_.averaged_kind;
  double noise_part = 0;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    // Every prefix of the nodes is evenly spread, so their position serves as the uniform number.
    priorities[i] = {
        std::abs(influences[i]) * static_cast<double>(nodes.size()) / static_cast<double>(i + 1),
        i};
    noise_part += influences[i] *
                  ((kind == Kind::probability ? mixture.thresholds[i] : average.prediction.mean) -
                   mixture.responses[i]);
  }
  std::ranges::sort(priorities, std::greater());
  priorities.resize(std::min(nodes.size(), options_.error_node_count + 1));
  for (const auto& [priority, i] : priorities)
    average.nodes.push_back({nodes[i], influences[i], priority});
  if (nodes.size() <= options_.error_node_count) average.nodes.emplace_back();

  const gp::Vector coefficients =
      gp::to_eigen(average.compute_coefficients(options_.error_node_count));
  std::vector<Location> locations(coefficients.size());
  for (std::size_t i = 0; i < locations.size(); ++i) locations[i] = average.nodes[i].location;
  const PosteriorPtr posterior = source().compute_posterior(locations);

  Prediction& prediction = average.prediction;
  prediction.variance = std::max(0.0, posterior->compute_sum_variance(coefficients));
  prediction.noise_variance = square(mixture.compute_sd());
  for (Eigen::Index i = 0; kind == Kind::mean && statistic_.includes_noise && i < posterior->size();
       ++i)
    prediction.noise_variance += coefficients[i] * posterior->get_marginals()[i].noise_variance;
  prediction.lower_bound = kind == Kind::sd ? 0 : posterior->get_marginals()[0].lower_bound;
  prediction.upper_bound = kind == Kind::sd ? kInfinity : posterior->get_marginals()[0].upper_bound;
  if (!run_distribution_) return;

  // The part of the statistic that is noise has the relative error of the noise's scale and shape.
  const double relative_variance = posterior->get_run_distribution(0).log_noise_variance / 4 +
                                   1 / run_distribution_->independent_runs();
  if (kind == Kind::sd) noise_part += prediction.mean;
  average.noise_error = noise_part * std::sqrt(relative_variance);
  prediction.variance += square(average.noise_error);
}

Average Averager::evaluate(const Location& setting) const {
  const std::shared_ptr<const Rule> rule = get_rule(setting.point);
  const Kind kind = statistic_.averaged_kind;
  OutcomeMixture mixture;
  std::vector<Location> nodes(rule->points.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    Point point = rule->make_nominal_point(setting.point, i);
    mixture.weights.push_back(space_.satisfies_restrictions(point) ? rule->quadrature.weights[i]
                                                                   : 0);
    nodes[i] = {rule->inputs.apply_tolerances(rule->quadrature.normals[i], std::move(point)),
                setting.fidelity};
  }
  Average average{.allowed_probability =
                      std::accumulate(mixture.weights.begin(), mixture.weights.end(), 0.0)};
  for (double& weight : mixture.weights) weight /= average.allowed_probability;
  // A setting outside the restrictions is an extrapolation, as a point is.
  if (average.allowed_probability == 0) mixture.weights = rule->quadrature.weights;
  for (std::size_t i = 0; kind == Kind::probability && i < nodes.size(); ++i)
    mixture.thresholds.push_back(statistic_.get_threshold(nodes[i].point));

  if (run_distribution_) {
    add_noise(nodes, mixture);
  } else {
    mixture.responses = source().predict_mean(nodes);
    mixture.noise_sds.resize(nodes.size());
  }
  if (options_.smoothing > 0 && kind != Kind::mean && !rule->quadrature.is_exact)
    mixture.smooth(options_.smoothing);

  const auto [value, quantile] = mixture.compute_statistic(statistic_);
  Prediction& prediction = average.prediction = {value};
  add_errors(nodes, mixture, quantile, average);
  average.response_variance = prediction.variance;
  const double quadrature_variance = options_.smoothing > 0 || rule->quadrature.is_exact
                                         ? 0
                                         : mixture.estimate_quadrature_variance(statistic_);
  if (kind == Kind::probability) {
    prediction =
        make_probability_interval(mixture, statistic_, value, prediction.se(), quadrature_variance);
  } else {
    prediction.variance += quadrature_variance;
  }
  prediction.mean = std::clamp(prediction.mean, prediction.lower_bound, prediction.upper_bound);
  return average;
}

std::shared_ptr<const Average> Averager::compute_average(const Location& setting) const {
  constexpr std::size_t kMaxCachedNodes = 1 << 17;
  Location key{make_setting_key(setting.point), setting.fidelity};
  if (const std::scoped_lock lock(mutex_); cache_.contains(key)) return cache_.at(key);
  auto average = std::make_shared<const Average>(evaluate(setting));
  const std::scoped_lock lock(mutex_);
  if (cache_.size() * options_.error_node_count > kMaxCachedNodes) cache_.clear();
  cache_.emplace(std::move(key), average);
  return average;
}

}  // namespace sonde
