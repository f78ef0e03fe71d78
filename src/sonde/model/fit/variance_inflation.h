// Local recalibration of standard errors, from leave-one-out and forecast errors.
//
// Each error is evidence on a factor for the standard error, in proportion to the fraction of its
// variance that is not noise. A prediction uses the design points of its own fidelity, weighted by
// their distance and by the rank of their mean.
#pragma once

#include <functional>

#include "sonde/model/predict/predictor.h"

namespace sonde::gp {

/// For OutputTransform::inflation. The factors are at least 1.
std::function<double(const Location&, double mean)> make_variance_inflation(
    const Space& space, TrainedPredictorPtr predictor);

}  // namespace sonde::gp
