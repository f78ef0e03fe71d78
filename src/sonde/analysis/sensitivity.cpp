#include "sonde/analysis/sensitivity.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/pick_freeze.h"
#include "sonde/base/parallel.h"
#include "sonde/base/text.h"

#include "sonde/model/predict/posterior.h"
#include "sonde/space/region.h"
#include "sonde/space/sobol.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

/// Independent scramblings of Sobol's sequence, whose disagreement gives the Monte Carlo error.
constexpr std::size_t kScramblings = 8;
constexpr std::size_t kFirstRows = 256;
/// The posterior standard error from one design can be off by a quarter.
constexpr int kJointDesignCount = 2;

/// A factor with less of the variance than this hardly matters.
constexpr double kNegligibleIndex = 0.01;

/// The labels of the random streams; the scramblings take 0, 1, ...
enum SensitivityStream { kPoolStream = kScramblings, kDrawStream, kAverageStream, kEffectStream };

SobolIndex pool_estimates(std::span<const SobolEstimate> estimates,
                          std::vector<double> SobolEstimate::*kind, std::size_t factor) {
  const auto count = static_cast<double>(estimates.size());
  double mean = 0;
  for (const SobolEstimate& estimate : estimates) mean += (estimate.*kind)[factor] / count;
  double scatter = 0;
  for (const SobolEstimate& estimate : estimates)
    scatter += square((estimate.*kind)[factor] - mean);
  const double se = std::sqrt(scatter / (count * (count - 1)));
  return {std::clamp(mean, 0.0, 1.0), se, se};
}

/// A design extends that with fewer rows, whose predictions `values` holds for each scrambling.
Sensitivity sample_indices(const RegionSampler& sampler, const FittedModel& model, std::size_t rows,
                           std::uint64_t seed, std::span<std::vector<double>> values) {
  std::vector<SobolEstimate> estimates(kScramblings);
  parallel_for(kScramblings, [&](std::size_t k) {
    const PickFreezeDesign design(sampler, rows, derive_seed(seed, k));
    const Locations added = Locations(design.locations()).subspan(values[k].size());
    std::ranges::copy(model.predict_mean(added), std::back_inserter(values[k]));
    estimates[k] = design.estimate(values[k]);
  });
  Sensitivity result{.dependent = !sampler.space().restrictions.empty() || sampler.is_correlated(),
                     .correlated = sampler.is_correlated()};
  for (const SobolEstimate& estimate : estimates) {
    result.mean += estimate.mean / kScramblings;
    result.variance += estimate.variance / kScramblings;
  }
  for (std::size_t j = 0; j < sampler.space().size(); ++j) {
    FactorSensitivity factor{pool_estimates(estimates, &SobolEstimate::first, j),
                             pool_estimates(estimates, &SobolEstimate::total, j),
                             pool_estimates(estimates, &SobolEstimate::shapley, j)};
    if (!result.dependent && factor.first.value > factor.total.value) {
      factor.first.value = factor.total.value = (factor.first.value + factor.total.value) / 2;
    }
    if (sampler.space().size() == 1 && result.variance > 0) factor = {{1}, {1}};
    result.factors.push_back(factor);
  }
  return result;
}

std::size_t count_locations_per_row(const RegionSampler& sampler) {
  const Space& space = sampler.space();
  if (sampler.is_correlated()) return 3 * space.size();
  return (space.restrictions.empty() ? 2 : 3) * space.size() / 2 + 2;
}

/// Draws whole responses from the posterior. A joint draw can afford only a small design, so each
/// is compared with the predicted mean on that same design, and most of its error cancels.
/// Adds this design's part of the variance to the indices' `se`.
void add_posterior_index_errors(const RegionSampler& sampler, const FittedModel& model,
                                const SensitivityOptions& options, std::uint64_t seed,
                                std::vector<FactorSensitivity>& uncertainties) {
  const std::size_t rows =
      std::max<std::size_t>(options.joint_points / count_locations_per_row(sampler), 4);
  const PickFreezeDesign design(sampler, rows, seed);
  const std::unique_ptr<Posterior> posterior = model.compute_posterior(design.locations());
  std::vector<double> mean(design.locations().size());
  std::ranges::transform(posterior->get_marginals(), mean.begin(), &Prediction::mean);
  Random random(seed);
  const Eigen::MatrixXd draws = posterior->draw_samples(options.draws / kJointDesignCount, random);
  const auto estimate_from = [&design](const double* values) {
    return design.estimate({values, design.locations().size()});
  };
  const SobolEstimate centre = estimate_from(mean.data());
  const auto widen = [&options](SobolIndex& index, double deviation) {
    index.se = std::sqrt(square(index.se) + square(deviation) / options.draws);
  };
  for (int k = 0; k < draws.cols(); ++k) {
    const SobolEstimate drawn = estimate_from(draws.col(k).data());
    for (std::size_t j = 0; j < uncertainties.size(); ++j) {
      widen(uncertainties[j].first, drawn.first[j] - centre.first[j]);
      widen(uncertainties[j].total, drawn.total[j] - centre.total[j]);
      widen(uncertainties[j].shapley, drawn.shapley[j] - centre.shapley[j]);
    }
  }
}

Sensitivity estimate_indices(const RegionSampler& sampler, const FittedModel& model,
                             const SensitivityOptions& options) {
  const std::size_t max_rows = std::bit_floor(std::max<std::size_t>(
      options.max_predictions /
          (kScramblings * sampler.get_relative_cost() * count_locations_per_row(sampler)),
      16));
  std::vector<FactorSensitivity> uncertainties;
  std::vector<std::vector<double>> values(kScramblings);
  for (std::size_t rows = std::min(kFirstRows, max_rows);; rows *= 2) {
    Sensitivity result = sample_indices(sampler, model, rows, options.seed, values);
    if (result.variance == 0 || result.factors.size() == 1) return result;
    if (uncertainties.empty()) {
      uncertainties.resize(sampler.space().size());
      for (int design = 0; design < kJointDesignCount; ++design) {
        add_posterior_index_errors(sampler, model, options,
                                   derive_seed(options.seed + design, kDrawStream), uncertainties);
      }
    }
    bool precise = true;
    for (std::size_t j = 0; j < uncertainties.size(); ++j) {
      for (const auto kind :
           {&FactorSensitivity::first, &FactorSensitivity::total, &FactorSensitivity::shapley}) {
        SobolIndex& index = result.factors[j].*kind;
        const double uncertainty = (uncertainties[j].*kind).se;
        precise = precise && index.se <= std::max(options.monte_carlo_se,
                                                  options.model_se_fraction * uncertainty);
        index.se = std::hypot(index.se, uncertainty);
      }
    }
    if (precise || rows == max_rows) return result;
  }
}

void add_average_variances(const Space& space, const FittedModel& model, std::uint64_t seed,
                           Sensitivity& result) {
  const std::vector<Point> points = make_integration_points(space, 2 * kFirstRows, seed);
  for (const Prediction& prediction : model.predict(make_locations(points, space.top_fidelity()))) {
    result.noise_variance += prediction.noise_variance / static_cast<double>(points.size());
    result.model_variance += prediction.variance / static_cast<double>(points.size());
  }
  // An interpolating model's noise variance is only jitter for conditioning.
  if (model.summary().deterministic) result.noise_variance = 0;
  result.of_single_runs = model.statistic().is_average();
  if (!result.of_single_runs) result.noise_variance = 0;
}

/// The allowed points among the first of a Sobol' sequence, which is the same for every `slice`.
std::vector<Location> sample_section(const Space& slice, std::size_t count, std::uint64_t seed) {
  constexpr std::size_t kAttemptsPerPoint = 64;
  SobolSequence sequence(slice.size(), derive_seed(seed, kEffectStream));
  const InputDistribution inputs(slice);
  std::vector<Location> section;
  for (std::size_t k = 0; k < kAttemptsPerPoint * count && section.size() < count; ++k) {
    Point point = map_to_inputs(slice, inputs, sequence.next());
    if (slice.allows(point)) section.push_back({std::move(point), slice.top_fidelity()});
  }
  return section;
}

/// The average over some locations. Its interval is as asymmetric as theirs are.
Prediction predict_average(const FittedModel& model, std::span<const Location> locations) {
  const std::unique_ptr<Posterior> posterior = model.compute_posterior(locations);
  const double weight = 1 / static_cast<double>(locations.size());
  Prediction average = posterior->get_marginals().front();
  average.mean = 0;
  for (const Prediction& prediction : posterior->get_marginals())
    average.mean += weight * prediction.mean;
  average.variance =
      posterior->compute_sum_variance(Eigen::VectorXd::Constant(posterior->size(), weight));
  if (std::isnan(average.lower_margin) && std::isnan(average.upper_margin)) return average;
  double se = 0;
  double below = 0;
  double above = 0;
  for (const Prediction& prediction : posterior->get_marginals()) {
    se += prediction.se();
    below += prediction.get_lower_margin();
    above += prediction.get_upper_margin();
  }
  const double shrinkage = se > 0 ? average.se() / se : 0;
  average.lower_margin = below * shrinkage;
  average.upper_margin = above * shrinkage;
  return average;
}

// The sections are interleaved, since a prediction is faster if it differs from the previous one in
// only one factor.
std::vector<double> predict_section_means(const FittedModel& model,
                                          std::span<const std::vector<Location>> sections) {
  std::vector<Location> locations;
  std::vector<std::size_t> section_indices;
  for (std::size_t i = 0, added = 1; added > 0; ++i) {
    added = 0;
    for (std::size_t k = 0; k < sections.size(); ++k) {
      if (i >= sections[k].size()) continue;
      locations.push_back(sections[k][i]);
      section_indices.push_back(k);
      ++added;
    }
  }
  std::vector<double> means(sections.size(), 0.0);
  for (auto k = section_indices.begin(); const double mean : model.predict_mean(locations)) {
    means[*k] += mean / static_cast<double>(sections[*k].size());
    ++k;
  }
  return means;
}

/// The points for each value of a factor that hardly matters: fewer, the more factors there are.
std::size_t count_thinned_points(const Space& space, const SensitivityOptions& options) {
  constexpr std::size_t kMaxThinning = 8;
  return options.effect_points /
         std::bit_floor(std::clamp<std::size_t>(space.size() / kMaxThinning, 1, kMaxThinning));
}

/// For a factor that hardly matters. The interval is that of the first `point_count` points of the
/// first, middle or last section, whichever is widest, and so errs on the wide side.
std::vector<Prediction> approximate_averages(const FittedModel& model,
                                             std::span<const std::vector<Location>> sections,
                                             std::size_t point_count, double offset) {
  Prediction widest{.variance = -1};
  for (const std::size_t k : {std::size_t{0}, sections.size() / 2, sections.size() - 1}) {
    const Prediction average = predict_average(
        model, std::span(sections[k]).first(std::min(sections[k].size(), point_count)));
    if (!(average.variance < widest.variance)) widest = average;
  }
  std::vector<Prediction> averages;
  for (const double mean : predict_section_means(model, sections)) {
    widest.mean = std::clamp(mean + offset, widest.lower_bound, widest.upper_bound);
    averages.push_back(widest);
  }
  return averages;
}

/// `minor_offset` is given for a factor that hardly matters; see compute_thinning_offset.
MainEffect estimate_main_effect(const Space& space, const FittedModel& model, std::size_t factor,
                                std::optional<double> minor_offset,
                                const SensitivityOptions& options) {
  const std::size_t thinned_count = count_thinned_points(space, options);
  const std::size_t count = space.size() == 1                            ? 1
                            : minor_offset && space.restrictions.empty() ? thinned_count
                                                                         : options.effect_points;
  MainEffect effect;
  std::vector<std::vector<Location>> sections;
  for (const double value : make_grid_values(space.factors[factor], options.effect_values)) {
    std::vector<Location> section =
        sample_section(space.fix_factor(factor, value), count, options.seed);
    if (section.empty()) continue;
    effect.values.push_back(value);
    sections.push_back(std::move(section));
  }
  std::vector<Prediction> averages(sections.size());
  if (minor_offset && !sections.empty()) {
    averages = approximate_averages(model, sections, thinned_count, *minor_offset);
  } else {
    parallel_for(sections.size(),
                 [&](std::size_t k) { averages[k] = predict_average(model, sections[k]); });
  }
  for (const Prediction& average : averages) {
    effect.means.push_back(average.mean);
    effect.ses.push_back(average.se());
    effect.lowers.push_back(average.lower());
    effect.uppers.push_back(average.upper());
  }
  return effect;
}

/// The error of the average over a thinned section, which in a box is a control variate.
double compute_thinning_offset(const Space& space, const FittedModel& model, double overall_mean,
                               const SensitivityOptions& options) {
  if (!space.restrictions.empty()) return 0;
  const std::vector section =
      sample_section(space, count_thinned_points(space, options), options.seed);
  return overall_mean - predict_section_means(model, {&section, 1})[0];
}

std::vector<std::string> describe_factors(const Sensitivity& sensitivity, const Space& space) {
  constexpr std::size_t kMaxNamed = 6;
  std::vector<std::string> major;
  std::vector<std::string> idle;
  double alone = 0;
  for (const std::size_t j : sensitivity.ranking()) {
    alone += sensitivity.factors[j].first.value;
    const double influence = sensitivity.get_influence(j).value;
    if (influence >= kNegligibleIndex && major.size() < kMaxNamed) {
      major.push_back(fmt::format("{} ({}{})", space.factors[j].name, format_percent(influence),
                                  major.empty() ? " of the variation, interactions included" : ""));
    }
  }
  for (std::size_t j = 0; j < space.size(); ++j) {
    const SobolIndex& total = sensitivity.get_influence(j);
    if (total.value < kNegligibleIndex && total.upper() < 5 * kNegligibleIndex)
      idle.push_back(space.factors[j].name);
  }
  std::vector<std::string> sentences;
  if (!major.empty()) {
    sentences.push_back(fmt::format("What matters most is {}{}{}.", major[0],
                                    major.size() > 1 ? ", then " : "",
                                    format_list(std::span(major).subspan(1))));
  }
  if (!idle.empty()) {
    sentences.push_back(fmt::format("There is hardly any effect from {}.",
                                    idle.size() > kMaxNamed + 2
                                        ? format_count(idle.size(), "other factor")
                                        : format_list(idle)));
  }
  if (sensitivity.correlated) {
    sentences.emplace_back(
        "The factors are correlated, so these fractions are Shapley effects, which sum to 100%.");
  } else if (sensitivity.dependent) {
    sentences.emplace_back(
        "These shares are within the restrictions, which tie the factors together.");
  } else if (alone < 0.95) {
    sentences.push_back(
        fmt::format("The factors interact: {} of the variation needs two or more "
                    "of them together.",
                    format_percent(1 - alone)));
  } else if (major.size() > 1) {
    sentences.emplace_back("The factors hardly interact, so their effects add up.");
  }
  return sentences;
}

}  // namespace

double SobolIndex::lower() const { return std::max(value - kZ95 * se, 0.0); }
double SobolIndex::upper() const { return std::min(value + kZ95 * se, 1.0); }

double Sensitivity::noise_fraction() const {
  return noise_variance > 0 ? noise_variance / (noise_variance + variance) : 0;
}

std::vector<std::size_t> Sensitivity::ranking() const {
  std::vector<std::size_t> order(factors.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [this](std::size_t a, std::size_t b) {
    return get_influence(a).value > get_influence(b).value;
  });
  return order;
}

Sensitivity analyze_sensitivity(const Space& space, const FittedModel& model,
                                const SensitivityOptions& options) {
  const RegionSampler sampler(space, derive_seed(options.seed, kPoolStream));
  const FittedModel& scaled = model.scaled();
  Sensitivity result = estimate_indices(sampler, scaled, options);
  add_average_variances(space, scaled, derive_seed(options.seed, kAverageStream), result);
  result.unit = model.unit();
  result.mean *= result.unit;
  const std::vector<std::size_t> ranking = result.ranking();
  const double offset = compute_thinning_offset(space, model, result.mean, options);
  std::size_t effects = 0;
  for (std::size_t rank = 0; rank < ranking.size() && effects < options.max_effects; ++rank) {
    if (space.factors[ranking[rank]].value_count() > 1) ++effects;
    FactorSensitivity& factor = result.factors[ranking[rank]];
    const bool is_minor = ranking.size() > 1 && !space.factors[ranking[rank]].is_qualitative() &&
                          std::max(factor.first.value, factor.total.value) < kNegligibleIndex;
    factor.main_effect = estimate_main_effect(
        space, model, ranking[rank], is_minor ? std::optional(offset) : std::nullopt, options);
  }
  return result;
}

std::string describe_range(const MainEffect& effect, const Factor& factor) {
  if (effect.means.empty()) return "";
  const auto ends = std::minmax_element(effect.means.begin(), effect.means.end());
  const auto describe = [&](std::size_t k) {
    const double error = std::max(3 * effect.ses[k], (*ends.second - *ends.first) / 50);
    const double value = effect.values[k];
    return format_to_uncertainty(effect.means[k], error) + " at " +
           (factor.is_qualitative() ? factor.format(value) : format_rounded(value, 4));
  };
  return describe(ends.first - effect.means.begin()) + " to " +
         describe(ends.second - effect.means.begin());
}

std::string describe_assumed_distributions(const Space& space) {
  std::vector<std::string> uncertain;
  std::string uniform = "factor is uniform over its range";
  for (const Factor& factor : space.factors) {
    if (factor.is_uncertain())
      uncertain.push_back(fmt::format("{} ({})", factor.name, factor.distribution->description));
  }
  if (std::ranges::any_of(space.factors, [](const Factor& factor) { return factor.tolerance > 0; }))
    uniform += ", plus any tolerance";
  if (uncertain.empty()) return fmt::format("This assumes that every {}.", uniform);
  return fmt::format("This assumes the distribution{} of {}{}.", uncertain.size() > 1 ? "s" : "",
                     format_list(uncertain),
                     uncertain.size() < space.size() ? ", and that every other " + uniform : "");
}

std::vector<std::string> describe_sensitivity(const Sensitivity& sensitivity, const Space& space) {
  std::vector<std::string> sentences;
  if (sensitivity.variance == 0) {
    sentences.emplace_back("The predicted mean is the same everywhere: no factor shows an effect.");
  } else if (!sensitivity.is_clear()) {
    sentences.emplace_back(
        "No factor's effect stands out yet: the predicted mean varies by less than its own error.");
  } else if (space.size() > 1) {
    sentences = describe_factors(sensitivity, space);
  } else if (const MainEffect& effect = sensitivity.factors[0].main_effect; !effect.means.empty()) {
    sentences.push_back(fmt::format("The only factor, {}, moves the prediction from about {}.",
                                    space.factors[0].name,
                                    describe_range(effect, space.factors[0])));
  }
  if (!sensitivity.of_single_runs) return sentences;
  sentences.push_back(sensitivity.noise_variance > 0
                          ? fmt::format("Noise makes up {} of the variation between single runs.",
                                        format_percent(sensitivity.noise_fraction()))
                          : "The runs show no noise.");
  return sentences;
}

std::vector<double> make_grid_values(const Factor& factor, std::size_t count) {
  std::vector<double> values;
  for (const Point& point : make_grid_points(Space{{factor}}, count)) values.push_back(point[0]);
  return values;
}

}  // namespace sonde
