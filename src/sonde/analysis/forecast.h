// Forecasts the RMSE after further runs.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "sonde/policy/study_context.h"

namespace sonde {

/// How one output's estimated RMSE would fall. It comes from planning further runs under the
/// present model, and past those from the power law that they follow.
struct Forecast {
  struct Step {
    /// All runs, those made so far included.
    double runs = 0;
    double rmse = 0;
  };
  /// The first is the present; runs rise and the RMSE never does.
  std::vector<Step> steps;
  /// Past the last step, the RMSE falls as runs^-rate.
  double rate = 0.5;

  double predict_rmse(double more_runs) const;
  /// 0 if the target is met; nullopt if it is unattainable.
  std::optional<std::int64_t> estimate_additional_runs(double target_rmse) const;
};

/// One for each model. Takes about as long as choosing a batch.
std::vector<Forecast> forecast_accuracy(const StudyContext& context);

}  // namespace sonde
