#include "sonde/model/gp/linear_algebra.h"

#include <algorithm>
#include <cmath>
#include <numeric>

// The trailing sizes are Fortran's hidden string lengths. Each routine must also be in
// sonde/blas/routines.h, which limits it to one thread.
extern "C" {
void dpotrf_(const char* uplo, const int* n, double* a, const int* lda, int* info, std::size_t);
void dlauum_(const char* uplo, const int* n, double* a, const int* lda, int* info, std::size_t);
void dtrtri_(const char* uplo, const char* diag, const int* n, double* a, const int* lda, int* info,
             std::size_t, std::size_t);
void dsyev_(const char* job, const char* uplo, const int* n, double* a, const int* lda,
            double* values, double* work, const int* work_size, int* info, std::size_t,
            std::size_t);
}

#include <cmath>
#include <numbers>

#include "sonde/stats/random.h"

namespace sonde::gp {
namespace {

// OpenBLAS inverts blocks of hundreds of rows a column at a time, at a third of the speed of its
// products. NOLINTNEXTLINE(misc-no-recursion)
void invert_by_halves(double* factor, int size, int stride) {
  constexpr int kMinBlockSize = 16;
  if (size <= kMinBlockSize) {
    int info = 0;
    dtrtri_("L", "N", &size, factor, &stride, &info, 1, 1);
    return;
  }
  const int first = (size + kMinBlockSize) / (2 * kMinBlockSize) * kMinBlockSize;
  const int second = size - first;
  double* below = factor + first;
  double* last = below + static_cast<Index>(first) * stride;
  const double one = 1;
  const double minus_one = -1;
  // A solve loses less to rounding than a product with the inverse would.
  dtrsm_("R", "L", "N", "N", &second, &first, &minus_one, factor, &stride, below, &stride);
  invert_by_halves(factor, first, stride);
  invert_by_halves(last, second, stride);
  dtrmm_("L", "L", "N", "N", &second, &first, &one, last, &stride, below, &stride);
}

}  // namespace

bool factorize(Matrix& matrix) {
  const int n = static_cast<int>(matrix.rows());
  if (n == 0) return true;
  int info = 0;
  dpotrf_("L", &n, matrix.data(), &n, &info, 1);
  return info == 0 && matrix.diagonal().allFinite();
}

Matrix compute_cholesky(const Matrix& matrix, double* jitter) {
  for (const double added : {0.0, 1e-14, 1e-11, 1e-8, 1e-5, 1e-2}) {
    Matrix factor = matrix.triangularView<Eigen::Lower>();
    factor.diagonal() *= 1 + added;
    if (!factorize(factor)) continue;
    if (jitter != nullptr) *jitter = std::max(*jitter, added);
    return factor;
  }
  throw NumericalError("a matrix that should be positive definite is not");
}

Matrix copy_lower_triangle(const Matrix& matrix) {
  const Index n = matrix.rows();
  Matrix copy(n, n);
  for (Index j = 0; j < n; ++j) std::copy_n(&matrix(j, j), n - j, &copy(j, j));
  return copy;
}

// For one column, OpenBLAS would take longer to copy the factor than Eigen does to solve.
Matrix solve_lower(const Matrix& factor, Matrix b) {
  const auto lower = factor.triangularView<Eigen::Lower>();
  if (b.size() > 0) b.cols() == 1 ? lower.solveInPlace(b.col(0)) : lower.solveInPlace(b);
  return b;
}

Matrix solve_upper(const Matrix& factor, Matrix b) {
  const auto upper = factor.transpose().triangularView<Eigen::Upper>();
  if (b.size() > 0) b.cols() == 1 ? upper.solveInPlace(b.col(0)) : upper.solveInPlace(b);
  return b;
}

Matrix invert_factor(Matrix factor) {
  const int n = static_cast<int>(factor.rows());
  if (n > 0) invert_by_halves(factor.data(), n, n);
  return factor;
}

Matrix compute_inverse_from_root(Matrix root) {
  const int n = static_cast<int>(root.rows());
  int info = 0;
  if (n > 0) dlauum_("L", &n, root.data(), &n, &info, 1);
  return root;
}

Vector compute_diagonal_from_root(const Matrix& root) {
  const Index n = root.rows();
  Vector diagonal(n);
  for (Index j = 0; j < n; ++j) diagonal[j] = root.col(j).tail(n - j).squaredNorm();
  return diagonal;
}

Matrix crossprod(const Eigen::Ref<const Matrix>& a, const Eigen::Ref<const Matrix>& b) {
  if (a.size() == 0 || b.size() == 0) return Matrix::Zero(a.cols(), b.cols());
  return a.transpose() * b;
}

void add_crossprod(Matrix& sum, const Eigen::Ref<const Matrix>& a,
                   const Eigen::Ref<const Matrix>& b, double sign) {
  if (a.size() > 0 && b.size() > 0) sum.noalias() += sign * a.transpose() * b;
}

Matrix gram(const Matrix& a) {
  Matrix lower = Matrix::Zero(a.cols(), a.cols());
  add_outer(lower, a.transpose(), 1);
  return lower.selfadjointView<Eigen::Lower>();
}

void add_outer(Matrix& sum, const Matrix& a, double sign) {
  if (a.size() == 0) return;
  // Eigen's rankUpdate reaches dsyrk only for some expressions.
  int n = static_cast<int>(a.rows());
  int k = static_cast<int>(a.cols());
  const double one = 1;
  dsyrk_("L", "N", &n, &k, &sign, a.data(), &n, &one, sum.data(), &n);
}

Matrix compute_principal_components(Matrix symmetric, Index count) {
  const int n = static_cast<int>(symmetric.rows());
  const int work_size = 8 * n;
  Vector values(n);
  Vector work(work_size);
  int info = 0;
  dsyev_("V", "L", &n, symmetric.data(), &n, values.data(), work.data(), &work_size, &info, 1, 1);
  if (info != 0) throw NumericalError("an eigendecomposition did not converge");
  Matrix components = Matrix::Zero(n, count);
  for (Index j = 0; j < std::min<Index>(count, n); ++j) {
    components.col(j) = symmetric.col(n - 1 - j) * std::sqrt(std::max(values[n - 1 - j], 0.0));
  }
  return components;
}

bool has_full_rank(const Matrix& columns) {
  Matrix factor = gram(columns);
  const Vector lengths = factor.diagonal().cwiseSqrt();
  return factorize(factor) && (factor.diagonal().array() > 1e-6 * lengths.array()).all();
}

Rows make_row_range(Index start, Index end) {
  Rows rows(end - start);
  std::iota(rows.begin(), rows.end(), start);
  return rows;
}

PivotedCholesky compute_pivoted_cholesky(const Vector& diagonal, Index max_rank,
                                         const std::function<Vector(Index)>& compute_column) {
  constexpr double kResidualTolerance = 1e-9;
  Random random(0);
  Vector residual = diagonal;
  Matrix factor(diagonal.size(), max_rank);
  Rows pivots;
  for (Index k = 0; k < max_rank && residual.sum() > 0; ++k) {
    double draw = random.uniform() * residual.sum();
    Index pivot = 0;
    for (Index i = 0; i < residual.size() && draw > 0; draw -= residual[i++]) {
      if (residual[i] > 0) pivot = i;
    }
    factor.col(k) = compute_column(pivot);
    if (k > 0) factor.col(k) -= factor.leftCols(k) * Vector(factor.row(pivot).head(k));
    factor.col(k) /= std::sqrt(residual[pivot]);
    residual -= factor.col(k).cwiseAbs2();
    residual[pivot] = 0;
    residual = (residual.array() > kResidualTolerance * diagonal.array()).select(residual, 0.0);
    pivots.push_back(pivot);
  }
  return {factor.leftCols(std::ssize(pivots)), pivots};
}

Rows select_evenly_spaced(Index size, Index max_count) {
  Rows rows = make_row_range(0, std::min(size, max_count));
  const Index count = std::ssize(rows);
  for (Index& row : rows) {
    const Index start = row * size / count;
    const Index end = (row + 1) * size / count;
    const auto width = static_cast<double>(end - start);
    row = start +
          static_cast<Index>(width * std::fmod(static_cast<double>(row) * std::numbers::phi, 1.0));
  }
  return rows;
}

}  // namespace sonde::gp
