// Prediction variances that include hyperparameter uncertainty (Kleijnen 2007; Yin, Ng and Ng
// 2011). docs/design.md has the formulas.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sonde/policy/options.h"

namespace sonde {

enum class VarianceKind {
  plugin,
  bootstrap,
  parametric_bootstrap,
  jackknife,
  jackknife_all,
  interpolated
};
inline constexpr auto kVarianceKinds = std::to_array<Named<VarianceKind>>({
    {"plugin", VarianceKind::plugin},
    {"bootstrap", VarianceKind::bootstrap},
    {"parametric_bootstrap", VarianceKind::parametric_bootstrap},
    {"jackknife", VarianceKind::jackknife},
    {"jackknife_all", VarianceKind::jackknife_all},
    {"interpolated", VarianceKind::interpolated},
});

struct VarianceOptions {
  VarianceKind kind = VarianceKind::plugin;
  int resamples = kDefaultResamples;
  std::uint64_t seed = 1;
};

/// FittedModel::predict, with Prediction::variance of the given kind. Refits run on all cores.
/// Throws InputError if the kind does not suit the model or its data, as with a bootstrap of points
/// that have one run each.
std::vector<Prediction> predict_with_variance(const Space& space, const FittedModel& model,
                                              std::span<const Location> locations,
                                              const VarianceOptions& options);

}  // namespace sonde
