#include "sonde/analysis/approximation/latent_function.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace sonde {
namespace {

using LinkKind = ValueLink::Kind;

/// A link replaces a simpler one only if it divides the dynamic range by this: sums have a low rank
/// under the identity, and products under the logarithm.
constexpr double kMinLinkGain = 1.3;
/// The terms of the polynomials that select a link, and of the final one.
constexpr std::size_t kTrialTermCount = 60;
constexpr std::size_t kMaxTermCount = 600;
constexpr std::size_t kMinChecksPerTerm = 3;

double to_latent(const ValueLink& link, double value) {
  const double x = (value - link.origin) / link.unit;
  if (link.kind == LinkKind::log) return std::log(x);
  if (link.kind == LinkKind::reciprocal) return 1 / x;
  return link.kind == LinkKind::logit ? std::log(x / (1 - x)) : x;
}

double compute_link_derivative(const ValueLink& link, double value) {
  const double x = (value - link.origin) / link.unit;
  if (link.kind == LinkKind::log) return link.unit * x;
  if (link.kind == LinkKind::reciprocal) return link.unit * x * x;
  return link.kind == LinkKind::logit ? link.unit * x * (1 - x) : link.unit;
}

/// The identity, and the links whose singularities are at zero or at the function's bounds.
std::vector<ValueLink> list_links(const CrossProblem& problem, const CheckPoint& lowest,
                                  const CheckPoint& highest) {
  const double lower = std::max(problem.lower_bound, lowest.value >= 0 ? 0 : -kInfinity);
  const double upper = std::min(problem.upper_bound, highest.value <= 0 ? 0 : kInfinity);
  // A singularity is moved away from a value that is within its scale of it.
  const double below = std::min(lower, lowest.value - lowest.scale);
  const double above = std::max(upper, highest.value + highest.scale);
  std::vector<ValueLink> links{{LinkKind::identity, std::midpoint(lowest.value, highest.value),
                                highest.value - lowest.value}};
  for (const LinkKind kind : {LinkKind::log, LinkKind::reciprocal}) {
    if (std::isfinite(below)) links.push_back({kind, below, highest.value - below});
    if (std::isfinite(above)) links.push_back({kind, above, lowest.value - above});
  }
  if (std::isfinite(above - below)) links.push_back({LinkKind::logit, below, above - below});
  return links;
}

}  // namespace

double LatentFunction::Checks::get_typical_scale() const {
  return 1 / std::sqrt(scales.square().inverse().mean());
}

double LatentFunction::Checks::compute_dynamic_range() const {
  return std::sqrt((values - values.mean()).square().mean()) / get_typical_scale();
}

LatentFunction::LatentFunction(const CrossProblem& problem) : problem_(problem) {
  const auto [lowest, highest] = std::ranges::minmax(problem.checks, {}, &CheckPoint::value);
  min_value_ = lowest.value;
  max_value_ = highest.value;
  links_ = list_links(problem, lowest, highest);
  link_ = links_[0];
  checks_ = transform_checks(link_);
  for (const ValueLink& link : links_) {
    Checks checks = transform_checks(link);
    if (kMinLinkGain * checks.compute_dynamic_range() < checks_.compute_dynamic_range()) {
      link_ = link;
      checks_ = std::move(checks);
    }
  }
}

double LatentFunction::replace_by_polynomial(double tolerance) {
  const auto fit = [&](const Checks& checks, std::size_t term_count) {
    return ChebyshevSeries(problem_, checks.values, checks.scales, tolerance,
                           std::min(term_count, 1 + problem_.checks.size() / kMinChecksPerTerm));
  };
  double min_error = kInfinity;
  for (const ValueLink& link : links_) {
    const double error = fit(transform_checks(link), kTrialTermCount).error();
    if (!(error < min_error)) continue;
    min_error = error;
    link_ = link;
  }
  checks_ = transform_checks(link_);
  const ChebyshevSeries& polynomial = polynomial_.emplace(fit(checks_, kMaxTermCount));
  for (Eigen::Index i = 0; i < checks_.values.size(); ++i) {
    checks_.values[i] = polynomial.evaluate(problem_.checks[i].point);
  }
  evaluation_count_ = 0;
  return polynomial.error();
}

LatentFunction::Checks LatentFunction::transform_checks(const ValueLink& link) const {
  const Eigen::Index count = std::ssize(problem_.checks);
  Checks checks{Eigen::ArrayXd(count), Eigen::ArrayXd(count)};
  for (Eigen::Index i = 0; i < count; ++i) {
    const CheckPoint& check = problem_.checks[i];
    checks.values[i] = to_latent(link, check.value);
    checks.scales[i] = std::abs(check.scale / compute_link_derivative(link, check.value));
  }
  return checks;
}

Eigen::VectorXd LatentFunction::evaluate(std::span<const Point> points) {
  if (points.empty()) return {};
  evaluation_count_ += static_cast<double>(points.size());
  Eigen::VectorXd latents(points.size());
  if (polynomial_) {
    for (Eigen::Index i = 0; i < latents.size(); ++i) latents[i] = polynomial_->evaluate(points[i]);
    return latents;
  }
  const std::vector<double> values = problem_.evaluate(points);
  for (Eigen::Index i = 0; i < latents.size(); ++i) {
    latents[i] = to_latent(link_, values[i]);
    if (std::isfinite(latents[i])) {
      min_value_ = std::min(min_value_, values[i]);
      max_value_ = std::max(max_value_, values[i]);
    } else {
      // Outside the restrictions the function may be undefined, or beyond the link's singularity.
      latents[i] = link_.unit * (values[i] - link_.origin) > 0 ? checks_.values.maxCoeff()
                                                               : checks_.values.minCoeff();
    }
  }
  return latents;
}

double LatentFunction::compute_latent_error(Eigen::Index check, double value) const {
  const double error = std::abs(to_latent(link_, value) - values()[check]) / scales()[check];
  return std::isfinite(error) ? error : 0;
}

TensorTrain LatentFunction::make_empty_train() const {
  const double margin = max_value_ - min_value_;
  return {link_, std::max(min_value_ - margin, problem_.lower_bound),
          std::min(max_value_ + margin, problem_.upper_bound)};
}

}  // namespace sonde
