#include "sonde/policy/failures/failure_region.h"

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <cmath>

#include "sonde/policy/batch/budget_tracker.h"
#include "sonde/space/distance.h"
#include "sonde/stats/random.h"

namespace sonde {
namespace {

// Log likelihood ratios against independent failures. A suspected region is not reported but is
// avoided, since the posterior variance is often largest there.
constexpr double kRegionLogOdds = 2.5;
constexpr double kSuspectedRegionLogOdds = -1;
constexpr double kComplexityPenalty = 1;

/// The weight of a design point falls as this power of the squared distance, in a metric that is
/// learned.
double compute_neighbour_weight(double squared_distance) {
  return 1 / (square(squared_distance) * squared_distance + 1e-60);
}

// A fixed subsample of the points with and without a success, at equal rates, but keeping a minimum
// of the rarer class.
std::vector<PointRunCounts> subsample_finished_points(std::vector<PointRunCounts> design_points) {
  constexpr std::size_t kMaxDesignPoints = 1500;
  constexpr std::size_t kMinOfEach = 300;
  std::erase_if(design_points, [](const PointRunCounts& design_point) {
    return design_point.ok + design_point.failed == 0;
  });
  Random(0).shuffle(design_points);
  std::vector<PointRunCounts> kept;
  std::array<std::size_t, 2> kinds{};
  for (PointRunCounts& design_point : design_points) {
    if (++kinds[design_point.ok > 0 ? 1 : 0] <= kMinOfEach || kept.size() < kMaxDesignPoints) {
      kept.push_back(std::move(design_point));
    }
  }
  return kept;
}

struct MixtureFit {
  double log_likelihood = -kInfinity;
  double background_rate = 0;
};

}  // namespace

// A point is in the region with some probability. All its runs then fail, unless it is on the
// boundary, where the failure rate is uniform. Outside, runs fail at `background_rate`.
struct FailureLikelihood {
  explicit FailureLikelihood(const PointRunCounts& design_point)
      : failed(design_point.failed), ok(design_point.ok) {
    constexpr double kOnEdge = 0.2;
    const double boundary_log_likelihood = std::log(kOnEdge) + boost::math::lgamma(failed + 1) +
                                           boost::math::lgamma(ok + 1) -
                                           boost::math::lgamma(failed + ok + 2);
    log_inside = ok > 0 ? boundary_log_likelihood
                        : std::log(1 - kOnEdge + std::exp(boundary_log_likelihood));
  }

  double log_outside(double background_rate) const {
    return failed * std::log(background_rate) + ok * std::log1p(-background_rate);
  }
  double log_likelihood(double in_region, double background_rate) const {
    const double outside = log_outside(background_rate);
    const double top = std::max(log_inside, outside);
    return top +
           std::log(std::lerp(std::exp(outside - top), std::exp(log_inside - top), in_region));
  }
  double posterior(double in_region, double background_rate) const {
    return in_region * std::exp(log_inside - log_likelihood(in_region, background_rate));
  }
  double failed_fraction() const { return failed / (failed + ok); }

  double failed;
  double ok;
  double log_inside = 0;
};

/// Interpolates between the design points that lie in the region and those that do not, by inverse
/// distance.
class FailureRegion::Map {
 public:
  Map(const Space& space, std::vector<PointRunCounts> design_points)
      : space_(space),
        design_points_(std::move(design_points)),
        units_(space_),
        metric_(space.size() + 1, 1.0) {
    for (const PointRunCounts& design_point : design_points_) {
      units_.add(design_point.location.point);
      membership_.push_back(likelihoods_.emplace_back(design_point).failed_fraction());
    }
  }
  Map(const Map&) = delete;
  Map& operator=(const Map&) = delete;

  /// Returns the log likelihood ratio of the map against independent failures.
  double fit() {
    double failed = 0;
    double finished = 0;
    for (std::size_t i = 0; i < get_evaluation_count(); ++i) {
      failed += design_points_[i].failed;
      finished += design_points_[i].failed + design_points_[i].ok;
    }
    double null_log_likelihood = 0;
    for (std::size_t i = 0; i < get_evaluation_count(); ++i) {
      null_log_likelihood += likelihoods_[i].log_outside((failed + 0.1) / (finished + 0.2));
    }

    double penalty = 0;
    const MixtureFit regional = fit_smoothing(fit_metric(penalty), penalty);
    const std::vector<double> neighbours = predict_loo_membership(design_points_.size());
    const MixtureFit isolated =
        fit_background_rate(std::vector(get_evaluation_count(), get_failed_point_fraction()));
    const double advantage = regional.log_likelihood - penalty - null_log_likelihood;
    const bool has_region = advantage > kRegionLogOdds ||
                            isolated.log_likelihood < null_log_likelihood + kRegionLogOdds;

    for (std::size_t i = 0; i < design_points_.size(); ++i) {
      const double prior = has_region ? neighbours[i] : get_failed_point_fraction();
      const double background_rate =
          has_region ? regional.background_rate : isolated.background_rate;
      const double inside = likelihoods_[i].posterior(prior, background_rate);
      membership_[i] =
          design_points_[i].ok > 0 && inside < 0.5 ? 0 : inside * likelihoods_[i].failed_fraction();
    }
    return has_region ? advantage : isolated.log_likelihood - null_log_likelihood;
  }

  double risk(const Location& location) const {
    const UnitPoints query(space_, {&location.point, 1});
    double inside = 0;
    double total = 0;
    int success_count = 0;
    for (std::size_t k = 0; k < design_points_.size(); ++k) {
      // On the boundary a run can succeed and the next fail, so successes only discount the risk.
      if (design_points_[k].failed == 0 && design_points_[k].location == location) {
        success_count = design_points_[k].ok;
        continue;
      }
      const double weight =
          compute_neighbour_weight(squared_distance(query, 0, location.fidelity, k));
      inside += weight * membership_[k];
      total += weight;
    }
    return inside / total / (1 + success_count);
  }

 private:
  /// The number of leading points on which likelihoods are compared.
  std::size_t get_evaluation_count() const {
    return std::min<std::size_t>(design_points_.size(), 400);
  }

  double get_failed_point_fraction() const {
    const auto always_failed = std::count_if(design_points_.begin(), design_points_.end(),
                                             [](const PointRunCounts& s) { return s.ok == 0; });
    return static_cast<double>(always_failed) / static_cast<double>(design_points_.size() + 1);
  }

  double squared_distance(const UnitPoints& points, std::size_t i, int fidelity,
                          std::size_t k) const {
    double sum =
        smoothing_ + (fidelity == design_points_[k].location.fidelity ? 0 : metric_.back());
    for (std::size_t j = 0; j < space_.size(); ++j)
      sum += metric_[j] * points.get_squared_difference(i, units_, k, j);
    return sum;
  }

  /// For each of the first `count` design points, the probability of being in the region by the
  /// others alone.
  std::vector<double> predict_loo_membership(std::size_t count) const {
    constexpr double kMinProbability = 0.02;
    std::vector<double> probabilities;
    for (std::size_t i = 0; i < count; ++i) {
      double inside = 0;
      double total = 1e-300;
      for (std::size_t k = 0; k < design_points_.size(); ++k) {
        if (k == i) continue;
        const double weight = compute_neighbour_weight(
            squared_distance(units_, i, design_points_[i].location.fidelity, k));
        inside += weight * membership_[k];
        total += weight;
      }
      probabilities.push_back(std::lerp(kMinProbability, 1 - kMinProbability, inside / total));
    }
    return probabilities;
  }

  MixtureFit fit_background_rate(std::span<const double> in_region) const {
    MixtureFit best;
    for (const double background_rate :
         {0.001, 0.01, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7}) {
      double sum = 0;
      for (std::size_t i = 0; i < in_region.size(); ++i)
        sum += likelihoods_[i].log_likelihood(in_region[i], background_rate);
      if (sum > best.log_likelihood) best = {sum, background_rate};
    }
    return best;
  }

  // Failures usually depend on one or two factors. Rescales one axis at a time while the
  // leave-one-out likelihood improves; each change adds to `penalty`.
  MixtureFit fit_metric(double& penalty) {
    const std::size_t axes = space_.size() + (space_.fidelity_count > 1 ? 1 : 0);
    MixtureFit best = fit_background_rate(predict_loo_membership(get_evaluation_count()));
    double trials_left = kMaxDistanceCount /
                         static_cast<double>(get_evaluation_count() * design_points_.size() * axes);
    for (bool improved = axes > 1; improved;) {
      improved = false;
      std::vector<double> best_metric = metric_;
      double needed = best.log_likelihood + kComplexityPenalty;
      for (std::size_t j = 0; j < axes && trials_left > 0; ++j) {
        for (const double change : {16.0, 1.0 / 16}) {
          if (std::abs(std::log(metric_[j] * change)) > 6) continue;
          --trials_left;
          metric_[j] *= change;
          const MixtureFit trial =
              fit_background_rate(predict_loo_membership(get_evaluation_count()));
          if (trial.log_likelihood > needed) {
            best = trial;
            best_metric = metric_;
            needed = trial.log_likelihood;
            improved = true;
          }
          metric_[j] /= change;
        }
      }
      metric_ = best_metric;
      if (improved) penalty += kComplexityPenalty;
    }
    return best;
  }

  // Where failure is stochastic, averaging several neighbours predicts better than the nearest.
  MixtureFit fit_smoothing(const MixtureFit& sharp, double& penalty) {
    constexpr double kSoftEdgeWidth = 0.3;
    smoothing_ = square(kSoftEdgeWidth);
    const MixtureFit soft = fit_background_rate(predict_loo_membership(get_evaluation_count()));
    if (soft.log_likelihood > sharp.log_likelihood + kComplexityPenalty) {
      penalty += kComplexityPenalty;
      return soft;
    }
    smoothing_ = 0;
    return sharp;
  }

  Space space_;
  std::vector<PointRunCounts> design_points_;
  std::vector<FailureLikelihood> likelihoods_;
  UnitPoints units_;
  /// The weight of each factor's squared gap, and last that of a change of fidelity.
  std::vector<double> metric_;
  /// Added to every squared distance.
  double smoothing_ = 0;
  /// The fraction of each design point's runs that the region makes fail.
  std::vector<double> membership_;
};

FailureRegion::FailureRegion(const Space& space, std::span<const Run> runs) {
  const auto failed = [](const Run& run) { return run.result.status == RunStatus::failed; };
  if (std::none_of(runs.begin(), runs.end(), failed)) return;
  std::vector<PointRunCounts> design_points =
      subsample_finished_points(count_runs_by_location(space, runs));
  const auto always_failed = [](const PointRunCounts& design_point) {
    return design_point.ok == 0;
  };
  if (std::none_of(design_points.begin(), design_points.end(), always_failed)) return;
  auto map = std::make_shared<Map>(space, std::move(design_points));
  const double advantage = map->fit();
  if (!(advantage > kSuspectedRegionLogOdds)) return;
  map_ = std::move(map);
  region_probability_ =
      advantage > kRegionLogOdds ? 1 : 1 / (1 + std::exp(kSuspectedRegionLogOdds - advantage));
}

std::vector<double> FailureRegion::risk(std::span<const Location> locations) const {
  std::vector<double> risks(locations.size(), 0.0);
  for (std::size_t i = 0; i < locations.size() && map_; ++i)
    risks[i] = region_probability_ * map_->risk(locations[i]);
  return risks;
}

std::vector<bool> FailureRegion::contains(std::span<const Location> locations) const {
  std::vector<bool> inside;
  inside.reserve(locations.size());
  for (const double value : risk(locations)) inside.push_back(!empty() && value > 0.5);
  return inside;
}

}  // namespace sonde
