#include "sonde/model/gp/expectation_propagation.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "sonde/base/numbers.h"
#include "sonde/model/gp/vector_math.h"

namespace sonde::gp {
namespace {

// See EpSweep.
constexpr double kChangeTolerance = 0.03;
constexpr double kDriftTolerance = 0.5;

struct Normal {
  double mean;
  double variance;

  double log_density(double x) const {
    return -0.5 * (square(x - mean) / variance + std::log(2 * std::numbers::pi * variance));
  }
};

struct Tilted {
  Normal moments;
  double log_mass;
};

// Moments of cavity(x) * likelihood(x) by the trapezoid rule. The product can be skewed or much
// narrower than either factor, so the grid is refined until it matches the support.
template <class LogDensity>
Tilted compute_tilted_moments(const Normal& cavity, const Normal& guess,
                              const LogDensity& log_likelihood) {
  static constexpr int kNodes = 28;
  constexpr int kMinSupportNodes = 14;
  constexpr double kNegligibleLogRatio = 11;
  const double half_width = 5.5 * std::sqrt(guess.variance);
  double lower = guess.mean - half_width;
  double upper = guess.mean + half_width;
  std::array<double, kNodes> log_densities{};
  double step = 0;
  double peak = 0;
  for (int refinement = 0;; ++refinement) {
    step = (upper - lower) / (kNodes - 1);
    for (int k = 0; k < kNodes; ++k) {
      const double x = lower + k * step;
      log_densities[k] = log_likelihood(x) - 0.5 * square(x - cavity.mean) / cavity.variance;
    }
    peak = *std::max_element(log_densities.begin(), log_densities.end());
    int first = 0;
    int last = kNodes - 1;
    while (first < last && log_densities[first] < peak - kNegligibleLogRatio) ++first;
    while (last > first && log_densities[last] < peak - kNegligibleLogRatio) --last;
    const bool is_truncated = first == 0 || last == kNodes - 1;
    if ((!is_truncated && last - first >= kMinSupportNodes) || refinement == 12) break;
    const double width = upper - lower;
    upper = last == kNodes - 1 ? upper + 0.6 * width : lower + (last + 1) * step;
    lower = first == 0 ? lower - 0.6 * width : lower + (first - 1) * step;
  }
  vectorized([densities = log_densities.data(), peak] {
#pragma omp simd
    for (int k = 0; k < kNodes; ++k) densities[k] = exp_negative(peak - densities[k]);
  });
  double mass = 0;
  double sum = 0;
  double squares = 0;
  for (int k = 0; k < kNodes; ++k) {
    const double weight = log_densities[k];
    mass += weight;
    sum += weight * k;
    squares += weight * k * k;
  }
  const double center = sum / mass;
  return {{lower + center * step, std::max(squares / mass - square(center), 0.1) * square(step)},
          peak + std::log(mass * step) + cavity.log_density(cavity.mean)};
}

Normal multiply_normals(const Normal& a, const Normal& b) {
  const double fraction = a.variance / (a.variance + b.variance);
  return {a.mean + fraction * (b.mean - a.mean), fraction * b.variance};
}

}  // namespace

EpSweep run_ep_sweep(const SiteLikelihood& likelihood, const Rows& sites,
                     const ConditionedProcess& process, Observations& data, Workspace* workspace) {
  // Undamped parallel updates overshoot.
  constexpr double kDamping = 0.8;
  // Maximum distance of a pseudo-observation from its posterior mean. A distant, imprecise one has
  // the same effect on the posterior, but biases the hyperparameters.
  constexpr double kMaxSiteOffset = 3;
  EpSweep sweep;
  std::optional<LooResiduals> residuals;
  for (Index i = 0; i < data.size(); ++i) {
    const Index site = sites[i];
    if (likelihood.exact_offset.size() > 0 && !std::isnan(likelihood.exact_offset[site])) {
      sweep.log_correction += likelihood.exact_offset[site];
      continue;
    }
    if (!likelihood.log_density) continue;
    if (!residuals) residuals = process.compute_loo(workspace);

    const Normal previous_site{data.value[i], data.noise[i]};
    const double total = residuals->variance[i];
    const Normal cavity{previous_site.mean - residuals->value[i],
                        std::max(total - previous_site.variance, 1e-9 * total)};
    const Normal marginal = multiply_normals(cavity, previous_site);
    const Tilted tilted = compute_tilted_moments(
        cavity, marginal, [&](double x) { return likelihood.log_density(site, x); });
    if (!std::isfinite(tilted.log_mass))
      throw NumericalError("a tilted distribution has zero mass");
    sweep.log_correction +=
        tilted.log_mass - Normal{cavity.mean, total}.log_density(previous_site.mean);
    sweep.change += square(tilted.moments.mean - marginal.mean) / marginal.variance +
                    0.25 * square(std::log(tilted.moments.variance / marginal.variance));

    sweep.drift += (tilted.moments.mean - marginal.mean) / std::sqrt(marginal.variance);

    const double log_mass_gradient = (tilted.moments.mean - cavity.mean) / cavity.variance;
    const double precision = std::max({1 / tilted.moments.variance - 1 / cavity.variance,
                                       likelihood.min_precision / std::max(cavity.variance, 1.0),
                                       std::abs(log_mass_gradient) / kMaxSiteOffset});
    const double precision_mean = precision * tilted.moments.mean + log_mass_gradient;
    data.noise[i] = 1 / (kDamping * precision + (1 - kDamping) / previous_site.variance);
    data.value[i] = data.noise[i] * (kDamping * precision_mean +
                                     (1 - kDamping) * previous_site.mean / previous_site.variance);
  }
  sweep.change = std::sqrt(sweep.change / static_cast<double>(data.size()));
  return sweep;
}

EpResult run_ep(const SiteLikelihood& likelihood, const Rows& sites, const Covariance& covariance,
                Observations& data, int max_sweeps, std::optional<SparseOptions> sparsity) {
  Workspace workspace;
  for (int sweeps = 0;; ++sweeps) {
    ConditionedProcess process(covariance, data, sparsity,
                               likelihood.log_density ? &workspace : nullptr);
    Vector value = data.value;
    Vector noise = data.noise;
    const EpSweep sweep = run_ep_sweep(likelihood, sites, process, data, &workspace);
    const bool converged =
        sweep.change < kChangeTolerance && std::abs(sweep.drift) < kDriftTolerance;
    if (converged || sweeps == max_sweeps) {
      data.value = std::move(value);
      data.noise = std::move(noise);
      return {std::move(process), sweep.log_correction, std::move(workspace), converged};
    }
  }
}

}  // namespace sonde::gp
