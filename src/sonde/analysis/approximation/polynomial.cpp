#include "sonde/analysis/approximation/polynomial.h"

#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace sonde {
namespace {

constexpr Eigen::Index kMaxDegree = 24;
/// A coefficient of this many times the values' size costs as much as errors of the tolerance. The
/// penalty determines collinear terms, and limits the polynomial away from the points.
constexpr double kCoefficientScale = 30;

}  // namespace

ChebyshevSeries::ChebyshevSeries(const CrossProblem& problem, const Eigen::ArrayXd& values,
                                 const Eigen::ArrayXd& scales, double tolerance,
                                 std::size_t max_term_count)
    : factors_(problem.factors) {
  const Eigen::Index count = values.size();
  const double ridge = tolerance * std::sqrt(count / values.square().mean()) / kCoefficientScale;
  for (std::vector<Term> kept(1); error_ > tolerance && terms_.size() < max_term_count;) {
    extend_terms(kept, max_term_count);
    const Eigen::Index size = std::ssize(terms_);
    Eigen::MatrixXd system = Eigen::MatrixXd::Zero(count + size, size + 1);
    for (Eigen::Index i = 0; i < count; ++i) {
      system.row(i).head(size) = compute_basis(problem.checks[i].point) / scales[i];
      system(i, size) = values[i] / scales[i];
    }
    system.bottomRows(size).diagonal().setConstant(ridge);
    const Eigen::HouseholderQR<Eigen::MatrixXd> qr(system);
    Eigen::MatrixXd inverse = Eigen::MatrixXd::Identity(size, size);
    qr.matrixQR().topLeftCorner(size, size).triangularView<Eigen::Upper>().solveInPlace(inverse);
    coefficients_ = inverse * qr.matrixQR().col(size).head(size);
    error_ = std::abs(qr.matrixQR()(size, size)) / std::sqrt(count);
    if (terms_.size() == kept.size()) break;

    // Keeps the half of the new terms whose removal would add most to the squared error.
    const Eigen::ArrayXd importance =
        coefficients_.array().abs() / inverse.rowwise().norm().array();
    std::vector<Eigen::Index> added(terms_.size() - kept.size());
    std::iota(added.begin(), added.end(), std::ssize(kept));
    std::ranges::stable_sort(added, std::greater(), [&](Eigen::Index k) { return importance[k]; });
    added.resize((added.size() + 1) / 2);
    for (const Eigen::Index k : added) kept.push_back(terms_[k]);
  }
}

void ChebyshevSeries::extend_terms(const std::vector<Term>& parents, std::size_t max_term_count) {
  terms_ = parents;
  std::set<Term> known(parents.begin(), parents.end());
  for (const Term& parent : parents) {
    for (std::size_t j = 0; j < factors_.size() && terms_.size() < max_term_count; ++j) {
      const Eigen::Index degree = std::ranges::count(parent, j) + 1;
      if (degree > kMaxDegree || static_cast<double>(degree) >= factors_[j].value_count()) continue;
      Term term = parent;
      term.insert(std::ranges::upper_bound(term, j), j);
      if (known.insert(term).second) terms_.push_back(std::move(term));
    }
  }
}

Eigen::VectorXd ChebyshevSeries::compute_basis(const Point& point) const {
  Eigen::MatrixXd table(kMaxDegree + 1, factors_.size());
  for (Eigen::Index j = 0; j < table.cols(); ++j) {
    const Factor& factor = factors_[j];
    const double x = factor.is_qualitative() ? (2 * point[j] + 1) / factor.value_count() - 1
                                             : 2 * factor.to_unit(point[j]) - 1;
    table(0, j) = 1;
    table(1, j) = x;
    for (Eigen::Index k = 2; k <= kMaxDegree; ++k) {
      table(k, j) = 2 * x * table(k - 1, j) - table(k - 2, j);
    }
  }
  Eigen::VectorXd basis = Eigen::VectorXd::Ones(std::ssize(terms_));
  for (Eigen::Index k = 0; k < basis.size(); ++k) {
    for (auto first = terms_[k].begin(); first != terms_[k].end();) {
      const auto last = std::upper_bound(first, terms_[k].end(), *first);
      basis[k] *= table(last - first, static_cast<Eigen::Index>(*first));
      first = last;
    }
  }
  return basis;
}

}  // namespace sonde
