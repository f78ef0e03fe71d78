#include "sonde/analysis/calibration/calibration.h"

#include <algorithm>
#include <cmath>

#include "sonde/analysis/calibration/tempering.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

constexpr double kNegligibleProbability = 0.01;

/// One factor's values in some draws, in rising order.
class MarginalSample {
 public:
  MarginalSample(std::span<const Point> draws, const Factor& factor, std::size_t j)
      : factor_(factor) {
    for (const Point& draw : draws) values_.push_back(draw[j]);
    std::ranges::sort(values_);
  }

  double quantile(double fraction) const {
    return values_[std::min(static_cast<std::size_t>(fraction * size()), values_.size() - 1)];
  }
  double fraction_at(double value) const { return std::ranges::count(values_, value) / size(); }
  /// As a fraction of the range.
  double compute_quantile_range(double low, double high) const {
    return factor_.to_unit(quantile(high)) - factor_.to_unit(quantile(low));
  }
  double width() const { return compute_quantile_range(0.025, 0.975); }
  std::span<const double> values() const { return values_; }
  double size() const { return static_cast<double>(values_.size()); }

 private:
  const Factor& factor_;
  std::vector<double> values_;
};

// A quarter of the interval that holds only 1% of the draws.
std::optional<std::pair<double, double>> find_gap(const Factor& factor,
                                                  const MarginalSample& marginal) {
  constexpr double kMinWidth = 0.25;
  std::optional<std::pair<double, double>> gap;
  double widest = kMinWidth * marginal.width();
  for (int step = 6; step <= 192; ++step) {
    const double fraction = step * kNegligibleProbability / 2;
    const std::pair ends(marginal.quantile(fraction),
                         marginal.quantile(fraction + kNegligibleProbability));
    const double middle = factor.snap(std::midpoint(ends.first, ends.second));
    const double width =
        marginal.compute_quantile_range(fraction, fraction + kNegligibleProbability);
    if (width <= widest || middle == ends.first || middle == ends.second) continue;
    widest = width;
    gap = ends;
  }
  return gap;
}

// The draws are denser at the end than they are, on average, within the interval.
std::optional<RangeEnd> find_boundary_mode(const Factor& factor, const MarginalSample& marginal) {
  // Even draws leave 2.6% of the interval's width beyond it, and the half of a normal 1.4%.
  constexpr double kMaxRoom = 0.02;
  const double top = factor.snap(factor.upper);
  const double room = kMaxRoom * marginal.width();
  if (std::isfinite(factor.value_count())) {
    const double max_value = std::max(0.5, 2 / factor.value_count());
    if (marginal.fraction_at(factor.lower) > max_value) return RangeEnd::lower;
    if (marginal.fraction_at(top) > max_value) return RangeEnd::upper;
  }
  if (marginal.width() * factor.value_count() * kMaxRoom < 1) return std::nullopt;
  if (factor.to_unit(marginal.quantile(0.025)) < room) return RangeEnd::lower;
  if (factor.to_unit(top) - factor.to_unit(marginal.quantile(0.975)) < room) return RangeEnd::upper;
  return std::nullopt;
}

/// Fills in a numeric factor, and returns the width of its interval over that of the prior's.
double summarize_numbers(const Factor& factor, const MarginalSample& marginal,
                         const MarginalSample& prior, FactorPosterior& result) {
  result.median = marginal.quantile(0.5);
  result.lower = marginal.quantile(0.025);
  result.upper = marginal.quantile(0.975);
  const double range = factor.upper > factor.lower ? factor.upper - factor.lower : 1;
  double shift = 0;
  double squares = 0;
  for (const double value : marginal.values()) {
    shift += (value - result.median) / range / marginal.size();
    squares += square((value - result.median) / range) / marginal.size();
  }
  result.mean = result.median + range * shift;
  result.sd = range * std::sqrt(std::max(squares - square(shift), 0.0));
  if (prior.width() == 0) return 0;
  result.gap = find_gap(factor, marginal);
  // A restriction can pile the prior itself against an end.
  if (find_boundary_mode(factor, marginal) != find_boundary_mode(factor, prior))
    result.end = find_boundary_mode(factor, marginal);
  // The middle half shows a narrowing that long tails hide.
  return std::min(marginal.width() / prior.width(),
                  (marginal.compute_quantile_range(0.25, 0.75) + 1e-9) /
                      (prior.compute_quantile_range(0.25, 0.75) + 1e-9));
}

/// The same for a qualitative one, by the probability that two draws differ.
double summarize_levels(const Factor& factor, const MarginalSample& marginal,
                        const MarginalSample& prior, FactorPosterior& result) {
  double differ = 1;
  double differed = 1;
  for (std::size_t level = 0; level < factor.levels.size(); ++level) {
    result.level_probabilities.push_back(marginal.fraction_at(static_cast<double>(level)));
    differ -= square(result.level_probabilities.back());
    differed -= square(prior.fraction_at(static_cast<double>(level)));
  }
  return differed > 0 ? square(differ / differed) : 0;
}

// How often Metropolis's rule would reject swapping the factor's values between two draws. That is
// 0 if it is independent of the others, and Kendall's correlation for two normal ones; but it also
// sees a ring, or a ridge of three factors.
double estimate_dependence(const Space& space, const MatchLikelihood& likelihood,
                           std::span<const Point> draws, std::span<const MatchScore> match_scores,
                           std::size_t j) {
  const std::size_t half = draws.size() / 2;
  std::vector<Point> swapped;
  std::vector<double> before;
  for (std::size_t i = 0; i < half; ++i) {
    Point first = draws[i];
    Point second = draws[i + half];
    if (first[j] == second[j]) continue;
    std::swap(first[j], second[j]);
    first = space.solve_dependent_factors(std::move(first));
    second = space.solve_dependent_factors(std::move(second));
    if (!space.allows(first) || !space.allows(second)) continue;
    swapped.insert(swapped.end(), {first, second});
    before.push_back(match_scores[i].log_likelihood + match_scores[i + half].log_likelihood);
  }
  const std::vector<double> after = likelihood.compute_log_likelihoods(swapped);
  double refused = 0;
  for (std::size_t k = 0; k < before.size(); ++k) {
    refused -=
        std::expm1(std::min(0.0, after[2 * k] + after[2 * k + 1] - before[k])) / before.size();
  }
  return refused;
}

ObservedOutput summarize_observation(const StudyContext& context,
                                     const ObservationModel& observation_model, const Point& best,
                                     std::span<const Point> draws) {
  const FittedModel& model = *context.models[observation_model.output];
  const int top = context.space.top_fidelity();
  ObservedOutput observed{observation_model,
                          model.predict(make_locations({&best, 1}, top)).front()};
  for (const Prediction& prediction : model.predict(make_locations(draws, top))) {
    observed.model_variance_fraction += square(prediction.se_towards(observation_model.value) /
                                               observation_model.compute_total_sd(prediction)) /
                                        draws.size();
  }
  return observed;
}

/// Draws under a likelihood, with the agreement of a few of them, which are in no order.
struct PosteriorSample {
  std::vector<Point> draws;
  std::vector<Point> examined;
  std::vector<MatchScore> match_scores;
};

PosteriorSample draw_posterior(const Space& space, const MatchLikelihood& likelihood,
                               std::size_t requested) {
  constexpr std::size_t kMaxStates = 131'072;
  constexpr std::size_t kStatesPerDraw = 4;
  constexpr std::size_t kExaminedDraws = 400;
  TemperingOptions options;
  while (options.last_states < std::min(kStatesPerDraw * requested, kMaxStates)) {
    options.last_states *= 2;
  }
  Random random(0);
  PosteriorSample drawn{draw_from_density(
      space,
      [&](std::span<const Point> points) { return likelihood.compute_log_likelihoods(points); },
      options, random)};
  drawn.examined = thin_draws(drawn.draws, kExaminedDraws);
  random.shuffle(drawn.examined);
  drawn.match_scores = likelihood.compute_match_scores(drawn.examined);
  return drawn;
}

std::vector<FactorPosterior> summarize_factors(const Space& space,
                                               const MatchLikelihood& likelihood,
                                               const PosteriorSample& drawn,
                                               std::span<const Point> prior) {
  // Fractions of the prior's width: a factor that keeps the first is uninformed, and one that keeps
  // less than the second is identified, whatever it depends on.
  constexpr double kUninformedWidth = 0.85;
  constexpr double kIdentifiedWidth = 0.25;
  constexpr double kStrongDependence = 0.5;
  std::vector<FactorPosterior> factors(space.size());
  std::vector<double> kept(space.size());
  std::vector<double> dependences(space.size(), 0.0);
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    kept[j] = (factor.is_qualitative() ? summarize_levels : summarize_numbers)(
        factor, MarginalSample(drawn.draws, factor, j), MarginalSample(prior, factor, j),
        factors[j]);
    if (space.is_dependent(j)) continue;
    const double dependence =
        estimate_dependence(space, likelihood, drawn.examined, drawn.match_scores, j);
    factors[j].confounded = kept[j] > kIdentifiedWidth && dependence > kStrongDependence;
    if (!factors[j].confounded) dependences[j] = dependence;
  }
  // No factor is confounded alone, though its partner may be known better.
  if (std::ranges::count(factors, true, &FactorPosterior::confounded) == 1) {
    factors[std::ranges::max_element(dependences) - dependences.begin()].confounded = true;
  }
  for (std::size_t j = 0; j < space.size(); ++j) {
    factors[j].uninformed = kept[j] > kUninformedWidth && !factors[j].confounded && !factors[j].gap;
    if (factors[j].uninformed) factors[j].end.reset();
  }
  return factors;
}

// If no point fits, the posterior concentrates where the variance is largest and is overconfident.
// So a model discrepancy is added: the fraction of each output's span that the closest point needs.
std::vector<Observation> add_model_discrepancy(const StudyContext& context,
                                               std::span<const ObservationModel> observation_models,
                                               std::span<const Point> region) {
  constexpr double kMaxFraction = 0.25;
  const std::vector<Location> locations = make_locations(region, context.space.top_fidelity());
  std::vector<double> misfits(region.size(), 0.0);
  for (const ObservationModel& observation_model : observation_models) {
    const std::vector<double> means =
        context.models[observation_model.output]->predict_mean(locations);
    for (std::size_t i = 0; i < means.size(); ++i) {
      misfits[i] += square((means[i] - observation_model.value) / observation_model.span) /
                    observation_models.size();
    }
  }
  double fraction = kMaxFraction;
  for (const double misfit : misfits) fraction = std::fmin(fraction, std::sqrt(misfit));
  std::vector<Observation> allowed;
  for (const ObservationModel& observation_model : observation_models) {
    allowed.push_back({observation_model.output, observation_model.value,
                       std::hypot(observation_model.sd, fraction * observation_model.span)});
  }
  return allowed;
}

}  // namespace

Calibration calibrate(const StudyContext& context, std::span<const Observation> observations,
                      std::size_t requested) {
  const Space& space = context.space;
  const std::vector<Point> prior = make_integration_points(space, TemperingOptions().states, 0);
  const MatchLikelihood stated(context, observations);
  PosteriorSample drawn = draw_posterior(space, stated, requested);
  Calibration result{
      .p_value = std::ranges::max(drawn.match_scores, {}, &MatchScore::p_value).p_value,
      .avoids_failures = !FailureRegion(space, context.runs).empty()};
  result.plausible = result.p_value >= kNegligibleProbability;
  const MatchLikelihood likelihood =
      result.plausible ? stated
                       : MatchLikelihood(context, add_model_discrepancy(
                                                      context, stated.observation_models(), prior));
  if (!result.plausible) drawn = draw_posterior(space, likelihood, requested);
  const auto likeliest =
      std::ranges::max_element(drawn.match_scores, {}, &MatchScore::log_likelihood);
  result.best = drawn.examined[likeliest - drawn.match_scores.begin()];
  for (const ObservationModel& observation_model : stated.observation_models()) {
    result.observed.push_back(
        summarize_observation(context, observation_model, result.best, drawn.examined));
  }
  result.factors = summarize_factors(space, likelihood, drawn, prior);
  result.draws = std::move(drawn.draws);
  return result;
}

std::vector<Point> thin_draws(std::span<const Point> draws, std::size_t count) {
  std::vector<Point> spaced;
  spaced.reserve(count);
  for (std::size_t k = 0; k < count; ++k) {
    spaced.push_back(draws[(2 * k + 1) * draws.size() / (2 * count)]);
  }
  return spaced;
}

double compute_rank_correlation(std::span<const Point> draws, std::size_t first,
                                std::size_t second) {
  const auto sign = [](double a, double b) { return a < b ? -1.0 : a > b ? 1.0 : 0.0; };
  double agreeing = 0;
  double of_first = 0;
  double of_second = 0;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    for (std::size_t k = 0; k < i; ++k) {
      const double a = sign(draws[i][first], draws[k][first]);
      const double b = sign(draws[i][second], draws[k][second]);
      agreeing += a * b;
      of_first += a * a;
      of_second += b * b;
    }
  }
  return agreeing == 0 ? 0 : agreeing / std::sqrt(of_first * of_second);
}

}  // namespace sonde
