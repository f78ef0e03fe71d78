// Dense factorisations, done by LAPACK. Only lower triangles are read and written.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <stdexcept>
#include <vector>

namespace sonde::gp {

using Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using Rows = std::vector<Index>;

/// A numerical failure, such as a covariance that no allowed jitter makes positive definite.
/// Optimizers treat it as an infinite loss.
class NumericalError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Replaces `matrix` by its Cholesky factor L; false if it is not positive definite.
[[nodiscard]] bool factorize(Matrix& matrix);
/// Cholesky factor of a small matrix that is positive definite up to rounding, with a zero upper
/// triangle. Raises `jitter`, if not null, to the relative jitter added.
Matrix compute_cholesky(const Matrix& matrix, double* jitter = nullptr);

struct PivotedCholesky {
  /// One column per pivot.
  Matrix factor;
  Rows pivots;
};
/// Randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber 2022) of the positive semidefinite
/// matrix with the given diagonal and columns. Stops before `max_rank` if the residual is
/// negligible.
PivotedCholesky compute_pivoted_cholesky(const Vector& diagonal, Index max_rank,
                                         const std::function<Vector(Index)>& compute_column);

/// A copy whose upper triangle is not set.
Matrix copy_lower_triangle(const Matrix& matrix);

/// L^-1 b, and L^-T b.
Matrix solve_lower(const Matrix& factor, Matrix b);
Matrix solve_upper(const Matrix& factor, Matrix b);
/// L^-1, which is a root of (L L^T)^-1; and from it that inverse, or just its diagonal.
Matrix invert_factor(Matrix factor);
Matrix compute_inverse_from_root(Matrix root);
Vector compute_diagonal_from_root(const Matrix& root);

/// a^T b, and a^T a in full.
Matrix crossprod(const Eigen::Ref<const Matrix>& a, const Eigen::Ref<const Matrix>& b);
Matrix gram(const Matrix& a);
/// Adds `sign` a^T b to `sum`.
void add_crossprod(Matrix& sum, const Eigen::Ref<const Matrix>& a,
                   const Eigen::Ref<const Matrix>& b, double sign);
/// Adds `sign` a a^T to the lower triangle of `sum`.
void add_outer(Matrix& sum, const Matrix& a, double sign);

/// The leading eigenvectors of a symmetric matrix, each times the root of its eigenvalue.
Matrix compute_principal_components(Matrix symmetric, Index count);
/// Whether the columns are linearly independent, with a margin for rounding.
bool has_full_rank(const Matrix& columns);

Rows make_row_range(Index start, Index end);
/// At most `max_count` of the rows 0 ... size - 1, ascending: one from each of as many equal
/// strata. The offset within a stratum varies, so that the rows do not alias with a sorted grid.
Rows select_evenly_spaced(Index size, Index max_count);

template <class Dense>
Dense take_rows(const Dense& matrix, const Rows& rows) {
  if (matrix.rows() == 0) return matrix;
  Dense selected(static_cast<Index>(rows.size()), matrix.cols());
  for (Index j = 0; j < matrix.cols(); ++j) {
    for (Index i = 0; i < selected.rows(); ++i) selected(i, j) = matrix(rows[i], j);
  }
  return selected;
}

inline std::vector<double> to_std(const Vector& v) { return {v.data(), v.data() + v.size()}; }
inline Vector to_eigen(const std::vector<double>& v) {
  return Eigen::Map<const Vector>(v.data(), static_cast<Index>(v.size()));
}

}  // namespace sonde::gp
