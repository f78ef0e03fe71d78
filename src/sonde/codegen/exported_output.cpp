#include "sonde/codegen/exported_output.h"

#include <algorithm>
#include <cmath>

#include "sonde/analysis/approximation/model_approximator.h"

namespace sonde::codegen {
namespace {

constexpr std::size_t kCheckPointCount = 4096;
/// The mean is made far more accurate than required if that is cheap, and a large file is written
/// only if kMaxDifference needs it. The tolerances leave a margin for the error at other points.
constexpr CrossOptions kCheapOptions{0.005, 4e4};
constexpr CrossOptions kUsualOptions{0.04, 1e6};
constexpr CrossOptions kFallbackOptions{0.07, 6e6};
constexpr CrossOptions kCheapWidthOptions{0.02, 3e4};
constexpr CrossOptions kUsualWidthOptions{0.08, 5e5};

/// Avoids overflow for outputs of extreme magnitude.
double compute_rms(std::size_t count, const std::function<double(std::size_t)>& get_value) {
  double norm = 0;
  for (std::size_t i = 0; i < count; ++i) norm = std::hypot(norm, get_value(i));
  return norm / std::sqrt(count);
}

/// The model's predictions at points that no approximation has used.
struct TestSet {
  std::vector<Point> points;
  std::vector<Prediction> predictions;

  double compute_rms_value(const PredictionGetter& get_value) const {
    return compute_rms(points.size(), [&](std::size_t i) { return get_value(predictions[i]); });
  }

  double compute_difference(const TensorTrain& train, const PredictionGetter& get_value,
                            const PredictionGetter& get_scale) const {
    return compute_rms(points.size(), [&](std::size_t i) {
      const double difference = train.evaluate(points[i]) - get_value(predictions[i]);
      return difference == 0 ? 0 : difference / get_scale(predictions[i]);
    });
  }
};

PredictionGetter make_constant_getter(double value) {
  return [value](const Prediction&) { return value; };
}

}  // namespace

ExportedOutput export_output(const Space& space, const FittedModel& model, std::string name) {
  const ModelApproximator approximator(space, model, kCheckPointCount);
  TestSet test{make_check_points(space, kCheckPointCount, 2)};
  test.predictions = model.predict(make_locations(test.points, space.top_fidelity()));

  const auto [lowest, highest] = std::ranges::minmax(test.predictions, {}, &Prediction::mean);
  const double rms_se = test.compute_rms_value(&Prediction::se);
  const double rounding_error = 1e-12 * test.compute_rms_value(&Prediction::mean);
  ExportedOutput output{std::move(name), rms_se <= rounding_error};
  const double typical_se =
      output.is_exact ? kExactScale * (highest.mean - lowest.mean) + rounding_error : rms_se;
  const PredictionGetter get_typical_se = make_constant_getter(typical_se);
  const PredictionGetter get_se =
      output.is_exact ? get_typical_se : approximator.make_scale_getter(&Prediction::se);

  Differences& differences = output.differences;
  differences = {.point_count = test.points.size(), .mean = kInfinity};
  const auto set_mean = [&](const PredictionGetter& get_scale, const CrossOptions& options) {
    output.mean = approximator.approximate_mean(get_scale, options).train;
    differences.mean = test.compute_difference(output.mean, &Prediction::mean, get_typical_se);
    differences.pointwise_mean = test.compute_difference(output.mean, &Prediction::mean, get_se);
    differences.absolute_mean = differences.mean * typical_se;
  };
  set_mean(get_se, kCheapOptions);
  if (differences.pointwise_mean > kUsualOptions.tolerance) set_mean(get_se, kUsualOptions);
  if (differences.mean > kMaxDifference) set_mean(get_typical_se, kFallbackOptions);

  const auto set_width = [&](const PredictionGetter& get_width, TensorTrain& train) {
    const double rms = test.compute_rms_value(get_width);
    const PredictionGetter get_rms = make_constant_getter(rms);
    // Where the mean is not accurate relative to a small width, the width need not be either.
    const double min_scale = differences.pointwise_mean > kMaxDifference ? rms : 0;
    train = approximator.approximate_width(get_width, kCheapWidthOptions, min_scale).train;
    double difference = test.compute_difference(train, get_width, get_rms);
    // A larger train can oscillate between its check points, so the best of the trials is kept.
    for (const double max_scale : {rms, kInfinity}) {
      if (difference <= kUsualWidthOptions.tolerance) break;
      TensorTrain trial =
          approximator.approximate_width(get_width, kUsualWidthOptions, min_scale, max_scale).train;
      const double trial_difference = test.compute_difference(trial, get_width, get_rms);
      if (trial_difference < difference) train = std::move(trial);
      difference = std::min(difference, trial_difference);
    }
    return difference;
  };
  differences.se = set_width(&Prediction::se, output.se);
  differences.noise_sd = set_width(&Prediction::noise_sd, output.noise_sd);
  return output;
}

}  // namespace sonde::codegen
