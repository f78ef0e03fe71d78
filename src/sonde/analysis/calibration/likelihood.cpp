#include "sonde/analysis/calibration/likelihood.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "sonde/model/multi_output_model.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// Normal scores are clamped here, since no distribution is accurate farther into its tail.
constexpr double kFarthestTail = 6;
/// An interval of normal scores that is narrower than this counts as a point.
constexpr double kNarrowCell = 0.01;

/// The probability of an observation under one distribution.
struct ObservationMass {
  /// Of its probability; of its density, times `sd`, if it has one.
  double log_mass = -kInfinity;
  /// The probabilities of a run that is below it, and of one that is not above it.
  double cdf_below = 0;
  double cdf_at = 0;
};

ObservationMass compute_normal_mass(const ObservationModel& observation_model, double mean,
                                    double spread) {
  const double z = (observation_model.value - mean) / spread;
  const double low = (observation_model.low - mean) / spread;
  const double high = (observation_model.high - mean) / spread;
  ObservationMass mass_summary{.cdf_below = normal_cdf(low), .cdf_at = normal_cdf(high)};
  if (high - low < kNarrowCell) {
    const double width = observation_model.sd > 0 ? observation_model.sd
                                                  : observation_model.high - observation_model.low;
    mass_summary.log_mass = std::log(width / spread * normal_pdf(0)) - square(z) / 2;
    return mass_summary;
  }
  const double near = log_normal_cdf(z > 0 ? -low : high);
  const double far = log_normal_cdf(z > 0 ? -high : low);
  mass_summary.log_mass = near + std::log(-std::expm1(far - near));
  return mass_summary;
}

ObservationMass compute_distribution_mass(const ObservationModel& observation_model,
                                          const Distribution& distribution) {
  if (observation_model.sd == 0) {
    const double below =
        std::isinf(observation_model.low) ? 0 : distribution.cdf(observation_model.low);
    const double through =
        std::isinf(observation_model.high) ? 1 : distribution.cdf(observation_model.high);
    return {std::log(std::max(through - below, 0.0)), below, through};
  }
  // The distribution's mass in cells of 2/3 sd, out to 3.7 sd, each times the error's density at
  // its middle.
  constexpr int kCellsEachSide = 5;
  constexpr double kCell = 2.0 / 3;
  double before = distribution.cdf(observation_model.value -
                                   (kCellsEachSide + 0.5) * kCell * observation_model.sd);
  double density = 0;
  double below = before;
  for (int k = -kCellsEachSide; k <= kCellsEachSide; ++k) {
    const double after =
        distribution.cdf(observation_model.value + (k + 0.5) * kCell * observation_model.sd);
    const double mass = std::max(after - before, 0.0);
    density += mass * normal_pdf(k * kCell);
    below += mass * normal_cdf(-k * kCell);
    before = after;
  }
  return {std::log(density), below, below};
}

ObservationMass mix_masses(const ObservationMass& a, const ObservationMass& b,
                           double fraction_of_b) {
  const auto [low, high] =
      std::minmax({a.log_mass + std::log1p(-fraction_of_b), b.log_mass + std::log(fraction_of_b)});
  return {std::isinf(high) ? high : high + std::log1p(std::exp(low - high)),
          std::lerp(a.cdf_below, b.cdf_below, fraction_of_b),
          std::lerp(a.cdf_at, b.cdf_at, fraction_of_b)};
}

/// One observation at one setting.
struct CopulaTerm {
  double log_mass = -kInfinity;
  /// Standard normal if the setting is the true one.
  double score = 0;
  /// How closely `score` follows the error of the run, through which outputs are correlated.
  double loading = 0;
};

// An atom only bounds the run's normal score. It is treated as the noisy observation of that score
// with the same mean and variance.
CopulaTerm make_copula_term(const ObservationMass& mass_summary, double fraction_of_run) {
  const auto score = [](double probability) {
    return normal_quantile(
        std::clamp(probability, normal_cdf(-kFarthestTail), normal_cdf(kFarthestTail)));
  };
  const double low = score(mass_summary.cdf_below);
  const double high = score(mass_summary.cdf_at);
  if (high - low < kNarrowCell) {
    return {mass_summary.log_mass, (low + high) / 2, std::sqrt(fraction_of_run)};
  }
  const double mass = normal_cdf(high) - normal_cdf(low);
  const double mean = (normal_pdf(low) - normal_pdf(high)) / mass;
  const double information =
      square(mean) + (high * normal_pdf(high) - low * normal_pdf(low)) / mass;
  return {mass_summary.log_mass, mean / std::sqrt(information),
          std::sqrt(fraction_of_run * std::min(information, 1.0))};
}

// The run distribution has the shape of the noise. The normal prediction has the recalibrated
// posterior variance, and ranks points far in the tail. They are mixed by the noise fraction of the
// variance.
std::vector<CopulaTerm> compute_copula_terms(const ObservationModel& observation_model,
                                             const FittedModel& model,
                                             std::span<const Location> locations) {
  constexpr double kNegligibleNoise = 0.01;
  std::vector<CopulaTerm> terms;
  terms.reserve(locations.size());
  for (const PredictiveDistribution& outlook : model.predict_distributions(locations)) {
    const double spread = observation_model.compute_total_sd(outlook.prediction);
    const double noise_fraction = square(observation_model.noise_sd(outlook.prediction) / spread);
    ObservationMass mass_summary =
        compute_normal_mass(observation_model, outlook.prediction.mean, spread);
    if (noise_fraction > kNegligibleNoise && !observation_model.between_counts) {
      mass_summary = mix_masses(mass_summary,
                                compute_distribution_mass(observation_model, *outlook.distribution),
                                noise_fraction);
    }
    terms.push_back(make_copula_term(mass_summary, 1 - square(observation_model.sd / spread)));
  }
  return terms;
}

// The outputs are joined by a Gaussian copula.
MatchScore compute_match_score(const std::vector<std::vector<CopulaTerm>>& terms, std::size_t point,
                               const Eigen::MatrixXd& correlation) {
  const auto count = std::ssize(terms);
  Eigen::VectorXd scores(count);
  Eigen::VectorXd loadings(count);
  double log_mass = 0;
  for (Eigen::Index o = 0; o < count; ++o) {
    scores[o] = terms[o][point].score;
    loadings[o] = terms[o][point].loading;
    log_mass += terms[o][point].log_mass;
  }
  if (!std::isfinite(log_mass + scores.sum() + loadings.sum())) return {};
  Eigen::MatrixXd joint = correlation.cwiseProduct(loadings.lazyProduct(loadings.transpose()));
  joint.diagonal().setOnes();
  const Eigen::LLT<Eigen::MatrixXd> root(joint);
  const double distance = root.matrixL().solve(scores).squaredNorm();
  const double log_root = root.matrixLLT().diagonal().array().log().sum();
  // Among many outputs, one that is far off would be lost in the distance.
  const double of_worst = 2 * count * normal_cdf(-scores.cwiseAbs().maxCoeff());
  return {log_mass - log_root - (distance - scores.squaredNorm()) / 2,
          std::min(1 - chi_squared_cdf(distance, count), of_worst)};
}

}  // namespace

ObservationModel::ObservationModel(const Observation& observation, const FittedModel& model)
    : Observation(observation) {
  // An observation is taken to be good to four digits, of its own size or of the runs' span.
  constexpr double kDigits = 1e-4;
  constexpr double kMinSize = 1e-6;
  constexpr int kMinPile = 3;
  const Statistic& statistic = model.statistic();
  const bool is_outcome = sd == 0 && (value == 0 || value == 1);
  is_aggregate =
      statistic.kind == Statistic::Kind::probability ? !is_outcome : !statistic.is_average();
  const Dataset& sample = model.dataset();
  double min_value = kInfinity;
  double max_value = -kInfinity;
  int equal = 0;
  bool counts = sample.domain.type != OutputType::continuous;
  for (const DesignPoint& design_point : sample.points) {
    for (const Replicate& run : design_point.replicates) {
      const double seen = run.value / run.weight;
      min_value = std::min(min_value, seen);
      max_value = std::max(max_value, seen);
      equal += seen == value ? 1 : 0;
      counts = counts && run.weight == 1 && seen == std::round(seen);
    }
  }
  span = max_value > min_value ? max_value - min_value : value != 0 ? std::abs(value) : 1;
  resolution = kDigits * (value == 0 ? span : std::clamp(std::abs(value), kMinSize * span, span));
  counts = counts && max_value >= min_value && !is_aggregate;
  between_counts = counts && std::abs(value - std::round(value)) > 3 * sd;
  low = high = value;
  if (sd > 0) return;
  const double half = counts && !between_counts ? 0.5 : resolution;
  const bool piled = equal >= kMinPile && max_value > min_value && !is_aggregate;
  low = piled && value == min_value ? -kInfinity : value - half;
  high = piled && value == max_value ? kInfinity : value + half;
}

double ObservationModel::compute_total_sd(const Prediction& prediction) const {
  return std::hypot(std::hypot(prediction.se_towards(value), resolution), noise_sd(prediction), sd);
}

MatchLikelihood::MatchLikelihood(const StudyContext& context,
                                 std::span<const Observation> observations)
    : context_(context),
      failures_(context.space, context.runs),
      correlation_(Eigen::MatrixXd::Identity(std::ssize(observations), std::ssize(observations))) {
  for (const Observation& observation : observations) {
    observation_models_.emplace_back(observation, *context.models[observation.output]);
  }
  if (observation_models_.size() > 1) correlate_outputs();
}

// Correlations vary over the region, so only the better-matching half of the design points is used.
void MatchLikelihood::correlate_outputs() {
  constexpr std::size_t kSufficientDesignPoints = 30;
  std::vector<Point> points;
  for (const DesignPoint& design_point :
       context_.models[observation_models_[0].output]->dataset().points) {
    points.push_back(design_point.location.point);
  }
  const std::vector<double> fits = compute_log_likelihoods(points);
  std::vector<std::size_t> design_points(points.size());
  std::iota(design_points.begin(), design_points.end(), 0);
  std::ranges::stable_sort(design_points, std::greater(), [&](std::size_t i) { return fits[i]; });
  design_points.resize(
      std::max(design_points.size() / 2, std::min(design_points.size(), kSufficientDesignPoints)));

  std::set<Point> selected;
  for (const std::size_t i : design_points) selected.insert(points[i]);
  std::vector<ModelPtr> models;
  models.reserve(observation_models_.size());
  for (const Observation& observation : observation_models_) {
    models.push_back(context_.models[observation.output]);
  }
  correlation_ = estimate_output_correlation(
      models, [&](const Location& location) { return selected.contains(location.point); });
}

std::vector<MatchScore> MatchLikelihood::compute_match_scores(std::span<const Point> points) const {
  if (points.empty()) return {};
  const std::vector<Location> locations = make_locations(points, context_.space.top_fidelity());
  std::vector<std::vector<CopulaTerm>> terms;
  terms.reserve(observation_models_.size());
  for (const ObservationModel& observation_model : observation_models_) {
    terms.push_back(compute_copula_terms(observation_model,
                                         *context_.models[observation_model.output], locations));
  }
  const std::vector<bool> failing = failures_.contains(locations);
  std::vector<MatchScore> match_scores(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!failing[i]) match_scores[i] = compute_match_score(terms, i, correlation_);
  }
  return match_scores;
}

std::vector<double> MatchLikelihood::compute_log_likelihoods(std::span<const Point> points) const {
  std::vector<double> values;
  values.reserve(points.size());
  for (const MatchScore& match_score : compute_match_scores(points))
    values.push_back(match_score.log_likelihood);
  return values;
}

}  // namespace sonde
