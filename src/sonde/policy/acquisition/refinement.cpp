#include <algorithm>
#include <cmath>
#include <numeric>

#include "sonde/policy/acquisition/acquisition.h"
#include "sonde/policy/batch/candidates.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

// The root of the loss at each reference location.
std::vector<double> compute_error_density(const StudyContext& context,
                                          const AcquisitionTarget& target) {
  std::vector<double> density(target.reference.size(), 0.0);
  for (std::size_t o = 0; o < target.output_weights.size(); ++o) {
    const double importance = target.output_weights[o].importance;
    if (!(importance > 0)) continue;
    const std::vector<Prediction> predictions = context.models[o]->predict(target.reference);
    double total = 0;
    for (const Prediction& prediction : predictions) total += prediction.variance;
    for (std::size_t r = 0; r < density.size() && total > 0; ++r)
      density[r] += importance * predictions[r].variance / total;
  }
  for (double& value : density) value = std::sqrt(value);
  return density;
}

// Importance sampling of at most about `size` reference locations, which keeps the loss unbiased.
void subsample_reference(PlanningState& planning, AcquisitionTarget& target, std::size_t size) {
  const std::size_t count = target.reference.size();
  if (count <= size) return;
  // Each prefix of a Sobol sequence is evenly spread, so the index serves as the uniform variate.
  // A discrete region may be enumerated in order instead.
  if (std::isfinite(count_grid_points(planning.space))) planning.random.shuffle(target.reference);
  const std::vector<double> density = compute_error_density(planning.context, target);
  const double total = std::accumulate(density.begin(), density.end(), 0.0);
  if (!(total > 0)) return;
  std::vector<Location> reference;
  std::vector<double> weights;
  for (std::size_t r = 0; r < count; ++r) {
    const double probability = std::min(1.0, static_cast<double>(size) * density[r] / total);
    if (probability * static_cast<double>(count) <= static_cast<double>(r)) continue;
    reference.push_back(target.reference[r]);
    weights.push_back(1 / probability);
  }
  target.reference = std::move(reference);
  for (OutputWeights& output : target.output_weights) output.weights = weights;
}

// The new points of the batch that `target` would give. `trial` is a copy, so nothing is planned.
std::vector<Point> select_trial_points(PlanningState trial, const AcquisitionTarget& target,
                                       int initial_runs) {
  const std::size_t first = trial.tracker.design_points().size();
  plan_by_imse(trial, target, {.initial_runs = initial_runs, .replicate = false});
  std::vector<Point> points;
  points.reserve(trial.tracker.design_points().size() - first);
  for (const PointRunCounts& selected : std::span(trial.tracker.design_points()).subspan(first))
    points.push_back(selected.location.point);
  return points;
}

}  // namespace

void refine_target(PlanningState& planning, AcquisitionTarget& target, int initial_runs) {
  constexpr int kGenerations = 2;
  // As a fraction of each range.
  constexpr double kMutationRadius = 0.2;
  // The search would converge on locations whose risk of failure is underestimated.
  if (!planning.failures.empty()) return;
  // In a dense design it gains little, and its posteriors would dominate the time of a batch.
  if (planning.tracker.point_count() > target.reference.size()) return;
  const Space& space = planning.space;
  // A trial point and two mutations for each selection.
  const auto selections =
      static_cast<std::size_t>(std::min(planning.tracker.get_run_capacity(0), kMaxSelections));
  const std::size_t size = std::max(kSampleSize, 3 * selections);
  subsample_reference(planning, target, size);

  const std::size_t count = std::min(size / space.fidelity_count, get_reference_size(space));
  target.candidate_points = make_integration_points(space, count, planning.random.uniform_bits());
  // Fewer points are the whole of a discrete region.
  if (target.candidate_points.size() < count) return;
  for (int generation = 0; generation < kGenerations; ++generation) {
    const std::vector<Point> parents = select_trial_points(planning, target, initial_runs);
    if (parents.empty()) return;
    target.candidate_points = parents;
    const std::size_t mutation_count = std::max<std::size_t>(count / parents.size(), 2) - 1;
    for (const Point& parent : parents) {
      for (Point& point :
           sample_points_near(space, parent, kMutationRadius, mutation_count, planning.random))
        target.candidate_points.push_back(std::move(point));
    }
  }
}

}  // namespace sonde
