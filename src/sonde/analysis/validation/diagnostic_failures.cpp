#include "sonde/analysis/validation/diagnostic_failures.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "sonde/analysis/number_format.h"
#include "sonde/stats/distributions.h"

namespace sonde {
namespace {

// Scores are clipped at the outlier bound, so that one outlier does not reject the whole model.
DiagnosticFailure check_all_points(const Validation& validation) {
  const auto count = static_cast<double>(validation.errors.points);
  double sum = 0;
  // Those of the highest fidelity come last.
  for (const CheckedPoint& point : std::span(validation.points).last(validation.errors.points))
    sum += square(std::min(std::abs(point.standardized()), validation.outlier_bound));
  return {1 - chi_squared_cdf(sum, count), std::sqrt(sum / count),
          fmt::format("Its errors are about {} times as large as its intervals allow for.",
                      format_rounded(validation.errors.standardized_rms, 2))};
}

std::string describe_band(const BandCheck& band) {
  const double shift = std::abs(band.observed - band.fitted);
  return fmt::format("Where it predicts about {}, {} average {}, which is {} standard errors away.",
                     format_to_uncertainty(band.fitted, shift), format_count(band.runs, "run"),
                     format_to_uncertainty(band.observed, shift),
                     format_rounded(band.error_ratio, 2));
}

}  // namespace

std::string describe_check(const IntervalCheck& check) {
  const std::string points = format_count(static_cast<double>(check.points), "point");
  const std::string_view region = check.region.description;
  if (check.method == ValidationMethod::replications) {
    return fmt::format(
        "It misses the means of {} with replications{} by {} times what the scatter of their own "
        "runs allows.",
        points, region, format_rounded(check.error_ratio, 2));
  }
  const std::string what =
      check.method == ValidationMethod::forecasts
          ? fmt::format("Of the last {} forecasts{}, made before their runs,", check.points, region)
          : fmt::format("Of {}{} predicted {},", points, region,
                        check.method == ValidationMethod::cross_validation
                            ? "by models fitted again without them"
                            : "from the others");
  return fmt::format("{} {} held, with errors {} times the size allowed for.", what,
                     format_percent(check.coverage), format_rounded(check.error_ratio, 2));
}

std::vector<DiagnosticFailure> find_failures(const Validation& validation) {
  std::vector<DiagnosticFailure> failures;
  const auto add = [&](double tolerance, DiagnosticFailure failure) {
    const bool fails = failure.error_ratio > tolerance && failure.p_value < kWarningLevel;
    if (fails) failures.push_back(std::move(failure));
    return fails;
  };
  const double loose_tolerance = square(kErrorTolerance);
  if (validation.errors.points > 0) add(kErrorTolerance, check_all_points(validation));
  std::vector<IntervalCheck> checks = validation.diagnostics.interval_checks;
  std::ranges::stable_sort(checks, {}, &IntervalCheck::p_value);
  std::set<ValidationMethod> failed;
  for (const IntervalCheck& check : checks) {
    // A design selects the points that are hardest to forecast, and is then fitted to them.
    if (!failed.contains(check.method) &&
        add(check.method == ValidationMethod::forecasts ? loose_tolerance : kErrorTolerance,
            {check.p_value, check.error_ratio, describe_check(check), check.region}))
      failed.insert(check.method);
  }
  // A band's ratio is a single error, and not the root mean square of many.
  for (const BandCheck& band : validation.diagnostics.band_checks)
    add(loose_tolerance, {band.p_value, band.error_ratio, describe_band(band)});
  for (const NoiseCheck& check : validation.diagnostics.noise_checks) {
    if (!(check.excess > square(loose_tolerance) && check.p_value < kRejectionLevel)) continue;
    // The intervals are then wide, and may still hold.
    failures.push_back(
        {kRejectionLevel, 1,
         fmt::format(
             "Its noise{} is {} times what replications show, so it takes misfit for noise.",
             check.region.description, format_rounded(check.excess, 2)),
         check.region});
    break;
  }
  // A misfit of the run distribution counts only against outputs derived from that distribution,
  // and rejects one only at its own quantile or event.
  if (const auto& check = validation.distribution) {
    if (const auto own = find_statistic_misfit(*check)) {
      failures.push_back(*own);
    } else if (const auto other = find_quantile_misfit(*check);
               other && validation.statistic.kind != Statistic::Kind::mean) {
      failures.push_back({kRejectionLevel, other->error_ratio, other->text});
    }
  }
  std::ranges::stable_sort(failures, {}, &DiagnosticFailure::p_value);
  return failures;
}

}  // namespace sonde
