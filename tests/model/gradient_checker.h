// The one check that every analytic derivative goes through.
#pragma once

#include <algorithm>
#include <functional>

#include "sonde/model/gp/linear_algebra.h"

namespace sonde::gp {

/// The worst error of `derivatives` (a row a parameter, a column a value) against central
/// differences of `values`, relative to the largest derivative of that parameter or to 0.01 if that
/// is larger.
inline double compute_max_gradient_error(const std::function<Vector(const Vector&)>& values,
                                         const Vector& parameter_values,
                                         const Matrix& derivatives) {
  constexpr double kStep = 1e-5;
  double max_error = 0;
  for (Index i = 0; i < parameter_values.size(); ++i) {
    const Vector step = kStep * Vector::Unit(parameter_values.size(), i);
    const Vector numeric =
        (values(parameter_values + step) - values(parameter_values - step)) / (2 * kStep);
    const double error = (numeric - derivatives.row(i).transpose()).cwiseAbs().maxCoeff();
    if (std::isnan(error)) return error;
    max_error = std::max(max_error, error / std::max(numeric.cwiseAbs().maxCoeff(), 0.01));
  }
  return max_error;
}

}  // namespace sonde::gp
