// Maximum-likelihood estimates of one structure's hyperparameters, with no priors. With
// `estimation: min_squares`, the variogram is fitted instead.
#pragma once

#include <memory>

#include "sonde/model/fit/structure.h"
#include "sonde/model/gp/optimizer.h"

namespace sonde::gp {

struct LikelihoodFit {
  Structure structure;
  std::shared_ptr<const CovarianceModel> model;
  Evaluation best;

  Covariance covariance() const { return {model, best.values}; }
};

/// Multistart, since the likelihood is flat at short length-scales. Several fidelities are fitted
/// sequentially, then jointly.
LikelihoodFit maximize_likelihood(const Problem& problem, const Structure& structure,
                                  const Observations& data);

/// From `start` alone.
LikelihoodFit maximize_likelihood(const Problem& problem, const Structure& structure,
                                  const Observations& data, const Vector& start);

}  // namespace sonde::gp
