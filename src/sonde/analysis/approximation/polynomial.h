// A sparse polynomial of the factors, fitted to scattered points.
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "sonde/analysis/approximation/cross_approximation.h"

namespace sonde {

/// A sum of products of Chebyshev polynomials. It refers to the problem's factors.
class ChebyshevSeries {
 public:
  /// Fits `values` at the check points by weighted least squares. It adds terms until the root mean
  /// square of error / scale is within `tolerance`, or there are `max_term_count`.
  ChebyshevSeries(const CrossProblem& problem, const Eigen::ArrayXd& values,
                  const Eigen::ArrayXd& scales, double tolerance, std::size_t max_term_count);

  double evaluate(const Point& point) const { return compute_basis(point).dot(coefficients_); }
  double error() const { return error_; }

 private:
  /// The indices of the factors in increasing order, each as often as its degree.
  using Term = std::vector<std::size_t>;

  Eigen::VectorXd compute_basis(const Point& point) const;
  /// Sets terms_ to `parents`, followed by their products with one more factor.
  void extend_terms(const std::vector<Term>& parents, std::size_t max_term_count);

  std::span<const Factor> factors_;
  std::vector<Term> terms_;
  Eigen::VectorXd coefficients_;
  double error_ = kInfinity;
};

}  // namespace sonde
