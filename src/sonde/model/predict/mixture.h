// Mixtures of structures and of likelihoods. The predictive variance includes the between-component
// variance. The weights sum to 1, and the first component is the most probable.
#pragma once

#include "sonde/model/predict/linearized_posterior.h"

namespace sonde::gp {

Prediction mix_predictions(std::span<const Prediction> components, std::span<const double> weights);

/// `weights` must outlive the result.
PosteriorPtr mix_posteriors(std::vector<PosteriorPtr> components, std::span<const double> weights);

/// If `is_reduced`, the response comes from the components that reduce_mixture selects.
TrainedPredictorPtr make_mixture_predictor(DatasetPtr dataset,
                                           std::vector<TrainedPredictorPtr> components,
                                           std::vector<double> weights, bool is_reduced);

}  // namespace sonde::gp
