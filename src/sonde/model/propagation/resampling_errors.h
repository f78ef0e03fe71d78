// The errors of a statistic that reweighting its nodes reveals. Each function returns one error for
// each draw, given the statistic as a function of the weights.
#pragma once

#include <functional>

#include "sonde/model/propagation/outcome_sampler.h"

namespace sonde::propagation {

using Reduction = std::function<double(const Eigen::ArrayXd& weights)>;

/// From the finite number of nodes: normal, with the variance that their batches show.
Eigen::ArrayXd draw_integration_errors(const Nodes& nodes, const Reduction& reduce,
                                       Eigen::Index draw_count, Random& random);

/// From estimating the shape of the noise distribution, apart from its location and scale, from
/// `run_count` runs.
Eigen::ArrayXd draw_noise_shape_errors(const Nodes& nodes, double run_count,
                                       const Reduction& reduce, Eigen::Index draw_count,
                                       Random& random);

/// From the finite size of the factors' `samples`, by the Bayesian bootstrap of their rows.
Eigen::ArrayXd draw_data_errors(const OutcomeSampler& sampler, const Nodes& nodes,
                                const Reduction& reduce, Eigen::Index draw_count, Random& random);

}  // namespace sonde::propagation
