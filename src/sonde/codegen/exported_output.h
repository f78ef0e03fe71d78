// One output's model in the form that generated code evaluates.
#pragma once

#include <string>

#include "sonde/analysis/approximation/tensor_train.h"
#include "sonde/model/model.h"

namespace sonde::codegen {

/// The limit of Differences::mean.
inline constexpr double kMaxDifference = 0.1;
/// An exact formula has no standard error, so this fraction of its range is used instead.
inline constexpr double kExactScale = 1e-3;

/// Root mean square (RMS) differences from the model's predictions, at points that the fit of the
/// approximation did not use.
struct Differences {
  std::size_t point_count = 0;
  /// In the output's units.
  double absolute_mean = 0;
  /// As a fraction of the RMS standard error.
  double mean = 0;
  /// Each difference as a fraction of the standard error at its point.
  double pointwise_mean = 0;
  /// As fractions of their own RMS values.
  double se = 0;
  double noise_sd = 0;
};

struct ExportedOutput {
  std::string name;
  /// The standard error is zero.
  bool is_exact = false;
  TensorTrain mean, se, noise_sd;
  Differences differences;
};

/// Returns its best approximation, which may exceed kMaxDifference.
ExportedOutput export_output(const Space& space, const FittedModel& model, std::string name);

}  // namespace sonde::codegen
