#include "sonde/policy/options.h"

#include <fmt/format.h>

#include <cmath>

#include "sonde/base/text.h"
#include "sonde/space/region.h"

namespace sonde {
namespace {

constexpr double kMaxPilotRuns = 1e7;

/// Keeps the first error that is reported.
class OptionChecker {
 public:
  void require(bool holds, std::string key, std::string message) {
    if (!holds && !problem) problem = {std::move(key), std::move(message)};
  }

  template <class Number>
  void require_positive(std::string key, const std::optional<Number>& value) {
    if (!value) return;
    const auto number = static_cast<double>(*value);
    require(number > 0 && std::isfinite(number), std::move(key),
            fmt::format("must be a positive number, not {}", format_number(number)));
  }

  void require_range(std::string key, const std::optional<int>& value, int min_value,
                     double max_value) {
    if (!value) return;
    require(
        *value >= min_value && *value <= max_value, std::move(key),
        fmt::format("must be from {} to {}, not {}", min_value, format_number(max_value), *value));
  }

  std::optional<OptionProblem> problem;
};

void check_numbers(const PolicyOptions& options, OptionChecker& check) {
  const DesignOptions& design = options.design;
  check.require_positive("budget.runs", options.budget.runs);
  check.require_positive("budget.cost", options.budget.cost);
  check.require_positive("budget.time", options.budget.seconds);
  check.require_positive("budget.points", options.budget.points);
  check.require_positive("stop.rmse", options.stop.rmse);
  check.require_positive("stop.relative_rmse", options.stop.relative_rmse);
  check.require_positive("stop.relative_width", options.stop.relative_width);
  check.require(!options.stop.relative_width || options.goal->has_relative_width(),
                "stop.relative_width",
                "goes with `goal: {estimate: NAME}`; add that, or remove it");
  for (const auto& [output, rmse] : options.stop.rmse_by_output) {
    check.require_positive("stop.rmse", std::optional(rmse));
  }
  check.require_range("design.pilot.points", design.pilot.points, 1, 1e6);
  check.require_range("design.pilot.replications", design.pilot.replications, 1, 1e6);
  check.require_range("design.batch", design.batch, 1, 1e6);
  check.require_range("design.batch_points", design.batch_points, 1, 1e6);
  check.require_range("design.replications", design.replications, 1, 1e6);
  check.require_range("design.resamples", design.resamples, 2, 1e4);

  const PrecisionOptions& precision = design.precision;
  check.require(precision.relative > 0 && precision.relative < 1, "design.precision.relative",
                "must lie between 0 and 1; write 0.05 for 5%");
  check.require(precision.confidence > 0 && precision.confidence < 1, "design.precision.confidence",
                "must lie between 0 and 1; write 0.95 for 95%");
  check.require_range("design.precision.min_replications", precision.min_replications, 2, 1e6);
  check.require_range("design.precision.max_replications", precision.max_replications,
                      precision.min_replications, 1e8);
}

void check_pilot(const Space& space, const PolicyOptions& options, OptionChecker& check) {
  const PilotOptions& pilot = options.design.pilot;
  double runs =
      pilot.listed.empty() ? 1.0 * pilot.points.value_or(1) * pilot.replications.value_or(1) : 0;
  for (const ListedPoint& row : pilot.listed) {
    runs += row.replications.value_or(pilot.replications.value_or(1));
    if (row.replications.value_or(1) < 1) {
      check.require(false, "design.pilot.file", "each row's replications must be 1 or more");
    }
    if (!space.allows(row.point)) {
      check.require(false, "design.pilot.file",
                    fmt::format("the point {} is outside the {}; remove its row, or allow it",
                                space.describe(row.point),
                                space.in_range(row.point) ? "restrictions" : "factors' ranges"));
    }
  }
  check.require(runs <= kMaxPilotRuns, "design.pilot",
                fmt::format("has {} runs, and the limit is {}; use fewer points or replications",
                            format_number(runs), format_number(kMaxPilotRuns)));
  if (pilot.corners && pilot.listed.empty()) {
    const double corners = compute_grid_size(space, 2);
    check.require(corners <= pilot.points.value_or(4096), "design.pilot.corners",
                  fmt::format("there are {} corners, which count among the pilot's points; set "
                              "design.pilot.points to at least that, or leave the corners out",
                              format_number(corners)));
  }
}

void check_methods(const Space& space, const ModelOptions& model, const PolicyOptions& options,
                   OptionChecker& check) {
  const DesignOptions& design = options.design;
  const std::string_view kind = get_enum_name(kModelKinds, model.kind);
  for (const Factor& factor : space.factors) {
    check.require(
        !options.goal->has_relative_width() || factor.start || factor.is_uncertain() ||
            factor.value_count() == 1,
        "goal.estimate",
        fmt::format("is at one setting; give the factor '{}' a `start` or a `distribution`",
                    make_printable(factor.name)));
  }
  if (design.criterion == Criterion::bootstrap) {
    check.require(
        design.replications != 1 && design.pilot.replications != 1, "design.criterion",
        "bootstrap resamples each point's runs, so it needs 2 replications or more; for a "
        "simulator with no noise use parametric_bootstrap or jackknife");
  }
  check.require(design.criterion != Criterion::parametric_bootstrap || !model.is_regression(),
                "design.criterion",
                fmt::format("parametric_bootstrap draws from a Gaussian field, which a model of "
                            "kind {} does not have; use bootstrap, jackknife, variance or imse",
                            kind));
  if (design.allocation == Allocation::two_stage) {
    check.require(!model.is_regression(), "design.allocation",
                  fmt::format("two_stage needs a Gaussian field, which a model of kind {} does not "
                              "have; use imse",
                              kind));
    check.require(space.fidelity_count == 1, "design.allocation",
                  "two_stage does not weigh fidelities by their cost; use imse");
    check.require(design.lag == 0, "design.lag",
                  "two_stage plans its one batch from the whole pilot; leave the lag out");
    check.require(options.goal->targets_whole_region(), "design.allocation",
                  "two_stage aims at the whole region and cannot serve a goal; use imse");
  }
}

}  // namespace

std::optional<OptionProblem> check_policy_options(const Space& space, const ModelOptions& model,
                                                  const PolicyOptions& options) {
  OptionChecker check;
  check_numbers(options, check);
  check_methods(space, model, options, check);
  if (check.problem) return check.problem;
  if (auto why = diagnose_empty_region(space))
    return OptionProblem{"restrictions", *std::move(why)};
  check_pilot(space, options, check);
  return check.problem;
}

}  // namespace sonde
