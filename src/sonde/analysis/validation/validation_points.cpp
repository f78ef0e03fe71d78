#include "sonde/analysis/validation/validation_points.h"

#include <algorithm>

#include "sonde/analysis/subsample.h"
#include "sonde/stats/distributions.h"

namespace sonde {

ValidationPoints::ValidationPoints(const FittedModel& fitted_model)
    : model(fitted_model), resolution(compute_resolution(model.dataset())) {
  const std::vector<DesignPoint>& design_points = model.dataset().points;
  const auto top =
      std::ranges::partition_point(design_points, [&](const DesignPoint& design_point) {
        return design_point.location.fidelity < design_points.back().location.fidelity;
      });
  const std::vector<LooPrediction>& all_loo = model.compute_loo();
  for (const std::size_t i : subsample_indices(design_points.end() - top, kMaxSampleSize)) {
    positions.push_back(top - design_points.begin() + i);
    locations.push_back(design_points[positions.back()].location);
    loo.push_back(all_loo[positions.back()]);
  }
  const std::vector<PredictiveDistribution> predictives = model.predict_distributions(locations);
  for (std::size_t i = 0; i < size(); ++i) {
    const Distribution& distribution = *predictives[i].distribution;
    fitted.push_back(predictives[i].prediction);
    const double quartiles = distribution.quantile(0.75) - distribution.quantile(0.25);
    robust_noise_sd.push_back(
        std::min(fitted[i].noise_sd(), quartiles / (2 * normal_quantile(0.75))));
  }
}

}  // namespace sonde
