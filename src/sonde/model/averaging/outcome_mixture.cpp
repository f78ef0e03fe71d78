#include "sonde/model/averaging/outcome_mixture.h"

#include <algorithm>
#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <numeric>

#include "sonde/stats/distributions.h"

namespace sonde::averaging {
namespace {

double compute_normal_cdf(const OutcomeMixture& mixture, std::size_t node, double value) {
  const double deviation = value - mixture.responses[node];
  if (mixture.noise_sds[node] == 0) return deviation >= 0 ? 1 : 0;
  return normal_cdf(deviation / mixture.noise_sds[node]);
}

double compute_node_cdf(const OutcomeMixture& mixture, std::size_t node, double value) {
  return mixture.noise_cdf && mixture.noise_sds[node] > 0
             ? mixture.noise_cdf(node, value)
             : compute_normal_cdf(mixture, node, value);
}

template <class Term>
double sum_weighted(const OutcomeMixture& mixture, const Term& get_term) {
  double sum = 0;
  for (std::size_t i = 0; i < mixture.weights.size(); ++i) sum += mixture.weights[i] * get_term(i);
  return sum;
}

double find_point_mass_quantile(const OutcomeMixture& mixture, double level) {
  std::vector<std::pair<double, double>> atoms(mixture.weights.size());
  for (std::size_t i = 0; i < atoms.size(); ++i)
    atoms[i] = {mixture.responses[i], mixture.weights[i]};
  std::ranges::sort(atoms);
  constexpr double kRounding = 1e-12;
  double cumulative = 0;
  for (const auto& [value, weight] : atoms) {
    cumulative += weight;
    if (cumulative >= level - kRounding) return value;
  }
  return atoms.back().first;
}

}  // namespace

double OutcomeMixture::compute_mean() const {
  return responses[0] +
         sum_weighted(*this, [&](std::size_t i) { return responses[i] - responses[0]; });
}

double OutcomeMixture::compute_response_sd() const {
  const double mean = compute_mean();
  return std::sqrt(sum_weighted(*this, [&](std::size_t i) { return square(responses[i] - mean); }));
}

double OutcomeMixture::compute_sd() const {
  return std::sqrt(square(compute_response_sd()) +
                   sum_weighted(*this, [&](std::size_t i) { return square(noise_sds[i]); }));
}

double OutcomeMixture::compute_quantile(double level) const {
  if (std::ranges::max(noise_sds) == 0) return find_point_mass_quantile(*this, level);
  const double sd = compute_sd();
  // On the scale of normal scores, the function is nearly linear.
  const auto compute_excess = [&, score = normal_quantile(level)](double value) {
    constexpr double kMinTail = 1e-15;
    const double cdf =
        sum_weighted(*this, [&](std::size_t i) { return compute_node_cdf(*this, i, value); });
    return normal_quantile(std::clamp(cdf, kMinTail, 1 - kMinTail)) - score;
  };
  constexpr int kMaxExpansions = 40;
  double near = compute_mean() + sd * normal_quantile(level);
  double near_excess = compute_excess(near);
  double step = (near_excess > 0 ? -sd : sd) / 4;
  for (int expansion = 0; expansion < kMaxExpansions && std::isfinite(near_excess); ++expansion) {
    double far = near + step;
    double far_excess = compute_excess(far);
    if (near_excess * far_excess <= 0 && far != near) {
      if (step < 0) {
        std::swap(near, far);
        std::swap(near_excess, far_excess);
      }
      std::uintmax_t max_iterations = 50;
      const auto is_converged = [&](double low, double high) { return high - low < 1e-6 * sd; };
      return boost::math::tools::toms748_solve(compute_excess, near, far, near_excess, far_excess,
                                               is_converged, max_iterations)
          .second;
    }
    near = far;
    near_excess = far_excess;
    step *= 2;
  }
  return kNaN;
}

// The expected excess is exact for normal noise. The difference of any other noise from that is
// integrated on a logarithmic grid.
double OutcomeMixture::compute_tail_mean(double level, double quantile) const {
  constexpr int kGridSize = 16;
  constexpr double kGridSpacing = 0.25;
  const double sign = level < 0.5 ? -1 : 1;
  const double tail = std::min(level, 1 - level);
  const double normal_excess = sum_weighted(*this, [&](std::size_t i) {
    const double gap = sign * (responses[i] - quantile);
    const double sd = noise_sds[i];
    return sd > 0 ? gap * normal_cdf(gap / sd) + sd * normal_pdf(gap / sd) : std::max(gap, 0.0);
  });
  double excess = normal_excess;
  const double scale = std::max(normal_excess / tail, compute_sd() / 4);
  for (int k = 0; noise_cdf && k < kGridSize; ++k) {
    const double position = (k + 0.5) * kGridSpacing;
    const double value = quantile + sign * scale * std::expm1(position);
    excess +=
        sign * scale * std::exp(position) * kGridSpacing * sum_weighted(*this, [&](std::size_t i) {
          return compute_normal_cdf(*this, i, value) - compute_node_cdf(*this, i, value);
        });
  }
  return quantile + sign * std::max(excess, 0.0) / tail;
}

double OutcomeMixture::compute_probability(const Statistic& statistic, double shift) const {
  return std::min(1.0, sum_weighted(*this, [&](std::size_t i) {
                    const double value = thresholds[i] - shift;
                    if (noise_sds[i] == 0 && value == responses[i])
                      return statistic.is_inclusive ? 1.0 : 0.0;
                    const double cdf = compute_node_cdf(*this, i, value);
                    return statistic.is_below ? cdf : 1 - cdf;
                  }));
}

std::pair<double, double> OutcomeMixture::compute_statistic(const Statistic& statistic) const {
  const Statistic::Kind kind = statistic.averaged_kind;
  if (kind == Statistic::Kind::mean) return {compute_mean(), kNaN};
  if (kind == Statistic::Kind::sd) return {compute_sd(), kNaN};
  if (kind == Statistic::Kind::probability) return {compute_probability(statistic), kNaN};
  const double quantile = compute_quantile(statistic.level);
  return {
      kind == Statistic::Kind::quantile ? quantile : compute_tail_mean(statistic.level, quantile),
      quantile};
}

double OutcomeMixture::estimate_quadrature_variance(const Statistic& statistic) const {
  constexpr std::size_t kPartCount = 4;
  std::vector<double> values;
  const std::size_t size = weights.size() / kPartCount;
  for (std::size_t start = 0; start < kPartCount * size; start += size) {
    const auto select = [&](const std::vector<double>& all) {
      return all.empty() ? all : std::vector(all.data() + start, all.data() + start + size);
    };
    OutcomeMixture part{select(weights), select(responses), select(noise_sds), nullptr,
                        select(thresholds)};
    const double total = std::accumulate(part.weights.begin(), part.weights.end(), 0.0);
    for (double& weight : part.weights) weight /= total;
    if (total > 0) values.push_back(part.compute_statistic(statistic).first);
  }
  const auto count = static_cast<double>(values.size());
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
  double variance = 0;
  for (const double value : values)
    variance += square(value - mean) / (count * std::max(count - 1, 1.0));
  return variance;
}

void OutcomeMixture::smooth(double fraction) {
  const double mean = compute_mean();
  const double bandwidth = fraction * compute_response_sd();
  for (std::size_t i = 0; i < responses.size(); ++i) {
    responses[i] = mean + std::sqrt(1 - square(fraction)) * (responses[i] - mean);
    noise_sds[i] = std::hypot(noise_sds[i], bandwidth);
  }
}

std::vector<double> compute_influences(const OutcomeMixture& mixture, const Statistic& statistic,
                                       double quantile) {
  using Kind = Statistic::Kind;
  // The density at a threshold is estimated with this fraction of the responses' sd as bandwidth.
  constexpr double kBandwidthFraction = 0.2;
  const Kind kind = statistic.averaged_kind;
  std::vector<double> influences = mixture.weights;
  if (kind == Kind::mean) return influences;
  const double mean = mixture.compute_mean();
  const double sd = mixture.compute_sd();
  if (!(sd > 0)) return influences;
  const double min_bandwidth = kBandwidthFraction * mixture.compute_response_sd();
  for (std::size_t i = 0; i < influences.size(); ++i) {
    const double bandwidth = std::hypot(mixture.noise_sds[i], min_bandwidth, 1e-9 * sd);
    const double score =
        (mixture.responses[i] - (kind == Kind::probability ? mixture.thresholds[i] : quantile)) /
        bandwidth;
    if (kind == Kind::sd) {
      influences[i] *= (mixture.responses[i] - mean) / sd;
    } else {
      influences[i] =
          std::log(influences[i]) + (kind == Kind::tail_mean
                                         ? log_normal_cdf(statistic.level < 0.5 ? -score : score)
                                         : -square(score) / 2 - std::log(bandwidth));
    }
  }
  if (kind == Kind::sd) return influences;
  const double max_log = std::ranges::max(influences);
  for (double& influence : influences) influence = std::exp(influence - max_log);
  const double total = std::accumulate(influences.begin(), influences.end(), 0.0);
  for (double& influence : influences) influence /= total;
  return influences;
}

}  // namespace sonde::averaging
