// Builds the model of a derived output from that of its stochastic part, whose unit must be 1. The
// caller sets the statistic and the parameters.
#pragma once

#include "sonde/model/derived/terms.h"
#include "sonde/model/predict/statistics/statistic_predictor.h"

namespace sonde::derived {

/// The model of the runs of `source` plus `offset`.
ModelParts add_offset(const ModelPtr& source, const Terms& offset, const std::string& name);

/// A model that is exactly zero, at the design points of `dataset`.
ModelPtr make_zero_model(const Dataset& dataset);

Functional make_quantile_functional(double level, const Terms& offset);
/// The mean beyond the quantile at `level`; below 0.5, in the lower tail.
Functional make_tail_mean_functional(double level, const Terms& offset);
Functional make_sd_functional(bool includes_noise);
/// The run distribution is that of the inequality's stochastic part.
Functional make_probability_functional(const Inequality& inequality, bool includes_noise);

}  // namespace sonde::derived
