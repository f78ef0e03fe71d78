// Adaptive importance sampling of a tail, by the cross-entropy method with a normal mixture (Geyer,
// Papaioannou and Straub 2019).
#pragma once

#include "sonde/model/propagation/outcome_sampler.h"

namespace sonde::propagation {

/// Covers the tail of the fitted model, and the regions that its errors could add to that. With a
/// NaN `level`, the tail is the less probable side of zero; otherwise it is beyond that quantile.
TailProposal adapt_tail_proposal(const OutcomeSampler& sampler, double level, std::uint64_t seed);

/// The density with which separate regions far from the mode are searched for.
NormalMixture make_wide_normal(Eigen::Index dimension);

}  // namespace sonde::propagation
