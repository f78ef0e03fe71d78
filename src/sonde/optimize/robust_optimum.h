// The best setting when the outputs are averaged over random factors.
#pragma once

#include "sonde/optimize/averaged_study.h"
#include "sonde/optimize/optimum.h"

namespace sonde {

/// Searches with `coarse`, and takes the reported numbers from `fine`. They are of one study.
Optimum find_robust_optimum(const AveragedStudy& coarse, const AveragedStudy& fine,
                            const Objective& goal, const OptimumOptions& options);

/// The best point of `study` with no tolerance and each uncertain factor at its nominal value;
/// nullopt if the restrictions then allow none.
std::optional<Point> find_nominal_optimum(const StudyContext& study, const Objective& goal,
                                          const OptimumOptions& options);

}  // namespace sonde
