// Checks the predicted distribution of single runs against out-of-sample runs.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sonde/analysis/validation/diagnostics.h"

namespace sonde {

/// The fraction of some runs that fell below a predicted quantile, or in which an event happened.
struct FrequencyCheck {
  /// "everywhere", or the third of the runs whose prediction is "low", "middle" or "high".
  std::string_view subset;
  double runs = 0;
  double expected = 0;
  double observed = 0;
  /// The probability of a difference as large, if the model is right.
  double p_value = 1;
};

struct DistributionCheck {
  /// Below the quantiles from 0.05 to 0.95.
  std::vector<FrequencyCheck> quantile_checks;
  /// Below the output's own quantile, or of its own event; empty for other outputs.
  std::vector<FrequencyCheck> statistic_checks;
  bool of_event = false;
};

/// Checks on `test`, which has the same output as the model's dataset, or else by leave-one-out.
/// Empty for a deterministic output.
std::optional<DistributionCheck> check_distribution(const Space& space, const FittedModel& model,
                                                    const Dataset* test);

/// The worst significant deviation. Its p-value allows for the number of checks.
std::optional<DiagnosticFailure> find_quantile_misfit(const DistributionCheck& check);
std::optional<DiagnosticFailure> find_statistic_misfit(const DistributionCheck& check);
/// The observed frequencies, in whole sentences.
std::string describe_agreement(const DistributionCheck& check);

}  // namespace sonde
