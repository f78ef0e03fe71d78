// Errors in a simulator's setup that would invalidate a study without failing a run. `check` looks
// for them in its trial runs, and `run` in the study's runs.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/config/study_config.h"

namespace sonde {

/// What the pairs of good runs at one point and fidelity show.
struct ReplicationEvidence {
  /// The runs that repeat a point with another seed.
  std::int64_t replication_count = 0;
  /// By output: whether any of those gave another value.
  std::vector<bool> varies;
  /// Whether a run that repeats a point and a seed gave another value.
  bool is_irreproducible = false;

  bool any_varies() const;
};

ReplicationEvidence compare_replications(const StudyConfig& config, std::span<const Run> runs,
                                         int fidelity);

/// Warnings of factors that are not passed, of misspelt placeholders, and of a seed that is not
/// passed or is ignored. A warning's text does not depend on the number of runs. See StudyProgress
/// for `function_takes_seed`.
std::vector<std::string> diagnose_simulator(const StudyConfig& config, std::span<const Run> runs,
                                            std::optional<bool> function_takes_seed = std::nullopt);

/// The outputs whose replications are identical at the top fidelity, if its simulator gets no seed
/// and is not declared deterministic. Their models describe one sample path, not the mean.
std::vector<std::size_t> find_single_path_outputs(const StudyConfig& config,
                                                  std::span<const Run> runs,
                                                  std::optional<bool> function_takes_seed);

}  // namespace sonde
