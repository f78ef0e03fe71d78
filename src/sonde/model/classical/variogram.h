// Fitting a covariance by least squares, as geostatistics does (Kleijnen 2007, section 2).
#pragma once

#include <memory>
#include <vector>

#include "sonde/model/gp/covariance.h"

namespace sonde::gp {

/// Squared error between half the squared difference of each pair of means and its expectation. The
/// trend is first removed by ordinary least squares.
class VariogramLoss {
 public:
  /// Only pairs within one of `subsets` are used.
  VariogramLoss(std::shared_ptr<const CovarianceModel> model, const Observations& data,
                const std::vector<Rows>& subsets);

  double operator()(const Vector& parameter_values, Vector& gradient) const;
  double value(const Vector& parameter_values) const;

 private:
  std::shared_ptr<const CovarianceModel> model_;
  std::vector<Observations> subsets_;
};

}  // namespace sonde::gp
