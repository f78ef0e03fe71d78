#include "sonde/model/gp/link.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sonde::gp {
namespace {

double logistic(double t) { return 1 / (1 + std::exp(-t)); }

// rho / (1 - rho) for rho = exp(t), over its value at the largest datum. Like the links below, it
// is extended linearly, above kMaxOdds.
constexpr double kOddsAtMaximum = 5;
constexpr double kMaxOdds = 2;
const double kMaxLogRho = -std::log1p(1 / (kOddsAtMaximum * kMaxOdds));

double compute_odds_derivative(double t) {
  const double odds = 1 / std::expm1(-std::min(t, kMaxLogRho));
  return odds * (1 + odds) / kOddsAtMaximum;
}

double compute_odds(double t) {
  if (t < kMaxLogRho) return 1 / (kOddsAtMaximum * std::expm1(-t));
  return kMaxOdds + (t - kMaxLogRho) * compute_odds_derivative(t);
}

}  // namespace

const LinkFunction kLinear{[](double t) { return t; }, [](double) { return 1.0; },
                           [](double u) { return u; }, -kInfinity};

// The exponential and the reciprocal are scaled to equal 1 at the largest datum. Above 2 they are
// extended linearly, which bounds extrapolation.
const LinkFunction kExponential{
    [](double t) { return t < std::numbers::ln2 ? std::exp(t) : 2 * (1 + t - std::numbers::ln2); },
    [](double t) { return std::exp(std::min(t, std::numbers::ln2)); },
    [](double u) { return u < 2 ? std::log(u) : u / 2 - 1 + std::numbers::ln2; }};

const LinkFunction kReciprocal{[](double t) { return t < 0.5 ? 1 / (1 - t) : 4 * t; },
                               [](double t) { return 1 / square(1 - std::min(t, 0.5)); },
                               [](double u) { return u < 2 ? 1 - 1 / u : u / 4; }};

const LinkFunction kLogQueueLength{
    [](double t) { return std::log(compute_odds(t)); },
    [](double t) { return compute_odds_derivative(t) / compute_odds(t); },
    [](double u) {
      const double odds = std::exp(u);
      return -std::log1p(1 / (kOddsAtMaximum * std::min(odds, kMaxOdds))) +
             std::max(odds - kMaxOdds, 0.0) / compute_odds_derivative(0);
    },
    -kInfinity};

const LinkFunction kSoftplus{
    [](double t) { return std::max(t, 0.0) + std::log1p(std::exp(-std::abs(t))); }, logistic,
    [](double u) { return u + std::log(-std::expm1(-u)); }};

double Link::response(double field) const {
  return anchor + size * function->value(shift + scale * field);
}

double Link::derivative(double field) const {
  return size * scale * function->derivative(shift + scale * field);
}

double Link::inverse(double response) const {
  const double value = (response - anchor) / size;
  if (!(value > function->lower_bound)) return kNaN;
  return (function->inverse(value) - shift) / scale;
}

// Three-point Gauss-Hermite. The exact moment of an exponential is dominated by a tail that is
// irrelevant to a 95% interval.
double Link::variance(double mean, double field_variance) const {
  // Below this offset, cancellation makes the quadrature less accurate than linearization.
  constexpr double kMinNodeOffset = 1e-4;
  if (is_linear()) return square(derivative(mean)) * field_variance;
  const double position = std::min(function->value(shift + scale * mean), 1.0);
  const double bound_variance = square(1 - position) * anchor_variance;
  const double node_offset = std::sqrt(3 * field_variance);
  if (node_offset < kMinNodeOffset)
    return bound_variance + square(derivative(mean)) * field_variance;
  const double center = response(mean);
  return bound_variance + (square(response(mean + node_offset) - center) +
                           square(response(mean - node_offset) - center)) /
                              6;
}

}  // namespace sonde::gp
