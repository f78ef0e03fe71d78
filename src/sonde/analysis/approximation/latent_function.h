// The function of a CrossProblem on the scale on which it is approximated.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "sonde/analysis/approximation/polynomial.h"

namespace sonde {

/// A tensor train has errors of one size everywhere, so the link is chosen to make the check
/// points' scales most nearly equal: it is a variance-stabilizing transformation.
class LatentFunction {
 public:
  /// `problem` must outlive this, and its check values must not all be equal.
  explicit LatentFunction(const CrossProblem& problem);

  /// From now on evaluates a polynomial that is fitted to the check points, with the link that
  /// suits it best, and counts evaluations from zero. Returns its error, as in CrossResult.
  double replace_by_polynomial(double tolerance);

  Eigen::VectorXd evaluate(std::span<const Point> points);
  /// The latent error of an approximate `value` at a check point, in units of its scale.
  double compute_latent_error(Eigen::Index check, double value) const;
  double evaluation_count() const { return evaluation_count_; }

  /// The value and the scale at each check point.
  const Eigen::ArrayXd& values() const { return checks_.values; }
  const Eigen::ArrayXd& scales() const { return checks_.scales; }
  /// The error of constant size for which the scaled errors have a root mean square of 1.
  double get_typical_scale() const { return checks_.get_typical_scale(); }

  /// A train with the link and no cores, whose limits lie beyond every value evaluated so far.
  TensorTrain make_empty_train() const;

 private:
  struct Checks {
    Eigen::ArrayXd values, scales;

    double get_typical_scale() const;
    /// The standard deviation of the values, in units of the typical scale.
    double compute_dynamic_range() const;
  };

  Checks transform_checks(const ValueLink& link) const;

  const CrossProblem& problem_;
  /// The candidates; the identity is first.
  std::vector<ValueLink> links_;
  ValueLink link_;
  std::optional<ChebyshevSeries> polynomial_;
  Checks checks_;
  double min_value_ = 0;
  double max_value_ = 0;
  double evaluation_count_ = 0;
};

}  // namespace sonde
