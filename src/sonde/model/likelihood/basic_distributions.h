// Distributions from which likelihoods build the distribution of a run.
#pragma once

#include <functional>
#include <vector>

#include "sonde/model/likelihood/distribution.h"

namespace sonde::gp {

DistributionPtr make_distribution(std::function<double(double)> cdf,
                                  std::function<double(double)> quantile);

/// `squared_cv` is the variance over the squared mean.
DistributionPtr make_gamma_distribution(double mean, double squared_cv);

struct WeightedDistribution {
  double weight = 1;
  DistributionPtr distribution;
};
/// The weights sum to 1.
DistributionPtr make_mixture_distribution(std::vector<WeightedDistribution> parts);

}  // namespace sonde::gp
