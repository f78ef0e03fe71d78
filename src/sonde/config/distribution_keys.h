// The keys that make a factor uncertain or give it a tolerance. See docs/uncertainty.md.
#pragma once

#include <array>
#include <string_view>

#include "sonde/config/sample_reader.h"

namespace sonde {

inline constexpr auto kDistributionKeys =
    std::to_array<std::string_view>({"distribution", "mean", "sd", "mode", "quantiles", "samples",
                                     "probabilities", "tolerance", "limits", "fitted_as"});

/// `factor` has its other keys already. An infinite end of its range is replaced by a quantile.
void read_distribution(const Node& node, SampleReader& samples, Factor& factor);

void read_correlations(const Node& root, Space& space);

/// The keys of a factor that its model depends on.
Node make_fitted_node(Node node, const Factor& factor);

}  // namespace sonde
