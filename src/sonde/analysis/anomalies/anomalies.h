// Data that the user should look at before trusting any model of them. docs/analysis.md has the
// rules.
#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/base/named.h"
#include "sonde/model/model.h"

namespace sonde {

enum class AnomalyKind {
  constant,     ///< Every run gave the same value.
  outlier,      ///< Runs that lie far beyond all the others.
  segment,      ///< Consecutive runs that disagree with the rest.
  single_path,  ///< No seed reaches the simulator, and its replications are identical.
};
inline constexpr auto kAnomalyKinds = std::to_array<Named<AnomalyKind>>({
    {"constant", AnomalyKind::constant},
    {"wild", AnomalyKind::outlier},
    {"stretch", AnomalyKind::segment},
    {"single_sample_path", AnomalyKind::single_path},
});

struct Anomaly {
  AnomalyKind kind = AnomalyKind::constant;
  /// Their numbers, in order; none for a constant output.
  std::vector<std::int64_t> runs;
  /// What was seen and what to do, in whole sentences.
  std::string text;
};

inline constexpr const char* kSinglePathText =
    "The answers describe one sample path, not the mean over runs: no seed reaches the simulator, "
    "and its replications are identical. Pass it {seed} and make new runs or, if it draws no "
    "random "
    "numbers, set simulator.deterministic to true.";

/// If at least `min_runs` runs have a value of the output, and all have the same.
std::optional<Anomaly> find_constant(std::span<const Run> runs, std::size_t output,
                                     int min_runs = 5);

/// The anomalies of one output. Shifted segments are detected only if `model` is given.
std::vector<Anomaly> find_anomalies(const Space& space, std::span<const Run> runs,
                                    std::size_t output, const std::string& name,
                                    const FittedModel* model);

/// The successful runs that are gross outliers, in order. It uses no model, which they would
/// distort.
std::vector<const Run*> find_outlier_runs(const Space& space, std::span<const Run> runs,
                                          std::size_t output);

std::optional<Anomaly> find_segment(const Space& space, std::span<const Run> runs,
                                    std::size_t output, const FittedModel& model);

inline bool has_value(const Run& run, std::size_t output) {
  return run.result.status == RunStatus::ok && !std::isnan(run.result.outputs[output].value);
}

/// One successful run's estimate of an output's mean.
inline double get_run_value(const Run& run, std::size_t output) {
  return run.result.outputs[output].value / run.result.outputs[output].weight;
}

}  // namespace sonde
