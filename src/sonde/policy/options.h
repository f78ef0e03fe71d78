// The `design`, `goal`, `stop` and `budget` sections of a study file. Fields are named as their
// keys are. docs/design.md has the mathematics.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/model/fit/fit.h"
#include "sonde/policy/goal.h"
#include "sonde/space/design.h"

namespace sonde {

/// A row of a pilot file, whose `fidelity` and `replications` columns are optional.
struct ListedPoint {
  Point point;
  /// Every fidelity if absent.
  std::optional<int> fidelity;
  std::optional<int> replications;
};

struct PilotOptions {
  DesignKind kind = DesignKind::maximin_lhs;
  /// In all, over every level, corners included. By default from the factors and the budget.
  std::optional<int> points;
  std::optional<int> replications;
  bool corners = false;
  /// The rows of `file`. If there are any, they replace `kind`, `points` and `corners`.
  std::vector<ListedPoint> listed;
};

/// Where new points go.
enum class Criterion {
  imse,
  variance,
  bootstrap,
  parametric_bootstrap,
  jackknife,
  jackknife_all,
  space_filling,
  none
};
inline constexpr auto kCriteria = std::to_array<Named<Criterion>>({
    {"imse", Criterion::imse},
    {"variance", Criterion::variance},
    {"bootstrap", Criterion::bootstrap},
    {"parametric_bootstrap", Criterion::parametric_bootstrap},
    {"jackknife", Criterion::jackknife},
    {"jackknife_all", Criterion::jackknife_all},
    {"space_filling", Criterion::space_filling},
    {"none", Criterion::none},
});

/// How many runs each point gets.
enum class Allocation { imse, equal, proportional, precision, two_stage };
inline constexpr auto kAllocations = std::to_array<Named<Allocation>>({
    {"imse", Allocation::imse},
    {"equal", Allocation::equal},
    {"proportional", Allocation::proportional},
    {"precision", Allocation::precision},
    {"two_stage", Allocation::two_stage},
});

/// `midpoints` lie halfway between neighbouring points of the design.
enum class CandidateKind { sobol, midpoints };
inline constexpr auto kCandidateKinds = std::to_array<Named<CandidateKind>>({
    {"sobol", CandidateKind::sobol},
    {"midpoints", CandidateKind::midpoints},
});

/// For `allocation: precision`: each point is replicated until its mean is within `relative` of the
/// truth, with probability `confidence`.
struct PrecisionOptions {
  double relative = 0.05;
  double confidence = 0.95;
  int min_replications = 10;
  /// By default a twentieth of the run budget, or a million if there is none.
  std::optional<int> max_replications;
};

inline constexpr int kDefaultResamples = 50;

struct DesignOptions {
  PilotOptions pilot;
  Criterion criterion = Criterion::imse;
  Allocation allocation = Allocation::imse;
  /// Runs between refits; `auto` if absent.
  std::optional<int> batch;
  /// The runs that are made side by side, from `executor.jobs`. The default pilot and automatic
  /// batches are multiples of it.
  int round = 1;
  /// A batch is planned without the results of this many batches before it.
  int lag = 0;
  /// The most new points between refits. The published sequential designs take 1.
  std::optional<int> batch_points;
  /// The runs that a new point starts with. By default as few as the model and allocation allow.
  std::optional<int> replications;
  CandidateKind candidates = CandidateKind::sobol;
  /// Refits for each bootstrap.
  int resamples = kDefaultResamples;
  PrecisionOptions precision;
  bool common_random_numbers = false;
  /// Unless the study file says whether it wants common random numbers.
  bool finalists_share_seeds = true;
};

/// The study stops when every output meets every target that applies to it.
struct StopOptions {
  /// For each output, in its units.
  std::optional<double> rmse;
  /// By output index, for `rmse: {wait: 0.01}`.
  std::map<std::size_t, double> rmse_by_output;
  /// As a fraction of the standard deviation of the predicted mean over the region.
  std::optional<double> relative_rmse;
  /// See Goal::compute_relative_width.
  std::optional<double> relative_width;

  /// Whether there is a target RMSE.
  bool any() const { return rmse || relative_rmse || !rmse_by_output.empty(); }
};

/// Whichever comes first. Failed and pending runs count.
struct Budget {
  std::optional<std::int64_t> runs;
  std::optional<double> cost;
  /// The key `time`.
  std::optional<double> seconds;
  /// Distinct points. With runs or cost left over once there are this many, those go to
  /// replications, unless the allocation is `equal` or `precision`.
  std::optional<std::int64_t> points;

  bool any() const { return runs || cost || seconds || points; }
};

struct PolicyOptions {
  DesignOptions design;
  GoalPtr goal = get_prediction_goal();
  StopOptions stop;
  Budget budget;
};

/// Why these options cannot be used, if they cannot: a value out of range, a criterion that does
/// not suit the model, a listed point that is not allowed, or an empty region. The key is a full
/// one, such as "design.criterion" or "restrictions".
std::optional<OptionProblem> check_policy_options(const Space& space, const ModelOptions& model,
                                                  const PolicyOptions& options);

}  // namespace sonde
