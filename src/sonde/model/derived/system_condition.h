// A series or parallel system, such as `stress > 250 or deflection > 5`, as one limit state.
#pragma once

#include <functional>
#include <optional>

#include "sonde/space/expression.h"

namespace sonde::derived {

/// The equivalent of inequalities that are joined by `and` and `or`: that the maximum or minimum of
/// their margins, each divided by its `compute_scale`, is negative. Nothing for any other
/// condition, or unless every scale is positive and the inequalities are all strict or all not. The
/// variables of `condition` are below `variable_count`.
std::optional<Expression> merge_inequalities(
    const Expression& condition, std::size_t variable_count,
    const std::function<double(const Expression& margin)>& compute_scale);

}  // namespace sonde::derived
