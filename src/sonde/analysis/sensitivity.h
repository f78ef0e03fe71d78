// Which factors matter: Sobol' indices and main effects of the predicted mean at the top fidelity,
// with uncertain factors following their distributions, and chosen ones uniform over the allowed
// region. docs/analysis.md has the mathematics.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sonde/model/model.h"

namespace sonde {

/// A fraction of the mean response's variance.
struct SobolIndex {
  double value = 0;
  /// From the posterior uncertainty and from Monte Carlo.
  double se = 0;
  /// From Monte Carlo alone.
  double monte_carlo_se = 0;

  /// The ends of a 95% interval.
  double lower() const;
  double upper() const;
};

/// The mean response at each of some values of a factor, averaged over the other factors.
struct MainEffect {
  /// Values that the restrictions rule out are left out.
  std::vector<double> values;
  std::vector<double> means;
  std::vector<double> ses;
  /// The ends of 95% intervals.
  std::vector<double> lowers;
  std::vector<double> uppers;
};

struct FactorSensitivity {
  /// What the factor explains alone.
  SobolIndex first;
  /// What would be left unexplained if all other factors were known.
  SobolIndex total;
  /// Its fair part of the variance; only if Sensitivity::correlated. These sum to 1.
  SobolIndex shapley;
  MainEffect main_effect;
};

struct Sensitivity {
  /// Of the mean response over the region.
  double mean = 0;
  double variance = 0;
  /// Averages over the region: the variance of one run, and that of the model's prediction.
  double noise_variance = 0;
  /// False for a quantile or an sd, of which a single run has no value, and so no noise.
  bool of_single_runs = true;
  double model_variance = 0;
  std::vector<FactorSensitivity> factors;
  /// Restrictions or correlations tie the factors together, so that a first-order index can exceed
  /// the total.
  bool dependent = false;
  bool correlated = false;
  /// The variances are in the square of this; see FittedModel::unit.
  double unit = 1;

  /// The fraction of the variance of single runs that is noise.
  double noise_fraction() const;
  /// Whether the response varies by more than its posterior uncertainty.
  bool is_clear() const { return variance > model_variance; }
  /// The Shapley effect if there is one, and otherwise the total index.
  const SobolIndex& get_influence(std::size_t factor) const {
    return correlated ? factors[factor].shapley : factors[factor].total;
  }
  /// The factors' indices in the space, from the most influential to the least.
  std::vector<std::size_t> ranking() const;
};

struct SensitivityOptions {
  std::uint64_t seed = 1;
  /// Sampling ends when every Monte Carlo standard error is below this, or at the limit.
  double monte_carlo_se = 0.002;
  std::size_t max_predictions = 300'000;
  /// Or below this fraction of the index's posterior standard error, if that is larger.
  double model_se_fraction = 0;
  /// The size of the joint posterior from which responses are drawn, and how many are drawn.
  std::size_t joint_points = 1280;
  int draws = 200;
  /// For each numeric factor's main effect.
  std::size_t effect_values = 21;
  /// A main effect is an average over this many points.
  std::size_t effect_points = 256;
  /// Only this many of the factors that vary get a main effect, the most influential first.
  std::size_t max_effects = -1;
};

Sensitivity analyze_sensitivity(const Space& space, const FittedModel& model,
                                const SensitivityOptions& options = {});

/// From the lowest mean to the highest: "0.51 at 2 to 9.7 at 1.1".
std::string describe_range(const MainEffect& effect, const Factor& factor);

/// The distribution that the analysis assumes for each factor, as a sentence.
std::string describe_assumed_distributions(const Space& space);

/// Which factors matter, whether they interact, and how much is noise, in whole sentences.
std::vector<std::string> describe_sensitivity(const Sensitivity& sensitivity, const Space& space);

/// Up to `count` evenly spread values that a factor can take, ends included; or all its levels.
std::vector<double> make_grid_values(const Factor& factor, std::size_t count);

}  // namespace sonde
