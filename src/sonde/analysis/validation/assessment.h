// The validation status of a model, with its explanation.
#pragma once

#include "sonde/analysis/validation/validation.h"
#include "sonde/base/named.h"

namespace sonde {

enum class ValidationStatus {
  good,           ///< It predicts well, and its error bars hold.
  outliers,       ///< Some points or runs stand out.
  rough,          ///< It explains little of what varies.
  overconfident,  ///< Its errors are larger than its error bars say.
  unknown,        ///< The evidence is too thin, or too mixed, to tell.
};
inline constexpr auto kValidationStatuses = std::to_array<Named<ValidationStatus>>({
    {"good", ValidationStatus::good},
    {"outliers", ValidationStatus::outliers},
    {"rough", ValidationStatus::rough},
    {"overconfident", ValidationStatus::overconfident},
    {"unknown", ValidationStatus::unknown},
});

/// Why the status is not `good`.
enum class ValidationCause { none, too_few_runs, weak_factors, wrong_model, data };
inline constexpr auto kValidationCauses = std::to_array<Named<ValidationCause>>({
    {"none", ValidationCause::none},
    {"too_few_runs", ValidationCause::too_few_runs},
    {"weak_factors", ValidationCause::weak_factors},
    {"wrong_model", ValidationCause::wrong_model},
    {"data", ValidationCause::data},
});

struct ValidationAssessment {
  ValidationStatus status = ValidationStatus::unknown;
  ValidationCause cause = ValidationCause::none;
  /// One sentence.
  std::string headline;
  /// What is wrong and what to do, in whole sentences; empty if the status is `good`.
  std::vector<std::string> problems;
  /// Those, with the evidence and the worst points.
  std::vector<std::string> reasons;
  /// The largest error ratio of a failed check, or 1. Answers are widened by it.
  double inflation = 1;
};

/// `fidelities` holds their names, and is empty if there is only one.
ValidationAssessment assess_validation(const Validation& validation, const Space& space,
                                       std::span<const std::string> fidelities);

/// `model`, with its standard errors and intervals multiplied by `factor`.
ModelPtr inflate_model(const ModelPtr& model, double factor);

/// "rate = 1.5, rule = fifo", and then "(short)" if there are fidelities.
std::string describe_location(const Location& location, const Space& space,
                              std::span<const std::string> fidelities);

/// The best-supported structure, and the notes on the fit.
std::vector<std::string> describe_model(const ModelSummary& summary);

}  // namespace sonde
