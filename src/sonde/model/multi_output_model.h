// The models of several outputs, joined by a Gaussian copula.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

#include "sonde/model/predict/statistics/run_distribution.h"

namespace sonde {

/// One matrix per output, each with one row per location and one column per sample.
using Samples = std::vector<Eigen::MatrixXd>;

/// The correlation between the outputs of one run, estimated from the normal scores of their
/// leave-one-out ranks. It is positive definite. If `is_included` is not null, it selects the
/// design points.
Eigen::MatrixXd estimate_output_correlation(
    std::span<const ModelPtr> models,
    const std::function<bool(const Location&)>& is_included = nullptr);

class MultiOutputModel {
 public:
  /// `space` must outlive this object.
  MultiOutputModel(const Space& space, std::span<const ModelPtr> models);

  /// Posterior samples of the responses, joint across locations and outputs; see
  /// Posterior::draw_samples. The outputs are fitted to the same runs, so their errors are given
  /// the correlation of the runs.
  Samples draw_samples(Locations locations, Eigen::Index sample_count, Random& random) const;
  /// New runs from the calibrated predictive distributions: joint across outputs, and independent
  /// across locations. The models must be of means.
  Samples draw_runs(Locations locations, Eigen::Index sample_count, Random& random) const;

 private:
  Samples draw_correlated_normals(Eigen::Index location_count, Eigen::Index sample_count,
                                  Random& random) const;

  const Space& space_;
  std::vector<ModelPtr> models_;
  Eigen::MatrixXd correlation_factor_;
  std::vector<Lazy<std::unique_ptr<const RunDistribution>>> distributions_;
};

}  // namespace sonde
