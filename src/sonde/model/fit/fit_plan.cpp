#include "sonde/model/fit/fit_plan.h"

#include <algorithm>

namespace sonde::gp {
namespace {

// A sparse model takes about 8 bytes * points * (block size + inducing points).
SparseOptions choose_sparse_options(Index point_count) {
  constexpr Index kMaxWidth = 1280;
  constexpr Index kMaxElementCount = 32'000'000;
  const Index affordable_width =
      std::clamp(kMaxElementCount / point_count, kMaxWidth / 2, kMaxWidth);
  const Index width = std::clamp<Index>(point_count / 3, 32, affordable_width);
  return {width, width};
}

}  // namespace

bool FitPlan::uses(OptionalPart part) const {
  return std::ranges::count(disabled_parts, part) == 0;
}

FitPlan make_fit_plan(const Space& space, const Dataset& dataset, const ModelOptions& options) {
  const Index point_count = std::ssize(dataset.points);
  const SizeLimits& limits = options.size_limits;
  const bool is_exact = options.approximation == Approximation::exact || options.is_regression();
  FitPlan plan{.is_small = point_count <= limits.small,
               .max_search_points = limits.search,
               .max_refinement_points = is_exact ? point_count : limits.refinement,
               .disabled_parts = options.disabled_parts};
  // The best component dominates as the points grow.
  if (point_count <= limits.search) {
    plan.max_structure_count = 5;
    plan.max_likelihood_count = 3;
  } else if (point_count <= limits.refinement) {
    plan.max_structure_count = 3;
    plan.max_likelihood_count = 2;
    plan.working_sparse = {160, 120};
  } else {
    // A second sparse component would double the memory.
    plan.max_structure_count = point_count <= limits.exact ? 2 : 1;
    plan.working_sparse = {320, 240};
  }
  if (!plan.uses(OptionalPart::structure_averaging)) plan.max_structure_count = 1;
  if (!plan.uses(OptionalPart::likelihood_averaging) || dataset.common_random_numbers)
    plan.max_likelihood_count = 1;
  if (!is_exact && (options.approximation == Approximation::sparse || point_count > limits.exact))
    plan.sparse = choose_sparse_options(point_count);
  // Random anchors would miss the few high-fidelity points.
  if (space.fidelity_count > 1) plan.disabled_parts.push_back(OptionalPart::condensation);
  if (plan.sparse) plan.disabled_parts.push_back(OptionalPart::hyperparameter_uncertainty);
  return plan;
}

}  // namespace sonde::gp
