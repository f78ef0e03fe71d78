// Fits one output, or the outputs of one joint model, in the kind that the options name.
#pragma once

#include "sonde/model/fit/fit_task.h"
#include "sonde/model/model.h"

namespace sonde::gp {

/// One model for each dataset. `previous` and `search` are as in FitTask. Throws InputError and
/// NumericalError.
std::vector<ModelPtr> fit_outputs(const Space& space, std::vector<Dataset> datasets,
                                  ModelOptions options, const ModelParameters* previous,
                                  std::optional<SearchExtent> search);

}  // namespace sonde::gp
