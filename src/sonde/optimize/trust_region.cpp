#include "sonde/optimize/trust_region.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "sonde/model/fit/fit.h"
#include "sonde/optimize/compressed_model.h"
#include "sonde/optimize/local_model.h"
#include "sonde/optimize/neighbourhood.h"
#include "sonde/policy/batch/candidates.h"

namespace sonde {
namespace {

// A step covers at most this fraction of the distance to each bound. Extrapolating a trend to the
// bounds reaches high losses in every factor at once, which is uninformative.
constexpr double kMaxStepFraction = 0.7;
// The objective rises across the region by about this many noise standard deviations, summed over
// factors: enough to estimate its shape, which is still simple.
constexpr double kRegionRiseInNoiseSds = 1.3;
// The centre may be a whole step from the data, so the region extends only this fraction of a step
// beyond the step bounds.
constexpr double kExtrapolationFraction = 0.3;
// The fractions of the longest step that are tried, each this much of the one before.
constexpr int kFractions = 24;
constexpr double kFractionStep = 0.75;

// A model that the user specified is never replaced.
bool allows_auxiliary_models(const ModelOptions& options) {
  return is_default_model(options) && options.kernel == KernelKind::automatic &&
         options.lengthscales == LengthscaleSearch::separate &&
         options.qualitative == QualitativeKind::automatic &&
         options.trend == TrendKind::constant && options.basis.empty() && !options.joint_outputs;
}

// The value that lies a fraction of the longest step towards an end, and at least the next one.
double step_towards(const Factor& factor, double from, double direction, double fraction) {
  const double position = to_logit_scale(factor, from);
  // The logit scale is the log odds of the distances to its poles.
  const double ahead = (1 - kMaxStepFraction) / (1 + std::exp(direction * position));
  const double farthest = direction * std::log((1 - ahead) / ahead);
  const double value = from_logit_scale(factor, std::lerp(position, farthest, fraction));
  const double gaps = std::min(factor.value_count() - 1, 1e12);
  const double next = factor.snap(from + direction * (factor.upper - factor.lower) / gaps);
  return direction * value > direction * next ? value : next;
}

Point compute_median_point(const Space& space, std::span<const Point> points) {
  Point middle(space.size());
  for (std::size_t j = 0; j < space.size(); ++j) {
    std::vector<double> values;
    for (const Point& point : points) values.push_back(space.factors[j].snap(point[j]));
    std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
    middle[j] = values[values.size() / 2];
  }
  return space.project_onto_equalities(std::move(middle));
}

/// More pessimistic than the final answer, since the search selects among many points.
constexpr IncumbentOptions kStepOptions{
    .caution = 1, .rounds = 8, .last_radius = 0.01, .starts = 1};

/// The box around `centre`, at its levels. `get_fraction(j, direction)` is its extent along factor
/// j, as a fraction of the longest step.
Space make_box(const Space& space, const Point& centre,
               const std::function<double(std::size_t, double)>& get_fraction) {
  Space box = space;
  for (std::size_t j = 0; j < space.size(); ++j) {
    if (space.factors[j].is_qualitative()) box = box.fix_factor(j, centre[j]);
  }
  for (const std::size_t j : find_numeric_axes(space)) {
    box.factors[j].lower = step_towards(space.factors[j], centre[j], -1, get_fraction(j, -1));
    box.factors[j].upper = step_towards(space.factors[j], centre[j], 1, get_fraction(j, 1));
  }
  return box;
}

Space make_step_bounds(const Space& space, const Point& start) {
  return make_box(space, start, [](std::size_t, double) { return 1.0; });
}

struct Step {
  Space bounds;
  CandidateScore best;
  /// Those by which `best` was found.
  std::vector<ModelPtr> models;
};

/// Each range ends where the objective has risen by its fraction of the total rise, or at the
/// longest step. The noise standard deviation is taken to be at least `min_rise`.
Space compute_region(const Space& space, const Objective& goal, const Step& step, double min_rise) {
  const FittedModel& model = *step.models[goal.output];
  const Point& centre = step.best.point;
  const Location location{centre};
  const Prediction lowest = model.predict({&location, 1}).front();
  const double rise = kRegionRiseInNoiseSds * std::max(lowest.noise_sd(), min_rise) /
                      static_cast<double>(find_numeric_axes(space).size());
  return make_box(space, centre, [&](std::size_t j, double direction) {
    const Factor& factor = space.factors[j];
    std::vector<Location> probes(kFractions, location);
    for (int k = 0; k < kFractions; ++k) {
      Point& point = probes[k].point;
      point[j] = step_towards(factor, centre[j], direction, std::pow(kFractionStep, k));
      point = space.project_onto_equalities(std::move(point), j);
    }
    const std::vector<double> means = model.predict_mean(probes);
    int k = kFractions - 1;
    while (k > 0 && goal.sign() * (means[k] - lowest.mean) <= rise) --k;
    const Factor& bounds = step.bounds.factors[j];
    const double from = to_logit_scale(factor, centre[j]);
    const double within =
        (to_logit_scale(factor, direction < 0 ? bounds.lower : bounds.upper) - from) /
        (to_logit_scale(factor, probes[0].point[j]) - from);
    return std::min(std::pow(kFractionStep, k), std::fmax(within, kExtrapolationFraction));
  });
}

std::vector<CandidateScore> rank_design_points(const StudyContext& context, const Objective& goal,
                                               const FailureRegion& failures,
                                               std::size_t max_count) {
  std::vector<CandidateScore> best =
      score_candidates(context, goal, failures, select_best_design_points(context, goal));
  std::ranges::stable_sort(best, std::bind_front(&IncumbentOptions::prefers, kStepOptions));
  best.resize(std::min(best.size(), max_count));
  return best;
}

// The points of the last batch, or the best points after the pilot.
std::vector<Point> get_latest_points(const StudyContext& context,
                                     std::span<const CandidateScore> best) {
  std::vector<Point> points;
  int last = 1;
  for (const Run& run : context.runs) {
    if (run.result.status != RunStatus::ok || run.batch < last) continue;
    if (std::exchange(last, run.batch) < run.batch) points.clear();
    points.push_back(run.point);
  }
  if (points.empty())
    std::ranges::transform(best, std::back_inserter(points), &CandidateScore::point);
  return points;
}

}  // namespace

std::optional<TrustRegion> find_trust_region(const StudyContext& study, const Objective& goal,
                                             const FailureRegion& failures,
                                             const SearchOptions& options) {
  const Space& space = study.space;
  const std::size_t dimension = find_numeric_axes(space).size();
  if (!options.trust_region || study.model_options.kind != ModelKind::automatic ||
      space.fidelity_count > 1 || dimension == 0) {
    return std::nullopt;
  }
  const std::size_t required_count = count_required_points(dimension);
  std::vector<CandidateScore> best = rank_design_points(study, goal, failures, required_count);
  if (best.size() < required_count) return std::nullopt;

  TrustRegion result{.global_models = {study.models.begin(), study.models.end()}};
  const StudyContext context = result.make_global_context(study);
  ModelPtr& global_model = result.global_models[goal.output];
  const bool may_replace_model = allows_auxiliary_models(study.model_options);
  // A constraint on the objective may lie in the compressed range.
  if (options.compressed_model && may_replace_model &&
      !get_constrained_outputs(goal).contains(goal.output)) {
    const Location location{best.front().point};
    if (const auto compressed =
            fit_compressed_model(space, study.model_options, *global_model,
                                 sample_working_region(space, failures, 256, 0),
                                 global_model->predict({&location, 1}).front(), goal.sign())) {
      global_model = compressed->model;
      result.compression_threshold = compressed->compression_threshold;
      best = rank_design_points(context, goal, failures, required_count);
    }
  }

  const std::vector<LooPrediction> global_loo = global_model->compute_loo();
  const auto take_step = [&](const Point& start, const Space& fit_box, const Space& bounds) {
    Step step{.bounds = bounds, .models = result.global_models};
    if (options.local_model && may_replace_model) {
      if (ModelPtr local =
              fit_local_model(space, global_model, global_loo, start, fit_box, options))
        step.models[goal.output] = std::move(local);
    }
    Random random(0);
    step.best = find_incumbent({bounds, study.model_options, study.runs, step.models}, goal,
                               failures, kStepOptions, random, &start)
                    .local_optima.front();
    return step;
  };
  const auto take_first_step = [&](const Point& start) {
    const Space bounds = make_step_bounds(space, start);
    return take_step(start, bounds, bounds);
  };
  Step step = take_first_step(best.front().point);
  // The best design point may be a noise outlier, so a step from the latest points competes with
  // it. The comparison penalises the more uncertain extrapolation.
  const Point latest = compute_median_point(space, get_latest_points(context, best));
  if (options.second_start && space.allows(latest)) {
    Step alternative = take_first_step(latest);
    if (IncumbentOptions{.caution = 2}.prefers(alternative.best, step.best))
      step = std::move(alternative);
  }
  // With little noise, the region must still contain enough design points for a fit.
  const auto [lowest, highest] = std::ranges::minmax(best, {}, &CandidateScore::objective);
  const double min_rise = highest.objective - lowest.objective;
  if (options.second_step)
    step = take_step(step.best.point, compute_region(space, goal, step, min_rise), step.bounds);

  result.region = compute_region(space, goal, step, min_rise);
  result.step_bounds = make_step_bounds(space, step.best.point);
  result.centre = step.best.point;
  result.local_models = std::move(step.models);
  return result;
}

}  // namespace sonde
