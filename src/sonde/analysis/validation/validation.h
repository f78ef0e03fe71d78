// How well a model predicts held-out points. docs/analysis.md explains it.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "sonde/analysis/validation/diagnostics.h"
#include "sonde/analysis/validation/distribution_check.h"
#include "sonde/model/model.h"

namespace sonde {

/// The mean of the runs at one point, beside its prediction.
struct CheckedPoint {
  Location location;
  int runs = 0;
  double observed = 0;
  double predicted = 0;
  /// Of their difference: from the model's uncertainty and from the noise in the observed mean.
  double sd = 0;
  /// See LooPrediction::normal_score.
  double normal_score = kNaN;

  /// Standard normal if the model is right.
  double standardized() const {
    if (!std::isnan(normal_score)) return normal_score;
    return sd > 0 ? (observed - predicted) / sd : 0;
  }
};

struct ErrorSummary {
  std::size_t points = 0;
  double rmse = kNaN;
  double max_error = kNaN;
  double r2 = kNaN;
  /// The fraction of the points inside their 95% intervals.
  double coverage = kNaN;
  /// The root mean square of the standardised residuals; 1 if the error bars are the right size.
  double standardized_rms = kNaN;
};

/// The test of Bastos and O'Hagan (2009), which allows for the correlation between errors.
struct MahalanobisCheck {
  /// Squared. If the model is right it is chi-squared, with a mean of `degrees_of_freedom`.
  double distance = 0;
  int degrees_of_freedom = 0;
  /// Two-sided.
  double p_value = 1;
  /// The errors made independent, in the order of the pivoted Cholesky factor.
  std::vector<double> whitened;
};

struct Validation {
  /// Whether the points came from a test set, and not from leaving one out.
  bool held_out = false;
  std::vector<CheckedPoint> points;
  /// Over a whole test set; when leaving one out, over the highest fidelity that has points.
  ErrorSummary errors;
  /// The part of errors.rmse that noise in the observed means would cause under a perfect model.
  double noise_rmse = 0;
  std::vector<ErrorSummary> by_fidelity;
  /// The size that any standardised residual passes with a probability of 5%, by Bonferroni.
  double outlier_bound = kInfinity;
  std::size_t outliers = 0;
  /// Indices into `points`: the few with the largest standardised residuals, worst first.
  std::vector<std::size_t> worst;
  /// These need a test set. The score is the mean over its runs of -(y - mean)^2 / s^2 - ln s^2,
  /// with s^2 the predicted variance of one run; higher is better.
  std::optional<MahalanobisCheck> mahalanobis;
  std::optional<double> score;
  /// Empty unless the study's runs were available.
  Diagnostics diagnostics;
  std::optional<DistributionCheck> distribution;
  /// For a quantile or an sd, the points and the evidence are those of the mean of its runs.
  Statistic statistic;
};

/// Leaves out points that cannot be predicted without themselves, such as a sample's only one.
Validation validate_leave_one_out(const Space& space, const FittedModel& model);

/// That, and all the evidence that the study holds about one of its outputs.
Validation validate_study(const StudyContext& context, const Goal& goal, std::size_t output);

/// Whether a constraint on a probability says that its less likely outcome is rare.
inline bool bounds_rare_event(const Constraint& limit) {
  return limit.bound > 0 && limit.bound < 1 && limit.is_upper_bound == (limit.bound < 0.5);
}

struct TestOptions {
  /// The test values are true means, with no noise.
  bool exact = false;
  /// The Mahalanobis check takes cubic time, so it looks at no more points than this.
  std::size_t joint_points = 1000;
};

Validation validate_on_test(const Space& space, const FittedModel& model, const Dataset& test,
                            const TestOptions& options = {});

/// That for one of a study's outputs, with the warnings about it and the check of its distribution.
Validation validate_study_on_test(const StudyContext& context, std::size_t output,
                                  const Dataset& test, const TestOptions& options);

}  // namespace sonde
