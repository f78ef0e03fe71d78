// What the answers of several goals have in common.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "sonde/analysis/range_end.h"
#include "sonde/optimize/point_evaluation.h"
#include "sonde/policy/answer.h"

namespace sonde {

/// `mean`, `se`, `lower` and `upper`.
Json estimate_to_json(const Prediction& prediction);
/// `factors`, `outputs` and `feasible`.
Json evaluation_to_json(const Space& space, std::span<const std::string> names,
                        const PointEvaluation& evaluation);

/// "1.52 to 1.71", with the digits that tell the ends apart.
std::string format_interval(const Factor& factor, double lower, double upper);
/// "fifo (80%), lifo (17%)", the likeliest first, omitting improbable levels.
std::string format_likely_levels(const Factor& factor, std::span<const double> probabilities);

/// For each factor, the end of its range at which an answer lies.
using RangeEnds = std::vector<std::optional<RangeEnd>>;
RangeEnds find_range_ends(const Space& space, const Point& point);
/// Adds `at_range_end` and, if there is such an end, a finding that starts with `subject`.
void add_range_ends(const Space& space, const RangeEnds& ends, std::string_view subject,
                    Section& section);

/// For an answer that is unlikely to meet its constraints.
std::string format_infeasibility_warning(const PointEvaluation& nearest);

}  // namespace sonde
