#include "sonde/analysis/approximation/model_approximator.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "sonde/analysis/subsample.h"
#include "sonde/space/region.h"

namespace sonde {

std::vector<double> map_predictions(std::span<const Prediction> predictions,
                                    const PredictionGetter& get_value) {
  std::vector<double> values(predictions.size());
  std::ranges::transform(predictions, values.begin(), get_value);
  return values;
}

bool is_within_ranges(const Space& space, const Point& point) {
  for (std::size_t j = 0; j < space.size(); ++j) {
    const Factor& factor = space.factors[j];
    if (!factor.is_qualitative() && (point[j] < factor.lower || point[j] > factor.upper))
      return false;
  }
  return space.allows(point);
}

std::vector<Point> make_check_points(const Space& space, std::size_t count, std::uint64_t seed) {
  std::optional<std::vector<Point>> all = enumerate_points(space, count);
  return all ? std::move(*all) : draw_uniform_points(space, count, seed);
}

std::vector<Point> select_design_points(const Space& space, const Dataset& dataset,
                                        std::size_t count) {
  std::vector<Point> points;
  for (const std::size_t i : subsample_indices(dataset.points.size(), count)) {
    Point point = dataset.points[i].location.point;
    for (std::size_t j = 0; j < space.size(); ++j) point[j] = space.factors[j].snap(point[j]);
    if (is_within_ranges(space, point)) points.push_back(std::move(point));
  }
  return points;
}

ModelApproximator::ModelApproximator(const Space& space, const TrainedPredictor& model,
                                     std::size_t point_count, std::span<const Point> extra_points)
    : space_(space),
      model_(model),
      points_(make_check_points(space, point_count, 1)),
      uniform_count_(points_.size()) {
  const auto add = [&](const Point& point) {
    if (is_within_ranges(space, point)) points_.push_back(point);
  };
  std::ranges::for_each(extra_points, add);
  Random random(1);
  for (const std::size_t i : subsample_indices(uniform_count_, point_count / 8)) {
    Point point = points_[i];
    const double probability = random.uniform();
    for (std::size_t j = 0; j < space.size(); ++j) {
      if (space.factors[j].is_qualitative() || random.uniform() > probability) continue;
      point[j] = space.factors[j].from_unit(std::round(random.uniform()));
    }
    add(space.solve_dependent_factors(std::move(point)));
  }
  design_start_ = points_.size();
  std::ranges::for_each(select_design_points(space, model.dataset(), point_count / 8), add);
  predictions_ = model.predict(make_locations(points_, space.top_fidelity()));
}

PredictionGetter ModelApproximator::make_scale_getter(const PredictionGetter& get_width,
                                                      double min_scale) const {
  std::vector<double> widths =
      map_predictions(std::span(predictions_).first(uniform_count_), get_width);
  std::erase_if(widths, [](double width) { return !(width > 0); });
  std::ranges::sort(widths);
  min_scale = std::max(
      min_scale, widths.empty() ? std::numeric_limits<double>::min() : widths[widths.size() / 10]);
  return [=](const Prediction& prediction) { return std::max(get_width(prediction), min_scale); };
}

void ModelApproximator::add_checks(std::span<const double> values,
                                   const PredictionGetter& get_scale, CrossProblem& problem) const {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const CheckPoint check{points_[i], values[i], get_scale(predictions_[i])};
    if (std::isfinite(check.value) && std::isfinite(check.scale)) problem.checks.push_back(check);
  }
  problem.is_restricted = !space_.restrictions.empty();
  if (problem.checks.empty()) problem.checks.push_back({points_[0]});
}

CrossResult ModelApproximator::approximate_mean(const PredictionGetter& get_scale,
                                                const CrossOptions& options) const {
  const auto evaluate = [this](std::span<const Point> points) {
    return model_.predict_mean(make_locations(points, space_.top_fidelity()));
  };
  // A formula's offset moves the bounds with the point.
  CrossProblem problem{
      .factors = space_.factors,
      .evaluate = evaluate,
      .lower_bound = std::ranges::min(map_predictions(predictions_, &Prediction::lower_bound)),
      .upper_bound = std::ranges::max(map_predictions(predictions_, &Prediction::upper_bound))};
  add_checks(evaluate(points_), get_scale, problem);
  return cross_approximate(problem, options);
}

CrossResult ModelApproximator::approximate_width(const PredictionGetter& get_width,
                                                 const CrossOptions& options, double min_scale,
                                                 double max_scale) const {
  const auto evaluate = [&](std::span<const Point> points) {
    return map_predictions(model_.predict(make_locations(points, space_.top_fidelity())),
                           get_width);
  };
  CrossProblem problem{.factors = space_.factors, .evaluate = evaluate, .lower_bound = 0};
  const PredictionGetter get_scale = make_scale_getter(get_width, min_scale);
  // With many factors, the dip of a width at a noise-free design point is too narrow to follow.
  add_checks(
      map_predictions(std::span(predictions_).first(design_start_), get_width),
      [&](const Prediction& at) { return std::min(get_scale(at), max_scale); }, problem);
  return cross_approximate(problem, options);
}

}  // namespace sonde
