// The result of one repeat of one method, from which all tables and plots are made.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "sonde/experiment/metrics.h"

namespace sonde::experiment {

/// The journal stores these by number.
enum class Curve {
  truth = 0,  ///< Of each output at one point.
  mean = 1,   ///< These two are at the check points.
  se = 2,
  point_factor = 3,  ///< These four are at the design points.
  point_fidelity = 4,
  point_mean = 5,
  point_runs = 6,
  step_cost = 7,  ///< These two follow the fits of an adaptive design.
  step_rmse = 8,
  profile_lengthscale = 9,  ///< These two are a likelihood profile.
  profile_likelihood = 10,
  lower = 11,  ///< The ends of the 95% intervals at the check points.
  upper = 12,
  profile_penalty = 13,  ///< Along profile_lengthscale.
};

struct Record {
  /// The error message, if the method failed.
  std::string failure;
  std::map<Quantity, double> values;
  /// By kind, output and factor.
  std::map<std::array<std::size_t, 3>, std::vector<double>> curves;

  std::vector<double>& get_curve(Curve kind, std::size_t output = 0, std::size_t factor = 0) {
    return curves[{static_cast<std::size_t>(kind), output, factor}];
  }
  /// Empty if it was not recorded.
  std::vector<double> copy_curve(Curve kind, std::size_t output = 0, std::size_t factor = 0) const {
    const auto found = curves.find({static_cast<std::size_t>(kind), output, factor});
    return found == curves.end() ? std::vector<double>() : found->second;
  }
};

/// The results of one setting.
struct SettingRecords {
  /// By output and check point.
  std::vector<std::vector<double>> truth;
  /// By method and repeat.
  std::vector<std::vector<Record>> repeats;
};

}  // namespace sonde::experiment
