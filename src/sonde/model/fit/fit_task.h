// The argument and the result of each step of a fit.
#pragma once

#include <optional>

#include "sonde/model/io/model_parameters.h"
#include "sonde/model/predict/predictor.h"
#include "sonde/model/summary.h"

namespace sonde::gp {

struct FitTask {
  const Space& space;
  const ModelOptions& options;
  DatasetPtr dataset;
  /// A warm start; may be null.
  const ModelParameters* previous = nullptr;
  /// If absent, nothing is estimated: the model is restored from `previous`, and NumericalError is
  /// thrown if that does not match the dataset.
  std::optional<SearchExtent> search;
};

struct FitResult {
  TrainedPredictorPtr predictor;
  ModelParameters parameters;
  ModelSummary summary;
};

}  // namespace sonde::gp
