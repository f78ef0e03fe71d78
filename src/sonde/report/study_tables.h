// Tables and sentences that the report and the terminal commands both show.
#pragma once

#include <span>
#include <string>

#include "sonde/analysis/validation/validation.h"
#include "sonde/render/layout.h"

namespace sonde::report {

/// `fidelities` are the names, cheapest first, and are empty if there is just one.
TextRows make_worst_points_rows(const Validation& validation, const Space& space,
                                std::span<const std::string> fidelities);
/// `costs` has the cost of a run at each fidelity, or NaN where that is not measured yet.
TextRows make_spending_rows(std::span<const Run> runs, std::span<const std::string> fidelities,
                            std::span<const double> costs);
TextRows make_correlation_rows(const LevelCorrelations& correlations);
std::string describe_fidelity_link(const FidelityLink& link, const std::string& lower,
                                   const std::string& upper);

}  // namespace sonde::report
