#include "sonde/model/predict/statistics/rank_correction.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "sonde/base/numbers.h"

namespace sonde::gp {
namespace {

using Knots = std::array<double, RankCorrection::kKnots>;
using ShapeVector = Eigen::Matrix<double, kShapeTerms, 1>;

std::array<double, kShapeTerms + 2> evaluate_legendre(double rank) {
  const double x = 2 * rank - 1;
  std::array<double, kShapeTerms + 2> p{1, x};
  for (int k = 1; k <= kShapeTerms; ++k)
    p[k + 1] = ((2 * k + 1) * x * p[k] - k * p[k - 1]) / (k + 1);
  return p;
}

/// Of the orthonormal polynomials, from 0.
ShapeVector integrate_legendre(double rank) {
  const auto p = evaluate_legendre(rank);
  ShapeVector integrals;
  for (int k = 1; k <= kShapeTerms; ++k) {
    integrals[k - 1] = (p[k + 1] - p[k - 1]) / (2 * std::sqrt(2 * k + 1));
  }
  return integrals;
}

/// Chebyshev knots, which cluster at the ends as the polynomials' zeros do.
struct KnotTable {
  Knots ranks{};
  std::array<ShapeVector, RankCorrection::kKnots> integrals;

  KnotTable() {
    for (int i = 0; i < RankCorrection::kKnots; ++i) {
      ranks[i] = (1 - std::cos(std::numbers::pi * i / (RankCorrection::kKnots - 1))) / 2;
      integrals[i] = integrate_legendre(ranks[i]);
    }
  }
};

const KnotTable& get_knot_table() {
  static const KnotTable table;
  return table;
}

double interpolate(const Knots& from, const Knots& to, double position) {
  const auto above = std::upper_bound(from.begin() + 1, from.end() - 1, position) - from.begin();
  return std::lerp(to[above - 1], to[above],
                   (position - from[above - 1]) / (from[above] - from[above - 1]));
}

}  // namespace

Eigen::VectorXd compute_shape_terms(double lower, double upper) {
  // A short interval has the value at its rank.
  upper = std::max(upper, lower + 1e-6);
  return (integrate_legendre(upper) - integrate_legendre(lower)) / (upper - lower);
}

// Exact for Hermite's polynomials of the normal score, which these resemble.
Eigen::VectorXd compute_shape_gains(double fraction) {
  Eigen::VectorXd gains(kShapeTerms);
  for (int k = 0; k < kShapeTerms; ++k) gains[k] = std::pow(1 - fraction, (k + 1) / 2.0);
  return gains;
}

RankCorrection::RankCorrection(const Eigen::VectorXd& deviations) {
  // Keeps the density positive on the likelihood's support.
  constexpr double kMinDensity = 0.05;
  const auto& [ranks, integrals] = get_knot_table();
  for (int i = 1; i < kKnots; ++i) {
    const double width = ranks[i] - ranks[i - 1];
    const double mass = width + deviations.dot(integrals[i] - integrals[i - 1]);
    values_[i] = values_[i - 1] + std::max(mass, kMinDensity * width);
  }
  const double total = values_.back();
  for (double& value : values_) value /= total;
}

double RankCorrection::operator()(double rank) const {
  return interpolate(get_knot_table().ranks, values_, rank);
}

double RankCorrection::inverse(double probability) const {
  return interpolate(values_, get_knot_table().ranks, probability);
}

// By Parseval's identity, the squares of all the integrals sum to u (1 - u).
double compute_shape_variance(const DeviationMoments& deviations, double rank, double runs) {
  const ShapeVector integrals = integrate_legendre(rank);
  return integrals.dot(deviations.covariance.lazyProduct(integrals)) +
         std::max(rank * (1 - rank) - integrals.squaredNorm(), 0.0) / runs;
}

}  // namespace sonde::gp
