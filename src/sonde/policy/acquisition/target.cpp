#include "sonde/policy/acquisition/target.h"

#include <algorithm>

#include "sonde/policy/batch/candidates.h"

namespace sonde {
namespace {

// Bounds memory and time per batch by sampling outputs in proportion to their importance.
void subsample_outputs(std::vector<OutputWeights>& output_weights, Random& random) {
  constexpr std::size_t kMaxOutputs = 16;
  if (output_weights.size() <= kMaxOutputs) return;
  std::vector<std::pair<double, std::size_t>> priorities;
  priorities.reserve(output_weights.size());
  for (std::size_t o = 0; o < output_weights.size(); ++o) {
    priorities.emplace_back(random.uniform() / output_weights[o].importance, o);
  }
  std::sort(priorities.begin(), priorities.end());
  for (std::size_t k = kMaxOutputs; k < priorities.size(); ++k)
    output_weights[priorities[k].second].importance = 0;
}

}  // namespace

AcquisitionTarget make_global_target(PlanningState& planning, std::span<const Accuracy> accuracy) {
  AcquisitionTarget target{
      .reference =
          sample_working_region(planning.space, planning.failures,
                                get_reference_size(planning.space), planning.random.uniform_bits()),
      .output_weights = std::vector<OutputWeights>(planning.context.models.size()),
      .candidate_points = generate_candidate_points(planning)};
  for (std::size_t o = 0; o < accuracy.size(); ++o) {
    const std::optional<double> rmse_target =
        get_target_rmse(planning.options.stop, o, accuracy[o]);
    const double rmse_ratio =
        rmse_target && *rmse_target > 0 ? accuracy[o].rmse / *rmse_target : 0.5;
    target.output_weights[o].importance = square(std::clamp(rmse_ratio, 0.01, 100.0));
  }
  subsample_outputs(target.output_weights, planning.random);
  return target;
}

}  // namespace sonde
