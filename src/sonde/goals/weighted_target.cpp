#include "sonde/goals/weighted_target.h"

#include <algorithm>

#include "sonde/policy/batch/candidates.h"

namespace sonde {

std::size_t get_weighted_target_size(const Space& space) {
  return std::min<std::size_t>(get_reference_size(space), 512);
}

AcquisitionTarget make_weighted_target(PlanningState& planning, std::size_t output,
                                       const FittedModel& model, std::span<const Location> pool,
                                       std::span<const double> losses) {
  const std::size_t size = get_weighted_target_size(planning.space);
  // Priority sampling (Duffield, Lund and Thorup 2007) keeps the weighted sum unbiased.
  std::vector<std::pair<double, std::size_t>> priorities;
  for (std::size_t i = 0; i < pool.size(); ++i) {
    if (losses[i] > 0) priorities.emplace_back(losses[i] / planning.random.uniform(), i);
  }
  if (priorities.empty()) return make_global_target(planning, {});
  std::sort(priorities.rbegin(), priorities.rend());
  const double threshold = priorities.size() > size ? priorities[size].first : 0;
  priorities.resize(std::min(size, priorities.size()));

  AcquisitionTarget target{.output_weights = std::vector(planning.context.models.size(),
                                                         OutputWeights{.importance = 0})};
  OutputWeights& output_weights = target.output_weights[output];
  output_weights.importance = 1;
  for (const auto& [priority, i] : priorities) {
    target.reference.push_back(pool[i]);
    output_weights.weights.push_back(std::max(losses[i], threshold));
    if (target.candidate_points.size() < size / planning.space.fidelity_count) {
      target.candidate_points.push_back(pool[i].point);
    }
  }
  const std::vector<Prediction> predictions = model.predict(target.reference);
  for (std::size_t r = 0; r < predictions.size(); ++r) {
    output_weights.weights[r] /= predictions[r].variance > 0 ? predictions[r].variance : kInfinity;
  }
  return target;
}

}  // namespace sonde
