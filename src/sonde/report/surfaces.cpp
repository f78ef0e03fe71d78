#include "sonde/report/surfaces.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <ranges>

#include "sonde/analysis/approximation/model_approximator.h"
#include "sonde/analysis/subsample.h"
#include "sonde/plot/scale.h"

namespace sonde::report {
namespace {

constexpr std::size_t kCheckPointCount = 256;
constexpr std::size_t kMaxPoints = 800;
/// A positive mean that spans these ratios gets a relative tolerance, and a log axis.
constexpr double kRelativeErrorRatio = 10;
constexpr double kLogAxisRatio = 1000;
/// Errors that a chart does not resolve: in the mean, as fractions of its standard error and of its
/// range; relative, in a width; and in a quantile, as a fraction of the noise sd.
constexpr double kMeanTolerance = 0.04;
constexpr double kMinScaleFraction = 0.01;
constexpr double kWidthTolerance = 0.02;
constexpr double kQuantileTolerance = 0.05;
/// Budgets are counts and not times, so that the page is reproducible. The first bounds its size.
constexpr double kMaxMeanEvaluationsInPage = 3e5;
constexpr double kMaxMeanEvaluations = 6e4;
constexpr double kMaxWidthEvaluations = 6e3;

bool is_binary_output(const Dataset& dataset) {
  return std::ranges::all_of(dataset.points, [](const DesignPoint& point) {
    return std::ranges::all_of(
        point.replicates, [](const Replicate& run) { return run.value == 0 || run.value == 1; });
  });
}

double get_quantile_scale(const Prediction& prediction) {
  return prediction.noise_sd() + prediction.get_lower_margin() / 2;
}

/// Predicts once at each location, for all the levels requested there.
std::vector<double> compute_standardized_quantiles(const RunDistribution& distribution,
                                                   std::span<const Point> points, int fidelity) {
  constexpr double kLimit = 30;
  std::map<Point, std::vector<std::size_t>> indices;
  for (std::size_t i = 0; i < points.size(); ++i) {
    indices[Point(points[i].begin(), points[i].end() - 1)].push_back(i);
  }
  std::vector<Location> locations;
  locations.reserve(indices.size());
  for (const auto& entry : indices) locations.push_back({entry.first, fidelity});
  std::vector<double> values(points.size());
  distribution.visit(locations, [&](std::size_t k, const RunStatistics& runs) {
    const Prediction& prediction = runs.predictive.prediction;
    const double scale = get_quantile_scale(prediction);
    for (const std::size_t i : indices.at(locations[k].point)) {
      const double level = kQuantileLevels.at(static_cast<std::size_t>(points[i].back()));
      const double gap = runs.new_run_quantile(level) - prediction.mean;
      values[i] = scale > 0 ? std::clamp(gap / scale, -kLimit, kLimit) : 0;
    }
  });
  return values;
}

CrossResult approximate_run_quantiles(const Space& space, const RunDistribution& distribution,
                                      std::vector<Point> points) {
  CrossProblem problem{space.factors, [&](std::span<const Point> at) {
                         return compute_standardized_quantiles(distribution, at,
                                                               space.top_fidelity());
                       }};
  problem.factors.push_back({.kind = FactorKind::integer, .upper = kQuantileLevels.size() - 1});
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i].push_back(static_cast<double>(i % kQuantileLevels.size()));
  }
  const std::vector<double> values = problem.evaluate(points);
  for (std::size_t i = 0; i < points.size(); ++i) problem.checks.push_back({points[i], values[i]});
  return cross_approximate(problem, {kQuantileTolerance, kMaxWidthEvaluations});
}

void add_points(const Space& space, const FittedModel& model, Surfaces& surfaces) {
  std::vector<const DesignPoint*> top;
  for (const DesignPoint& point : model.dataset().points) {
    const Location& location = point.location;
    if (location.fidelity == space.top_fidelity() && space.in_range(location.point)) {
      top.push_back(&point);
    }
  }
  std::vector<Location> locations;
  for (const std::size_t i : subsample_indices(top.size(), kMaxPoints)) {
    surfaces.points.push_back(top[i]);
    locations.push_back(top[i]->location);
    surfaces.mean.observed.push_back(model.statistic().is_average() ? top[i]->summary.mean : kNaN);
    surfaces.noise.observed.push_back(top[i]->summary.sd());
    surfaces.noise.predicted.push_back(
        surfaces.noise.surface.train.evaluate(top[i]->location.point));
  }
  if (!locations.empty()) surfaces.mean.predicted = model.predict_mean(locations);
}

/// Spans the means and the bands, and `others` within half the means' range of them.
plot::Axis make_axis(std::span<const Prediction> predictions, std::span<const double> others) {
  const auto [lowest, highest] =
      std::ranges::minmax(map_predictions(predictions, &Prediction::mean));
  const double max_padding = highest > lowest ? (highest - lowest) / 2 : kInfinity;
  double lower = std::ranges::min(map_predictions(predictions, &Prediction::lower));
  double upper = std::ranges::max(map_predictions(predictions, &Prediction::upper));
  for (const double value : others) {
    lower = std::fmin(lower, std::clamp(value, lowest - max_padding, highest));
    upper = std::fmax(upper, std::clamp(value, lowest, highest + max_padding));
  }
  const double margin = (upper - lower) / 25;
  return {.lower = lower - margin, .upper = upper + margin};
}

/// The better half of the region, if the worse half would take most of `axis`.
std::optional<plot::Axis> zoom_axis(const plot::Axis& axis, std::vector<Prediction> predictions,
                                    const Objective& objective) {
  constexpr double kMaxZoomedFraction = 1.0 / 3;
  std::ranges::sort(predictions, {},
                    [&](const Prediction& at) { return objective.sign() * at.mean; });
  predictions.resize(predictions.size() / 2);
  for (Prediction& at : predictions | std::views::drop(1)) at = {at.mean};
  plot::Axis zoomed = make_axis(predictions, {});
  const double height = zoomed.upper - zoomed.lower;
  if (height > 0 && height < kMaxZoomedFraction * (axis.upper - axis.lower)) return zoomed;
  return std::nullopt;
}

/// The design points' means, and the ends of the band of single runs.
std::vector<double> collect_other_values(const Surfaces& surfaces,
                                         const ModelApproximator& approximator) {
  std::vector<double> values = surfaces.mean.observed;
  for (std::size_t i = 0; surfaces.run_distribution && i < approximator.points().size(); ++i) {
    const Prediction& prediction = approximator.predictions()[i];
    for (const double index : {kBandStart, kBandEnd}) {
      Point point = approximator.points()[i];
      point.push_back(index);
      const double gap =
          get_quantile_scale(prediction) * surfaces.run_quantiles.train.evaluate(point);
      values.push_back(
          std::clamp(prediction.mean + gap, surfaces.lower_limit, surfaces.upper_limit));
    }
  }
  return values;
}

double compute_chart_error(const Quantity& mean, const ModelApproximator& approximator) {
  const plot::Scale scale = plot::fit_scale(mean.axis, {}, 0);
  const auto get_height = [&](double value) {
    return scale.to_fraction(std::clamp(value, scale.lower, scale.upper));
  };
  double sum = 0;
  for (std::size_t i = 0; i < approximator.points().size(); ++i) {
    sum += square(get_height(mean.surface.train.evaluate(approximator.points()[i])) -
                  get_height(approximator.predictions()[i].mean));
  }
  return std::sqrt(sum / static_cast<double>(approximator.points().size()));
}

}  // namespace

Surfaces make_surfaces(const Study& study, const ReportAnalysis& analysis, const Lattice& lattice,
                       const OutputAnalysis& output) {
  const FittedModel& model = *output.model;
  const Space region = lattice.get_reachable_region();
  const std::vector<Point> extremes = {output.lowest, output.highest,
                                       lattice.get_location(lattice.start).point};
  const ModelApproximator approximator(region, model, kCheckPointCount, extremes);
  const std::vector<Prediction>& predictions = approximator.predictions();
  Surfaces surfaces{
      .lower_limit = std::ranges::min(map_predictions(predictions, &Prediction::lower_bound)),
      .upper_limit = std::ranges::max(map_predictions(predictions, &Prediction::upper_bound)),
      .typical_means = map_predictions(predictions, &Prediction::mean)};
  const double lowest = std::ranges::min(surfaces.typical_means);
  const double highest = std::ranges::max(surfaces.typical_means);

  // Relative accuracy is not needed for a probability near 0.
  const bool is_relative = lowest > 0 && highest > kRelativeErrorRatio * lowest &&
                           !(surfaces.lower_limit == 0 && surfaces.upper_limit == 1);
  surfaces.mean.surface = approximator.approximate_mean(
      [&](const Prediction& at) {
        return std::max(at.se(), kMinScaleFraction * (is_relative ? at.mean : highest - lowest));
      },
      {kMeanTolerance,
       std::min(kMaxMeanEvaluations,
                kMaxMeanEvaluationsInPage / static_cast<double>(analysis.outputs.size()))});
  const CrossOptions width_options{kWidthTolerance, kMaxWidthEvaluations};
  surfaces.noise.surface = approximator.approximate_width(&Prediction::noise_sd, width_options);
  surfaces.lower_margin =
      approximator.approximate_width(&Prediction::get_lower_margin, width_options);
  if (map_predictions(predictions, &Prediction::get_lower_margin) !=
      map_predictions(predictions, &Prediction::get_upper_margin)) {
    surfaces.upper_margin =
        approximator.approximate_width(&Prediction::get_upper_margin, width_options);
  }
  if (model.statistic().kind == Statistic::Kind::mean && !model.summary().deterministic &&
      !is_binary_output(model.dataset())) {
    surfaces.run_distribution = std::make_shared<RunDistribution>(study.space(), model.run_model());
    surfaces.run_quantiles =
        approximate_run_quantiles(region, *surfaces.run_distribution, approximator.points());
  }
  add_points(study.space(), model, surfaces);

  surfaces.noise.axis = {
      .lower = 0,
      .upper = 1.5 * std::ranges::max(map_predictions(predictions, &Prediction::noise_sd))};
  plot::Axis axis = surfaces.full_axis =
      make_axis(predictions, collect_other_values(surfaces, approximator));
  if (lowest > 0) surfaces.log_axis_lower = std::max(lowest, highest * 1e-9) / 2;
  if (is_relative && highest > kLogAxisRatio * lowest) {
    axis = {.log = true, .lower = surfaces.log_axis_lower, .upper = 2 * axis.upper};
  }
  const Objective* objective = study.policy.goal->objective();
  if (objective != nullptr && objective->output == output.index) {
    axis = zoom_axis(surfaces.full_axis, predictions, *objective).value_or(axis);
  }
  surfaces.mean.axis = axis;
  surfaces.mean_error = compute_chart_error(surfaces.mean, approximator);
  return surfaces;
}

}  // namespace sonde::report
