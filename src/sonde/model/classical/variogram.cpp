#include "sonde/model/classical/variogram.h"

#include <cmath>
#include <limits>

#include "sonde/base/numbers.h"

namespace sonde::gp {
namespace {

Matrix make_noise_matrix(const Covariance& covariance, const Observations& data) {
  const Vector variances = covariance.compute_noise(data);
  if (!data.has_dense_noise()) return variances.asDiagonal();
  const Vector sd = variances.cwiseSqrt();
  return sd.asDiagonal() * data.noise_correlation * sd.asDiagonal();
}

// Returns the sum of squares over the pairs, and adds its gradient.
double compute_variogram_loss(const Covariance& covariance, const Observations& data,
                              Vector& gradient) {
  const EmbeddedPoints points = covariance.embed(data.inputs);
  const Matrix noise = make_noise_matrix(covariance, data);
  const Matrix sigma = covariance.compute_lower(points);
  // The derivatives by the lower triangle of the covariance of the values.
  Matrix derivatives = Matrix::Zero(data.size(), data.size());
  double squares = 0;
  for (Index b = 0; b < data.size(); ++b) {
    for (Index a = b + 1; a < data.size(); ++a) {
      const double expected =
          0.5 * (sigma(a, a) + noise(a, a) + sigma(b, b) + noise(b, b)) - sigma(a, b) - noise(a, b);
      const double residual = expected - 0.5 * square(data.value[a] - data.value[b]);
      squares += square(residual);
      derivatives(a, b) = -2 * residual;
      derivatives(a, a) += residual;
      derivatives(b, b) += residual;
    }
  }
  gradient += covariance.compute_weighted_gradient(points, derivatives);
  // A multiplier scales the standard deviation at either end of an entry by its root.
  const Matrix by_noise = derivatives.cwiseProduct(noise);
  for (Index a = 0; a < data.noise_multiplier.size(); ++a) {
    if (data.noise_multiplier[a] < 0) continue;
    gradient[covariance.model().noise_multipliers[data.noise_multiplier[a]]] +=
        0.5 * (by_noise.row(a).sum() + by_noise.col(a).sum());
  }
  return squares;
}

}  // namespace

VariogramLoss::VariogramLoss(std::shared_ptr<const CovarianceModel> model, const Observations& data,
                             const std::vector<Rows>& subsets)
    : model_(std::move(model)) {
  const Matrix& trend = data.inputs.trend;
  const Matrix factor = compute_cholesky(gram(trend));
  Observations residuals = data;
  residuals.value -= trend * solve_upper(factor, solve_lower(factor, crossprod(trend, data.value)));
  for (const Rows& rows : subsets) subsets_.push_back(residuals.subset(rows));
}

double VariogramLoss::operator()(const Vector& parameter_values, Vector& gradient) const {
  const Covariance covariance(model_, parameter_values);
  gradient = Vector::Zero(parameter_values.size());
  double squares = std::numeric_limits<double>::epsilon();
  double design_points = 0;
  for (const Observations& part : subsets_) {
    squares += compute_variogram_loss(covariance, part, gradient);
    design_points += static_cast<double>(part.size());
  }
  // The optimiser's tolerances suit a log likelihood, so the loss is put on that scale.
  gradient *= design_points / squares;
  return design_points * std::log(squares);
}

double VariogramLoss::value(const Vector& parameter_values) const {
  Vector gradient;
  return (*this)(parameter_values, gradient);
}

}  // namespace sonde::gp
