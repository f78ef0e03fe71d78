#include "sonde/analysis/validation/regions.h"

#include <algorithm>
#include <cmath>

#include "sonde/space/distance.h"

namespace sonde {
namespace {

constexpr ValidationRegion kLowValues{"low_values", " among the low values"};

RegionMembership select_nearest_third(ValidationRegion region, std::span<const double> distances) {
  std::vector<double> sorted(distances.begin(), distances.end());
  std::ranges::sort(sorted);
  RegionMembership near{region};
  for (const double distance : distances) {
    near.contains.push_back(distance <= sorted[sorted.size() / 3 - 1]);
  }
  return near;
}

bool spans_decades(const Dataset& sample) {
  double lowest = kInfinity;
  double highest = 0;
  for (const DesignPoint& design_point : sample.points) {
    lowest = std::min(lowest, design_point.summary.mean);
    highest = std::max(highest, design_point.summary.mean);
  }
  return lowest >= 0 && highest > 10 * lowest;
}

/// The distance of each location from the goal's answer. `means` are in the model's unit.
std::vector<double> compute_answer_distances(const StudyContext& context, const Goal& goal,
                                             std::size_t output,
                                             std::span<const Location> locations,
                                             std::span<const double> means) {
  const UnitPoints answer(context.space, goal.locate_answer(context));
  std::vector<double> distances(locations.size(), kInfinity);
  for (std::size_t i = 0; i < locations.size(); ++i) {
    const UnitPoints query(context.space, {&locations[i].point, 1});
    for (std::size_t k = 0; k < answer.size(); ++k)
      distances[i] = std::min(distances[i], query.squared_distance(0, answer, k));
    for (const OutputLevel& level : goal.levels()) {
      if (answer.size() == 0 && level.output == output)
        distances[i] = std::abs(means[i] - level.value / context.models[output]->unit());
    }
  }
  return distances;
}

}  // namespace

std::vector<RegionMembership> find_validation_regions(const StudyContext& context, const Goal& goal,
                                                      std::size_t output,
                                                      const ValidationPoints& validation_points) {
  const std::vector<Location>& locations = validation_points.locations;
  std::vector<RegionMembership> regions{
      {ValidationRegion::everywhere, std::vector<bool>(locations.size(), true)}};
  if (locations.size() / 3 < kMinSampleSize) return regions;
  // Uses leave-one-out predictions: selecting by observed means would bias the errors.
  std::vector<double> expected;
  for (std::size_t i = 0; i < validation_points.size(); ++i) {
    const double residual = validation_points.loo[i].residual;
    expected.push_back(validation_points.design_point(i).summary.mean -
                       (std::isfinite(residual) ? residual : 0));
  }
  const FittedModel& model = *context.models[output];
  const std::vector<double> output_means = &validation_points.model == &model.scaled()
                                               ? expected
                                               : model.scaled().predict_mean(locations);
  if (goal.validation_region() != ValidationRegion::everywhere &&
      std::ranges::count(goal.outputs(), output) > 0) {
    regions.push_back(select_nearest_third(
        goal.validation_region(),
        compute_answer_distances(context, goal, output, locations, output_means)));
  }
  if (spans_decades(validation_points.model.dataset()))
    regions.push_back(select_nearest_third(kLowValues, expected));
  return regions;
}

}  // namespace sonde
