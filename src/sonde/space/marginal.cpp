#include "sonde/space/marginal.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/math/distributions/beta.hpp>
#include <boost/math/distributions/extreme_value.hpp>
#include <boost/math/distributions/gamma.hpp>
#include <boost/math/distributions/lognormal.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/triangular.hpp>
#include <boost/math/distributions/uniform.hpp>
#include <boost/math/distributions/weibull.hpp>
#include <boost/math/tools/roots.hpp>
#include <cmath>
#include <numbers>
#include <numeric>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

namespace math = boost::math;
using MarginalPolicy =
    math::policies::policy<math::policies::domain_error<math::policies::ignore_error>,
                           math::policies::overflow_error<math::policies::ignore_error>,
                           math::policies::evaluation_error<math::policies::ignore_error>,
                           math::policies::promote_double<false>>;

/// Interpolation between this many quantiles has a relative error of about 1e-6.
constexpr int kQuantileCount = 513;

double to_bounded_score(double probability) {
  return std::clamp(normal_quantile(std::min(probability, 1.0)), -kMaxTabulatedScore,
                    kMaxTabulatedScore);
}

/// A Boost distribution on an interval. Each tail is computed from its own side.
template <class Base>
struct Truncation {
  Truncation(const Base& distribution, double from, double to)
      : base(distribution),
        below(from > math::support(base).first ? math::cdf(base, from) : 0),
        above(to < math::support(base).second ? math::cdf(math::complement(base, to)) : 0),
        mass(below > 0.5   ? math::cdf(math::complement(base, from)) - above
             : above > 0.5 ? math::cdf(base, to) - below
                           : 1 - below - above) {}

  double compute_quantile(double score) const {
    const double probability = below + mass * normal_cdf(score);
    return probability < 0.5
               ? math::quantile(base, probability)
               : math::quantile(math::complement(base, above + mass * normal_cdf(-score)));
  }

  Base base;
  double below;
  double above;
  double mass;
};

/// A quantile function of the score, interpolated by a Catmull-Rom spline. That is far faster than
/// inverting the gamma and beta distributions.
class ContinuousMarginal final : public Marginal {
 public:
  explicit ContinuousMarginal(std::vector<double> quantiles)
      : quantiles_(std::move(quantiles)),
        spacing_(2 * kMaxTabulatedScore / static_cast<double>(quantiles_.size() - 1)) {
    lower = quantiles_.front();
    upper = quantiles_.back();
    // The trapezoidal rule converges fast for a smooth function of the score.
    const auto get_weight = [&](std::size_t i) {
      return spacing_ * normal_pdf(static_cast<double>(i) * spacing_ - kMaxTabulatedScore);
    };
    const double median = mean = quantiles_[quantiles_.size() / 2];
    for (std::size_t i = 0; i < quantiles_.size(); ++i)
      mean += get_weight(i) * (quantiles_[i] - median);
    for (std::size_t i = 0; i < quantiles_.size(); ++i)
      sd = std::hypot(sd, std::sqrt(get_weight(i)) * (quantiles_[i] - mean));
  }

  double to_value(double score) const override {
    const std::size_t last = quantiles_.size() - 1;
    const double position = std::clamp((score + kMaxTabulatedScore) / spacing_, 0.0, 1.0 * last);
    const std::size_t i = std::min(static_cast<std::size_t>(position), last - 1);
    const double t = position - static_cast<double>(i);
    const double rise = quantiles_[i + 1] - quantiles_[i];
    const double before = i > 0 ? quantiles_[i] - quantiles_[i - 1] : rise;
    const double after = i + 1 < last ? quantiles_[i + 2] - quantiles_[i + 1] : rise;
    const double bend = std::lerp(before - rise, rise - after, t) / 2;
    return std::clamp(quantiles_[i] + t * (rise + (1 - t) * bend), quantiles_[i],
                      quantiles_[i + 1]);
  }

  double to_score(double value) const override {
    const auto is_converged = [](double low, double high) { return high - low < 1e-10; };
    value = std::clamp(value, to_value(-kMaxTabulatedScore), to_value(kMaxTabulatedScore));
    return math::tools::bisect([&](double score) { return to_value(score) - value; },
                               -kMaxTabulatedScore, kMaxTabulatedScore, is_converged)
        .first;
  }

  double compute_log_density(double value) const override {
    if (!(value > quantiles_.front() && value < quantiles_.back())) return -kInfinity;
    const double score = to_score(value);
    const double rise = to_value(score + spacing_ / 2) - to_value(score - spacing_ / 2);
    return std::log(normal_pdf(score) * spacing_) - std::log(rise);
  }

 private:
  std::vector<double> quantiles_;
  double spacing_;
};

/// The distribution of offset + scale * X within the range of `spec`, where X follows `base`.
template <class Base>
std::shared_ptr<Marginal> tabulate_marginal(const MarginalSpec& spec, const Base& base,
                                            double offset, double scale) {
  constexpr double kMinMass = 1e-12;
  const bool is_positive = math::support(base).first >= 0;
  const double lower = is_positive ? std::max(spec.lower, offset) : spec.lower;
  const Truncation truncation(base, (lower - offset) / scale, (spec.upper - offset) / scale);
  if (!(lower < spec.upper && truncation.mass > kMinMass)) {
    throw InputError("the range excludes all of the distribution; widen it, or remove it");
  }
  std::vector<double> quantiles(kQuantileCount);
  for (int i = 0; i < kQuantileCount; ++i) {
    const double score = kMaxTabulatedScore * (2.0 * i / (kQuantileCount - 1) - 1);
    const double value = offset + scale * truncation.compute_quantile(score);
    if (!std::isfinite(value))
      throw InputError("the distribution is too wide for arithmetic; narrow it");
    quantiles[i] = std::clamp(value, i > 0 ? quantiles[i - 1] : lower, spec.upper);
  }
  const auto marginal = std::make_shared<ContinuousMarginal>(std::move(quantiles));
  marginal->lower = lower;
  marginal->upper = spec.upper;
  if (truncation.mass == 1 && !std::isnan(spec.mean)) {
    marginal->mean = spec.mean;
    marginal->sd = spec.sd;
  }
  return marginal;
}

/// The shape whose coefficient of variation is `variation`.
double solve_weibull_shape(double variation) {
  const auto compute_excess = [&](double log_shape) {
    const double inverse = std::exp(-log_shape);
    return math::lgamma(1 + 2 * inverse) - 2 * math::lgamma(1 + inverse) -
           std::log1p(square(variation));
  };
  constexpr double kMaxLogShape = 14;
  if (!(compute_excess(-kMaxLogShape) > 0 && compute_excess(kMaxLogShape) < 0)) {
    throw InputError("no Weibull distribution has this ratio of `sd` to `mean`; use another kind");
  }
  const auto is_converged = [](double low, double high) { return high - low < 1e-13; };
  return std::exp(
      math::tools::bisect(compute_excess, -kMaxLogShape, kMaxLogShape, is_converged).first);
}

/// Each base distribution is standardized, so that the units of the factor do not matter.
std::shared_ptr<Marginal> make_continuous_marginal(const MarginalSpec& spec) {
  using P = MarginalPolicy;
  const auto make = [&](const auto& base, double offset, double scale) {
    return tabulate_marginal(spec, base, offset, scale);
  };
  const double variation = spec.sd / spec.mean;
  const double width = spec.upper - spec.lower;
  switch (spec.kind) {
    case MarginalKind::lognormal: {
      const double variance = std::log1p(square(variation));
      return make(math::lognormal_distribution<double, P>(-variance / 2, std::sqrt(variance)), 0,
                  spec.mean);
    }
    case MarginalKind::gamma:
      return make(math::gamma_distribution<double, P>(1 / square(variation)), 0,
                  spec.sd * variation);
    case MarginalKind::weibull: {
      const double shape = solve_weibull_shape(variation);
      return make(math::weibull_distribution<double, P>(shape), 0,
                  spec.mean / math::tgamma(1 + 1 / shape));
    }
    case MarginalKind::gumbel: {
      const double scale = spec.sd * std::sqrt(6.0) / std::numbers::pi;
      return make(math::extreme_value_distribution<double, P>(),
                  spec.mean - std::numbers::egamma * scale, scale);
    }
    case MarginalKind::uniform:
      return make(math::uniform_distribution<double, P>(), spec.lower, width);
    case MarginalKind::triangular:
      return make(math::triangular_distribution<double, P>(0, (spec.mode - spec.lower) / width, 1),
                  spec.lower, width);
    case MarginalKind::beta: {
      const double mean = (spec.mean - spec.lower) / width;
      const double total = mean * (1 - mean) / square(spec.sd / width) - 1;
      return make(math::beta_distribution<double, P>(mean * total, (1 - mean) * total), spec.lower,
                  width);
    }
    default:
      return make(math::normal_distribution<double, P>(), spec.mean, spec.sd);
  }
}

}  // namespace

DiscreteMarginal::DiscreteMarginal(std::vector<double> atoms, std::vector<double> weights,
                                   std::string sample_source)
    : values(std::move(atoms)),
      probabilities(std::move(weights)),
      source(std::move(sample_source)) {
  const double total = std::accumulate(probabilities.begin(), probabilities.end(), 0.0);
  for (std::size_t i = 0; i < values.size(); ++i) {
    probabilities[i] /= total;
    if (probabilities[i] > 0) order_.push_back(i);
  }
  std::ranges::stable_sort(order_, {}, [&](std::size_t i) { return values[i]; });
  lower = values[order_.front()];
  upper = values[order_.back()];
  cumulative_.reserve(order_.size() + 1);
  cumulative_.push_back(0);
  for (const std::size_t i : order_) {
    cumulative_.push_back(cumulative_.back() + probabilities[i]);
    mean += probabilities[i] * values[i];
  }
  for (const std::size_t i : order_)
    sd = std::hypot(sd, std::sqrt(probabilities[i]) * (values[i] - mean));
  description = source.empty() ? "discrete" : pluralize(std::ssize(values), "sample");
}

double DiscreteMarginal::sum_probabilities(double value, bool is_inclusive) const {
  const auto end = std::ranges::partition_point(
      order_, [&](std::size_t i) { return is_inclusive ? values[i] <= value : values[i] < value; });
  return cumulative_[end - order_.begin()];
}

double DiscreteMarginal::to_score(double value) const {
  // A value beyond the atoms has the rank of the nearest one.
  value = std::clamp(value, lower, upper);
  const double rank = (sum_probabilities(value, false) + sum_probabilities(value, true)) / 2;
  return to_bounded_score(rank);
}

double DiscreteMarginal::compute_log_density(double value) const {
  return std::log(sum_probabilities(value, true) - sum_probabilities(value, false));
}

std::size_t DiscreteMarginal::find_index(double score) const {
  const auto first = cumulative_.begin() + 1;
  return order_[std::lower_bound(first, cumulative_.end() - 1, normal_cdf(score)) - first];
}

std::vector<double> DiscreteMarginal::compute_index_scores() const {
  std::vector<double> scores(values.size(), kNaN);
  for (std::size_t k = 0; k < order_.size(); ++k) {
    const double rank = (cumulative_[k] + cumulative_[k + 1]) / 2;
    scores[order_[k]] = to_bounded_score(rank);
  }
  return scores;
}

MarginalPtr make_marginal(const MarginalSpec& spec) {
  const std::shared_ptr<Marginal> marginal = make_continuous_marginal(spec);
  std::string& text = marginal->description = get_enum_name(kMarginalKinds, spec.kind);
  if (!std::isnan(spec.mean))
    text += fmt::format(" with mean {:g} and sd {:g}", spec.mean, spec.sd);
  if (!std::isnan(spec.mode)) text += fmt::format(" with mode {:g}", spec.mode);
  if (std::isfinite(spec.lower) || std::isfinite(spec.upper)) {
    text +=
        fmt::format("{} [{:g}, {:g}]", spec.kind < MarginalKind::uniform ? ", truncated to" : " on",
                    spec.lower, spec.upper);
  }
  return marginal;
}

MarginalPtr make_tabulated_marginal(std::vector<double> quantiles) {
  const auto marginal = std::make_shared<ContinuousMarginal>(std::move(quantiles));
  marginal->description = "tabulated";
  return marginal;
}

double compute_truncated_normal_quantile(double score, double lower, double upper) {
  if (lower < -kMaxTabulatedScore && upper > kMaxTabulatedScore) return score;
  const Truncation truncation(math::normal_distribution<double, MarginalPolicy>(), lower, upper);
  return std::clamp(truncation.compute_quantile(score), lower, upper);
}

}  // namespace sonde
