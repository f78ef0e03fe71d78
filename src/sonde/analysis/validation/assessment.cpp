#include "sonde/analysis/validation/assessment.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/analysis/number_format.h"
#include "sonde/analysis/validation/diagnostic_failures.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

/// A part of a variance, or of the region, is negligible below this fraction.
constexpr double kMinorFraction = 0.2;

/// Whether a few distant points account for nearly all the variance, which inflates R^2. For normal
/// values this effective count is a third of their number.
bool is_variance_dominated_by_few(std::span<const CheckedPoint> points) {
  Eigen::ArrayXd values(points.size());
  std::ranges::transform(points, values.begin(), &CheckedPoint::observed);
  values = (values - values.mean()) / (values.maxCoeff() - values.minCoeff());
  return square(values.square().sum()) / values.square().square().sum() <
         std::min<double>(kMinSampleSize, static_cast<double>(points.size()) / 10);
}

/// Whether the checked points show that the model explains little of what noise leaves to explain.
bool explains_little(const Validation& validation) {
  const ErrorSummary& errors = validation.errors;
  if (errors.rmse <= 0) return false;
  const double noise = std::min(validation.noise_rmse, errors.rmse);
  const double attainable = 1 - (1 - errors.r2) * square(noise / errors.rmse);
  // Where noise dominates, its estimate is too coarse for this comparison.
  return errors.r2 <= 0 || (attainable > 0.5 && errors.r2 < (1 - kMinorFraction) * attainable);
}

ValidationAssessment conclude(const Validation& validation, const Space& space,
                              std::span<const DiagnosticFailure> failures) {
  using enum ValidationStatus;
  using enum ValidationCause;
  const Diagnostics& diagnostics = validation.diagnostics;
  const RegionSummary& region = diagnostics.region;
  const std::string inspect =
      "Look for a jump, a spike or bad runs at the worst points, and add runs near them.";
  if (!diagnostics.anomalies.empty()) {
    const auto has_anomaly = [&](AnomalyKind kind) {
      return std::ranges::count(diagnostics.anomalies, kind, &Anomaly::kind) > 0;
    };
    if (has_anomaly(AnomalyKind::constant))
      return {unknown, data, "The output is constant, so there is nothing to judge the model by."};
    if (has_anomaly(AnomalyKind::single_path))
      return {unknown, data, "Do not rely on the model: it describes one sample path."};
    return {outliers, data,
            has_anomaly(AnomalyKind::outlier)
                ? "Do not rely on the model until its outlier runs are checked."
                : "Do not rely on the model until a segment of its runs is checked."};
  }
  if (!failures.empty() && failures[0].p_value < kRejectionLevel) {
    return {overconfident,
            wrong_model,
            fmt::format("The model is wrong: its error bars are too narrow{}.",
                        failures[0].region.description),
            {inspect}};
  }
  if (!diagnostics.warnings.empty())
    return {unknown, wrong_model, "Do not rely on the model: its fit met numerical trouble."};
  if (validation.errors.points < kMinSampleSize)
    return {unknown, too_few_runs, "There are too few points to check the model."};
  // A combination of levels may be unpredictable by leave-one-out, yet well estimated from its own
  // runs. The points of a quantile or an sd are those of the mean.
  const bool shows_accuracy =
      validation.statistic.is_average() &&
      (validation.held_out || !std::ranges::all_of(space.factors, &Factor::is_qualitative));
  // Noise does not make the errors 1.4 times the standard deviation of the means.
  if (shows_accuracy && validation.errors.r2 < -1)
    return {rough,
            wrong_model,
            "The model is wrong: it predicts worse than the plain average.",
            {inspect}};
  if (!failures.empty()) {
    return {unknown,
            wrong_model,
            fmt::format("The model may be wrong: its error bars are not confirmed{}.",
                        failures[0].region.description),
            {"More runs, some of them replications, would settle it."}};
  }
  if (!validation.statistic.caveat.empty())
    return {unknown, too_few_runs, "There are too few runs for so small a probability."};
  if ((shows_accuracy && explains_little(validation)) || region.error_fraction > kMinorFraction) {
    if (!(region.max_signal_fraction < kMinorFraction)) {
      return {rough,
              too_few_runs,
              "There are too few runs: the model is still rough.",
              {"More runs would sharpen it."}};
    }
    return {rough,
            weak_factors,
            "The factors hardly matter beside the noise.",
            {fmt::format("As far as these runs resolve, they cause at most {} of the variation. "
                         "Wider ranges or longer runs may show more.",
                         format_percent(region.max_signal_fraction))}};
  }
  if (const std::size_t count = std::max(validation.outliers, diagnostics.refit_outliers.size())) {
    return {outliers,
            wrong_model,
            fmt::format("The model is wrong near {}; elsewhere no check objects.",
                        format_count(count, "point")),
            {inspect}};
  }
  if (diagnostics.unreplicated && is_variance_dominated_by_few(validation.points)) {
    return {unknown,
            too_few_runs,
            "There are too few runs: the model's largest feature rests on a few single ones.",
            {"Run the most extreme points again, and add some near them."}};
  }
  if (region.disputed_fraction > kMinorFraction) {
    return {unknown,
            too_few_runs,
            fmt::format("There are too few runs: models that fit them equally well disagree over "
                        "{} of the region.",
                        format_percent(region.disputed_fraction)),
            {fmt::format("Add runs near {}.", space.describe(region.most_disputed))}};
  }
  if (!validation.statistic.is_average())
    return {good, none, "The model can be trusted: its error bars hold."};
  return {good, none,
          !shows_accuracy ? "Each setting is estimated from its own runs, and its error bars hold."
          : diagnostics.unreplicated
              ? "The model predicts well, though no replications check its noise."
              : "The model can be trusted: it predicts well, and its error bars hold."};
}

std::string describe_accuracy(const Validation& validation) {
  const ErrorSummary& errors = validation.errors;
  const bool top_only = errors.points < validation.points.size();
  const std::string points =
      format_count(errors.points, "point") + (top_only ? " of the highest fidelity" : "");
  const std::string text = fmt::format(
      "Predicting {}, it errs by {} (RMSE) and explains {} of the differences between them",
      validation.held_out ? points + " of the test file" : "each of " + points + " from the others",
      format_rounded(errors.rmse), errors.r2 > 0 ? format_percent(errors.r2) : "none");
  if (!(square(validation.noise_rmse / errors.rmse) > kMinorFraction)) return text + ".";
  return text + fmt::format("; by its estimate, noise alone would give an error of {}.",
                            format_rounded(validation.noise_rmse));
}

std::string describe_worst(const Validation& validation, const Space& space,
                           std::span<const std::string> fidelities) {
  const std::vector<Location>& missed = validation.diagnostics.refit_outliers;
  if (validation.outliers == 0 && !missed.empty()) {
    return fmt::format(
        "Fitted again without them, it misses {} by more than chance allows, the worst at {}.",
        format_count(missed.size(), "point"), describe_location(missed[0], space, fidelities));
  }
  std::vector<std::string> named;
  for (std::size_t k = 0; k < std::clamp<std::size_t>(validation.outliers, 1, 3); ++k) {
    const CheckedPoint& point = validation.points[validation.worst[k]];
    named.push_back(fmt::format("at {}, where the runs gave {} and the model {}",
                                describe_location(point.location, space, fidelities),
                                format_to_uncertainty(point.observed, point.sd),
                                format_to_uncertainty(point.predicted, point.sd)));
  }
  if (validation.outliers == 0) return "The largest error is " + named[0] + ".";
  return fmt::format("{} {} further off than chance allows{} {}.",
                     format_count(validation.outliers, "point"),
                     validation.outliers == 1 ? "is" : "are",
                     validation.outliers > named.size() ? ", the worst" : ":", join(named, "; "));
}

/// With `has_failed`, it leaves out the sentences that would suggest a sound model.
std::vector<std::string> describe_errors(const Validation& validation, const Space& space,
                                         std::span<const std::string> fidelities, bool has_failed) {
  if (validation.points.empty()) return {};
  const bool is_wide =
      !has_failed && validation.errors.standardized_rms * square(kErrorTolerance) < 1;
  std::vector<std::string> sentences{
      describe_accuracy(validation),
      fmt::format("Its 95% intervals hold {} of them{}{}.",
                  format_percent(validation.errors.coverage),
                  is_wide ? ", and may be wider than they need be" : "",
                  is_wide && validation.held_out && validation.noise_rmse > 0
                      ? " (if the file holds true means with no noise, add --exact)"
                      : "")};
  if (const auto& check = validation.mahalanobis; check && check->degrees_of_freedom > 0) {
    sentences.push_back(fmt::format(
        "Taken together the errors have a Mahalanobis distance of {}, where about {} is expected.",
        format_rounded(check->distance), check->degrees_of_freedom));
  }
  sentences.push_back(describe_worst(validation, space, fidelities));
  for (const IntervalCheck& check : validation.diagnostics.interval_checks) {
    if (!has_failed && check.region == ValidationRegion::everywhere &&
        (check.method == ValidationMethod::forecasts ||
         check.method == ValidationMethod::cross_validation))
      sentences.push_back(describe_check(check));
  }
  if (validation.diagnostics.unreplicated) {
    sentences.emplace_back(
        "With no replications, noise and misfit cannot be told apart; run some points again to "
        "separate them.");
  }
  return sentences;
}

}  // namespace

ValidationAssessment assess_validation(const Validation& validation, const Space& space,
                                       std::span<const std::string> fidelities) {
  if (validation.statistic.kind == Statistic::Kind::exact) {
    return {ValidationStatus::good, {}, "It is a formula of the factors alone, and is exact."};
  }
  const std::vector<DiagnosticFailure> failures = find_failures(validation);
  ValidationAssessment assessment = conclude(validation, space, failures);
  std::vector<std::string>& reasons = assessment.reasons;
  for (const Anomaly& anomaly : validation.diagnostics.anomalies) reasons.push_back(anomaly.text);
  std::ranges::copy(validation.diagnostics.warnings, std::back_inserter(reasons));
  for (const DiagnosticFailure& failure : failures) {
    reasons.push_back(failure.text);
    assessment.inflation = std::max(assessment.inflation, failure.error_ratio);
  }
  if (!validation.statistic.caveat.empty()) reasons.push_back(validation.statistic.caveat);
  // So far the problems are only the advice, which comes last.
  const std::vector<std::string> advice = assessment.problems;
  assessment.problems.insert(assessment.problems.begin(), reasons.begin(), reasons.end());

  if (const auto& check = validation.distribution; check && failures.empty()) {
    const auto misfit = find_quantile_misfit(*check);
    reasons.push_back(misfit
                          ? misfit->text + " That concerns its quantiles and draws, not its mean."
                          : describe_agreement(*check));
  }
  if (!validation.statistic.is_average())
    reasons.emplace_back("The rest is of the model of its runs' mean, on which it rests.");
  std::ranges::move(describe_errors(validation, space, fidelities, !failures.empty()),
                    std::back_inserter(reasons));
  std::ranges::copy(advice, std::back_inserter(reasons));
  std::erase(reasons, "");
  return assessment;
}

ModelPtr inflate_model(const ModelPtr& model, double factor) {
  if (factor == 1) return model;
  if (model->unit() != 1)
    return multiply_by_unit(inflate_model(model->parts().scaled, factor), model->unit());
  ModelParts parts = model->parts();
  parts.transform.inflation = [factor, own = parts.transform.inflation](const Location& location,
                                                                        double mean) {
    return factor * (own ? own(location, mean) : 1);
  };
  return std::make_shared<FittedModel>(std::move(parts));
}

std::string describe_location(const Location& location, const Space& space,
                              std::span<const std::string> fidelities) {
  const std::string point = space.describe(location.point);
  return fidelities.size() < 2 ? point : point + " (" + fidelities[location.fidelity] + ")";
}

std::vector<std::string> describe_model(const ModelSummary& summary) {
  std::vector<std::string> sentences;
  if (summary.structures.size() < 2) {
    sentences.push_back(fmt::format("The model: {}.", summary.description));
  } else {
    const StructureWeight& first = summary.structures[0];
    const StructureWeight& second = summary.structures[1];
    sentences.push_back(fmt::format("The data favour this structure, with {} of the weight: {}.",
                                    format_percent(first.weight), first.description));
    if (second.weight >= 0.1) {
      sentences.push_back(
          fmt::format("Next, with {}: {}.", format_percent(second.weight), second.description));
    }
  }
  sentences.insert(sentences.end(), summary.notes.begin(), summary.notes.end());
  return sentences;
}

}  // namespace sonde
