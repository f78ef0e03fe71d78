// Diagnostics beyond leave-one-out. A model that absorbs its lack of fit into the noise passes
// leave-one-out, so it is also tested on out-of-sample runs and against pure error. See
// docs/analysis.md.
#pragma once

#include <string>
#include <vector>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/analysis/validation/thresholds.h"
#include "sonde/policy/options.h"
#include "sonde/policy/study_context.h"

namespace sonde {

enum class ValidationMethod {
  forecasts,         ///< The recent runs, against what was stored before they were made.
  cross_validation,  ///< Folds of the points, against models that were estimated again without
                     ///< them.
  leave_one_out,     ///< Each point, against the others.
  replications,      ///< Each replicated point's mean against the fit, by its own runs' scatter.
};
inline constexpr auto kValidationMethods = std::to_array<Named<ValidationMethod>>({
    {"forecasts", ValidationMethod::forecasts},
    {"cross_validation", ValidationMethod::cross_validation},
    {"leave_one_out", ValidationMethod::leave_one_out},
    {"replications", ValidationMethod::replications},
});

/// The calibration of the intervals by one method in one region.
struct IntervalCheck {
  ValidationMethod method = ValidationMethod::forecasts;
  ValidationRegion region = ValidationRegion::everywhere;
  std::size_t points = 0;
  /// The fraction of the errors inside their 95% intervals.
  double coverage = kNaN;
  /// The RMS standardised error; 1 if the model is calibrated.
  double error_ratio = kNaN;
  /// The probability of a size as large, if the model is right.
  double p_value = 1;
  /// The largest error, in standard deviations.
  double max_score = 0;
};

/// The fitted noise compared with the pure error of the replications, in one region.
struct NoiseCheck {
  ValidationRegion region = ValidationRegion::everywhere;
  double degrees_of_freedom = 0;
  /// The ratio of the standard deviations, fitted over observed.
  double excess = kNaN;
  /// The probability of an excess as large, if the model is right.
  double p_value = 1;
};

/// The pooled runs of one quintile of the design points, ranked by fitted mean. Pooling reveals a
/// shared bias that noise hides at each point.
struct BandCheck {
  /// Averages over the runs.
  double fitted = 0;
  double observed = 0;
  double runs = 0;
  /// Their difference in the model's standard errors.
  double error_ratio = kNaN;
  /// The probability of a difference as large from the runs' own scatter.
  double p_value = 1;
};

struct DiagnosticFailure {
  double p_value = 1;
  /// The errors over what was allowed for them.
  double error_ratio = 1;
  /// A whole sentence.
  std::string text;
  ValidationRegion region = ValidationRegion::everywhere;
};

/// The posterior over the whole region, where no runs check it.
struct RegionSummary {
  /// The fraction of the output's variance over the region that is posterior variance.
  double error_fraction = kNaN;
  /// An upper confidence limit of the fraction of the runs' variance that the factors cause.
  double max_signal_fraction = kNaN;
  /// The fraction of the region where most posterior variance is between the model's components.
  double disputed_fraction = 0;
  Point most_disputed;
};

struct Diagnostics {
  RegionSummary region;
  std::vector<IntervalCheck> interval_checks;
  std::vector<NoiseCheck> noise_checks;
  std::vector<BandCheck> band_checks;
  /// The model has noise, and too few runs share a point to check it.
  bool unreplicated = false;
  /// Points whose cross-validation error suggests missing structure, largest first.
  std::vector<Location> refit_outliers;
  std::vector<Anomaly> anomalies;
  /// The warnings of the model's summary.
  std::vector<std::string> warnings;
};

/// The diagnostics that need no validation: anomalous runs, fit warnings and the region's summary.
Diagnostics collect_warnings(const StudyContext& context, std::size_t output);

/// All of it, for the highest fidelity that has runs.
Diagnostics compute_diagnostics(const StudyContext& context, const Goal& goal, std::size_t output);

}  // namespace sonde
