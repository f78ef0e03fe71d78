// A latent process mapped to the output's scale by a likelihood.
#pragma once

#include "sonde/model/likelihood/likelihood.h"
#include "sonde/model/predict/process_predictor.h"

namespace sonde::gp {

/// `process` is fitted to the likelihood's transform of `dataset`.
TrainedPredictorPtr make_likelihood_predictor(DatasetPtr dataset, LikelihoodPtr likelihood,
                                              ProcessPredictorPtr process);

}  // namespace sonde::gp
