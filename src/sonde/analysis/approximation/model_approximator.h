// Approximates a model's predictions for use outside sonde: in generated code, and in the report's
// explorer. It needs nothing but predictions, so it serves every kind of model.
#pragma once

#include <functional>
#include <vector>

#include "sonde/analysis/approximation/cross_approximation.h"
#include "sonde/model/predict/predictor.h"

namespace sonde {

/// A quantity of a prediction, such as &Prediction::se.
using PredictionGetter = std::function<double(const Prediction&)>;

std::vector<double> map_predictions(std::span<const Prediction> predictions,
                                    const PredictionGetter& get_value);

/// Space::allows, but without the runs that a random factor may have beyond its range.
bool is_within_ranges(const Space& space, const Point& point);
/// Every point of the region if there are at most `count`, and otherwise that many uniform ones.
std::vector<Point> make_check_points(const Space& space, std::size_t count, std::uint64_t seed);
/// Up to `count` design points, moved onto the factors' steps, that are in the region.
std::vector<Point> select_design_points(const Space& space, const Dataset& dataset,
                                        std::size_t count);

/// For the top fidelity. It refers to the space and the model.
class ModelApproximator {
 public:
  /// Errors are measured at up to `point_count` uniform points of the region, and at fewer on its
  /// boundary and at the design points, which gather at narrow features; and at `extra_points`.
  ModelApproximator(const Space& space, const TrainedPredictor& model, std::size_t point_count,
                    std::span<const Point> extra_points = {});

  const std::vector<Point>& points() const { return points_; }
  const std::vector<Prediction>& predictions() const { return predictions_; }

  /// Gives the width, but no less than `min_scale` or its lower decile over the region: an error
  /// relative to a width that vanishes at noise-free design points could not be bounded.
  PredictionGetter make_scale_getter(const PredictionGetter& get_width, double min_scale = 0) const;

  /// Errors are relative to `get_scale`.
  CrossResult approximate_mean(const PredictionGetter& get_scale,
                               const CrossOptions& options) const;
  /// For a standard deviation or a margin. Errors are relative to make_scale_getter, or to
  /// `max_scale` if that is smaller.
  CrossResult approximate_width(const PredictionGetter& get_width, const CrossOptions& options,
                                double min_scale = 0, double max_scale = kInfinity) const;

 private:
  void add_checks(std::span<const double> values, const PredictionGetter& get_scale,
                  CrossProblem& problem) const;

  const Space& space_;
  const TrainedPredictor& model_;
  /// The uniform points are first, and the design points last.
  std::vector<Point> points_;
  std::size_t uniform_count_;
  std::size_t design_start_ = 0;
  std::vector<Prediction> predictions_;
};

}  // namespace sonde
