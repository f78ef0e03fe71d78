// If the standard error is k times too small, a standardized error of whose variance a fraction h
// is model uncertainty has the variance 1 + h (k^2 - 1).
#include "sonde/model/fit/variance_inflation.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "sonde/model/gp/kernel.h"
#include "sonde/model/gp/linear_algebra.h"
#include "sonde/model/gp/vector_math.h"

namespace sonde::gp {
namespace {

// The grid of factors is the powers of kFactorStep, with a geometric prior of ratio 1 / kPriorOdds.
constexpr int kFactorCount = 8;
constexpr double kFactorStep = 1.5;
constexpr double kPriorOdds = 2;
// Errors have Student's t likelihood, so that one outlier inflates only its neighborhood.
constexpr double kErrorDof = 7;
// A forecast was made by an earlier model, from fewer runs.
constexpr double kForecastWeight = 0.5;
// Bounds the time of a prediction.
constexpr Index kMaxResidualCount = 400;
// The distance kernel is 1/2 at the distance of this nearest neighbor.
constexpr Index kNeighborCount = 4;
// The peak of the rank kernel, and its bandwidth as a fraction of the residuals.
constexpr double kRankWeight = 0.5;
constexpr double kRankBandwidth = 1.0 / 12;
// Two points coincide within this fraction of the squared bandwidth.
constexpr double kCoincidenceTolerance = 1e-4;
// A lower bound on the total weight, spread evenly over the residuals.
constexpr double kGlobalWeight = 6;

using FactorArray = Eigen::Array<double, kFactorCount, 1>;

FactorArray make_exponents() { return FactorArray::LinSpaced(0, kFactorCount - 1); }

FactorArray compute_factor_log_likelihood(double normal_score, double fraction) {
  if (!std::isfinite(normal_score + fraction)) return FactorArray::Zero();
  const FactorArray variance =
      1 + fraction * ((2 * std::log(kFactorStep) * make_exponents()).exp() - 1);
  return -0.5 *
         (variance.log() + (kErrorDof + 1) * (square(normal_score) / kErrorDof / variance).log1p());
}

FactorArray compute_factor_posterior(const FactorArray& log_likelihood) {
  const FactorArray log_posterior = log_likelihood - std::log(kPriorOdds) * make_exponents();
  const FactorArray posterior = (log_posterior - log_posterior.maxCoeff()).exp();
  return posterior / posterior.sum();
}

// The posterior mean exponent, minus a prior term that makes it 0 without evidence.
double estimate_exponent(const FactorArray& log_likelihood) {
  static const FactorArray kPrior = compute_factor_posterior(FactorArray::Zero());
  const FactorArray posterior = compute_factor_posterior(log_likelihood);
  return ((posterior - kPrior * posterior[0] / kPrior[0]) * make_exponents()).sum();
}

Vector to_unit_coordinates(const Space& space, const Point& point) {
  Vector unit(space.size());
  for (Index j = 0; j < unit.size(); ++j) {
    const Factor& factor = space.factors[j];
    unit[j] = factor.is_qualitative() ? point[j] : factor.to_unit(point[j]);
  }
  return unit;
}

// Two different levels are at distance 1.
Eigen::ArrayXd compute_squared_distances(const Space& space, const Matrix& points,
                                         const Vector& from) {
  Eigen::ArrayXd squared = Eigen::ArrayXd::Zero(points.rows());
  for (Index j = 0; j < from.size(); ++j) {
    vectorized([sums = squared.data(), values = points.col(j).data(), origin = from[j],
                count = points.rows(), limit = space.factors[j].is_qualitative() ? 1 : kInfinity] {
#pragma omp simd
      for (Index i = 0; i < count; ++i) {
        const double term = square(values[i] - origin);
        sums[i] += term < limit ? term : limit;
      }
    });
  }
  return squared;
}

// The kNeighborCount-th smallest, by insertion. Most distances fail the first comparison.
double find_neighbor_distance(const Eigen::ArrayXd& distances) {
  std::array<double, kNeighborCount> nearest{};
  nearest.fill(kInfinity);
  for (double distance : distances) {
    if (distance >= nearest.back()) continue;
#pragma GCC unroll 4
    for (double& entry : nearest) {
      const double smaller = std::min(entry, distance);
      distance = std::max(entry, distance);
      entry = smaller;
    }
  }
  return nearest[std::min(kNeighborCount, distances.size()) - 1];
}

/// The residuals of one fidelity, in increasing order of their predicted means.
class ResidualTable {
 public:
  ResidualTable(const Space& space, const TrainedPredictor& predictor, int fidelity) {
    const std::vector<DesignPoint>& design_points = predictor.dataset().points;
    const std::vector<LooPrediction>& loo = predictor.compute_loo();
    Rows candidates = make_row_range(0, std::ssize(loo));
    std::erase_if(candidates,
                  [&](Index i) { return design_points[i].location.fidelity != fidelity; });
    Rows rows = select_evenly_spaced(std::ssize(candidates), kMaxResidualCount);
    for (Index& row : rows) row = candidates[row];
    std::ranges::stable_sort(rows, {}, [&](Index i) { return loo[i].prediction.mean; });

    points_.resize(std::ssize(rows), static_cast<Index>(space.size()));
    model_fractions_.resize(std::ssize(rows));
    log_likelihoods_.resize(std::ssize(rows), kFactorCount);
    for (Index k = 0; k < std::ssize(rows); ++k) {
      const DesignPoint& design_point = design_points[rows[k]];
      const LooPrediction& residual = loo[rows[k]];
      model_fractions_[k] = model_fraction(residual.prediction, design_point.summary.count);
      FactorArray log_likelihood =
          compute_factor_log_likelihood(residual.normal_score, model_fractions_[k]);
      if (!design_point.forecast_errors.empty()) {
        const ForecastError& last = design_point.forecast_errors.back();
        log_likelihood +=
            kForecastWeight * compute_factor_log_likelihood(last.normal_score, last.model_fraction);
      }
      log_likelihoods_.row(k) = log_likelihood;
      points_.row(k) = to_unit_coordinates(space, design_point.location.point);
      means_.push_back(residual.prediction.mean);
    }
  }

  double compute_factor(const Space& space, const Point& point, double mean) const {
    const Index count = log_likelihoods_.rows();
    if (count == 0) return 1;
    const Eigen::ArrayXd squared =
        compute_squared_distances(space, points_, to_unit_coordinates(space, point));
    const double bandwidth =
        find_neighbor_distance(squared) + std::numeric_limits<double>::epsilon();

    // The rank is interpolated, so that the factor is continuous in the mean.
    const Index above = std::ranges::lower_bound(means_, mean) - means_.begin();
    double rank = static_cast<double>(std::min(above, count - 1));
    if (above > 0 && above < count) {
      rank -= (means_[above] - mean) / (means_[above] - means_[above - 1]);
    }
    const double rank_scale = 1 / std::max<double>(kNeighborCount, kRankBandwidth * count);
    Vector weights(count);
    vectorized([out = weights.data(), distances = squared.data(), size = static_cast<int>(count),
                distance_scale = 1 / bandwidth, rank, rank_scale,
                min_weight = std::min(kGlobalWeight / count, 1.0)] {
#pragma omp simd
      for (int i = 0; i < size; ++i) {
        const double by_distance = 1 + square(distances[i] * distance_scale);
        const double by_rank = (1 + square(square((i - rank) * rank_scale))) / kRankWeight;
        const double weight = 1 / (by_distance < by_rank ? by_distance : by_rank);
        out[i] = weight > min_weight ? weight : min_weight;
      }
    });
    FactorArray log_likelihood;
    for (Index k = 0; k < kFactorCount; ++k)
      log_likelihood[k] = sum_weighted_offsets(weights.data(), &log_likelihoods_(0, k), 0, count);
    const double exponent = estimate_exponent(log_likelihood);
    if (!(exponent > 0)) return 1;
    // At a design point, its runs bound the error however misspecified the surface is.
    const double factor = std::pow(kFactorStep, exponent);
    const double observed_fraction =
        (model_fractions_ / (1 + squared * (1 / (kCoincidenceTolerance * bandwidth)))).maxCoeff();
    return factor / std::sqrt(1 + observed_fraction * (square(factor) - 1));
  }

 private:
  /// One row per residual, with numeric factors scaled to [0, 1].
  Matrix points_;
  std::vector<double> means_;
  /// See ForecastError::model_fraction.
  Eigen::ArrayXd model_fractions_;
  /// One row per residual, and one column per factor of the grid.
  Matrix log_likelihoods_;
};

}  // namespace

std::function<double(const Location&, double)> make_variance_inflation(
    const Space& space, TrainedPredictorPtr predictor) {
  auto tables = std::make_shared<std::vector<Lazy<ResidualTable>>>(space.fidelity_count);
  return [space, predictor = std::move(predictor), tables](const Location& location, double mean) {
    const auto make_table = [&] { return ResidualTable(space, *predictor, location.fidelity); };
    return (*tables)[location.fidelity].get(make_table).compute_factor(space, location.point, mean);
  };
}

}  // namespace sonde::gp
