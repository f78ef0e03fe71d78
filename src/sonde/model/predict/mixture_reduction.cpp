#include "sonde/model/predict/mixture_reduction.h"

#include <algorithm>
#include <cmath>

#include "sonde/model/predict/mixture.h"

namespace sonde::gp {
namespace {

// One column per component: its deviations from the mixture in the mean, standard error and
// noise sd. To first order, those of another mixture are the weighted sum of the columns.
Matrix compute_deviations(std::span<const double> weights, Index point,
                          const std::function<Prediction(std::size_t, Index)>& get_loo) {
  std::vector<Prediction> predictions(weights.size());
  for (std::size_t k = 0; k < weights.size(); ++k) predictions[k] = get_loo(k, point);
  Matrix deviations(3, weights.size());
  const Prediction mixture = mix_predictions(predictions, weights);
  for (Index k = 0; k < deviations.cols(); ++k) {
    const double offset = predictions[k].mean - mixture.mean;
    deviations(0, k) = offset / mixture.se();
    deviations(1, k) = ((predictions[k].variance + square(offset)) / mixture.variance - 1) / 2;
    deviations(2, k) = (predictions[k].noise_variance / mixture.noise_variance - 1) / 2;
  }
  // Components that agree on a variance of zero give 0 / 0.
  return deviations.array().isNaN().select(0.0, deviations);
}

}  // namespace

// Forward selection. With G the Gram matrix of the selected deviations, the best weights are
// proportional to G^-1 1, and their mean squared deviation is 1 / (1' G^-1 1).
Rows reduce_mixture(std::vector<double>& weights, Index point_count,
                    const std::function<Prediction(std::size_t, Index)>& get_loo) {
  const Index count = std::ssize(weights);
  Matrix products = Matrix::Zero(count, count);
  for (Index i = 0; i < point_count; ++i) {
    const Matrix deviations = compute_deviations(weights, i, get_loo);
    products += deviations.transpose().lazyProduct(deviations);
  }
  // Each weight uses a degree of freedom, so that a few points do not justify a reduction.
  if (point_count <= count || !products.allFinite()) return make_row_range(0, count);
  products /= static_cast<double>(point_count - count);
  // Components can be identical.
  products.diagonal().array() += 1e-9 * square(kReductionTolerance);

  Rows kept{0};
  Vector kept_weights = Vector::Ones(1);
  for (double error = products(0, 0); error > square(kReductionTolerance);) {
    Rows trial = kept;
    trial.push_back(0);
    for (Index k = 1; k < count && std::ssize(trial) < count; ++k) {
      if (std::find(trial.begin(), trial.end() - 1, k) != trial.end() - 1) continue;
      trial.back() = k;
      const Matrix factor = compute_cholesky(products(trial, trial));
      const Vector solution = solve_upper(factor, solve_lower(factor, Vector::Ones(factor.rows())));
      if (!(solution.minCoeff() > 0 && 1 / solution.sum() < error)) continue;
      error = 1 / solution.sum();
      kept = trial;
      kept_weights = error * solution;
    }
    if (kept.size() < trial.size()) return make_row_range(0, count);
  }
  weights = to_std(kept_weights);
  return kept;
}

}  // namespace sonde::gp
