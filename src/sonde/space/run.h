// One run of the simulator, as the policy, the simulators and the store all see it.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "sonde/base/numbers.h"
#include "sonde/space/space.h"

namespace sonde {

/// One output of a successful run.
struct Measurement {
  double value = kNaN;
  /// The denominator of a ratio output; see Replicate::weight.
  double weight = 1;
  /// The variance of `value`, if the run reported an `se` or a series.
  double variance = kNaN;
  /// Infinite for an `se`; for a series, the degrees of freedom of its variance estimator.
  double variance_dof = kInfinity;

  /// For a series: how many values arrived, how many were dropped as warm-up, the batch size, and
  /// whether the series was too short for its autocorrelation.
  std::int64_t series_length = 0;
  std::int64_t series_warmup = 0;
  std::int64_t series_batch = 0;
  bool series_too_short = false;
};

/// A named number that a run reported, as an output with this `value_name` would read it.
struct NamedValue {
  std::string name;
  double value;
};

/// The warning and the unit from parsing one output.
struct ReadingNote {
  std::string output;
  /// Why the value is ambiguous, with a hint; empty if it is not.
  std::string doubt;
  /// The unit that was printed with it, which must not change from run to run.
  std::string unit;
};

enum class RunStatus { pending = 0, ok = 1, failed = 2 };

struct RunResult {
  RunStatus status = RunStatus::pending;
  /// One for each output, in the study's order; empty unless the run is ok, or failed only
  /// because a value is outside its output's domain.
  std::vector<Measurement> outputs;
  double seconds = 0;
  /// A short category of failure, equal for runs that failed alike: "exit code 2".
  std::string cause;
  /// The details of a failure, with the end of the simulator's standard error.
  std::string detail;
  /// The unambiguous named numbers that the run gave besides the study's outputs.
  std::vector<NamedValue> named;
  /// The executor turns these into warnings; they are not stored.
  std::vector<ReadingNote> notes;
};

/// The model's prediction of one output at a location, made before the runs there.
struct RunForecast {
  /// NaN if there is no forecast for this output.
  double mean = kNaN;
  double se = kNaN;
  double noise_sd = kNaN;
  /// The predictive distribution of one run, as ascending values and the normal scores of its CDF
  /// there. An atom appears twice, with both ends of its step.
  std::vector<double> values;
  std::vector<double> scores;
};

/// Shared by the runs of one batch at one location.
struct PointForecast {
  std::int64_t first_run = 0;
  /// See FitEstimates::model_key.
  std::string model_key;
  std::vector<RunForecast> outputs;
};

struct Run {
  /// Counts from 1 through the study.
  std::int64_t id = 0;
  /// The pilot is batch 0.
  int batch = 0;
  Point point;
  int fidelity = 0;
  /// Counts from 1 at each point and fidelity.
  int replication = 1;
  /// In 1 ... 2^31 - 1; 0 for a run that was imported without one.
  std::int64_t seed = 0;
  RunResult result;
  /// Null if no model predicted this run, as in a pilot or a table.
  std::shared_ptr<const PointForecast> forecast;
  /// For a run that confirms an optimum, the run whose seed it has: itself, or an earlier one at a
  /// competing setting. Otherwise 0.
  std::int64_t seed_source = 0;

  bool reuses_seed() const { return seed_source != 0 && seed_source != id; }
};

}  // namespace sonde
