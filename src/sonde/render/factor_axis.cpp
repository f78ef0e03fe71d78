#include "sonde/render/factor_axis.h"

#include <cmath>

namespace sonde {

plot::Axis make_factor_axis(const Factor& factor) {
  return {.label = factor.name,
          .log = factor.log_scale,
          .lower = factor.lower,
          .upper = factor.upper,
          .integer = factor.kind == FactorKind::integer,
          .categories = factor.levels};
}

std::vector<double> compute_bin_edges(const Factor& factor) {
  constexpr double kBins = 20;
  std::vector<double> edges;
  const double count = factor.value_count();
  if (std::isfinite(count) && !factor.log_scale) {
    const double first = factor.is_qualitative() ? 0 : factor.lower;
    const double step = factor.step > 0 ? factor.step : 1;
    const double values_per_bin = factor.is_qualitative() ? 1 : std::ceil(count / (1.5 * kBins));
    for (int k = 0; k <= std::ceil(count / values_per_bin); ++k) {
      edges.push_back(first + step * (k * values_per_bin - 0.5));
    }
    return edges;
  }
  const Factor continuous{
      .lower = factor.lower, .upper = factor.upper, .log_scale = factor.log_scale};
  for (int k = 0; k <= kBins; ++k) edges.push_back(continuous.from_unit(k / kBins));
  return edges;
}

}  // namespace sonde
