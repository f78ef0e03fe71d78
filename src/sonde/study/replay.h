// Tests whether a changed simulator still gives the stored results, by replaying a few runs.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/study/study.h"

namespace sonde {

inline constexpr std::size_t kMaxReplayedRuns = 3;

/// At most kMaxReplayedRuns: the quickest run of each stratum, then the next quickest, and so on.
/// Runs at distinct points are preferred. No stratum may be empty.
std::vector<const Run*> select_replay_runs(std::vector<std::vector<const Run*>> strata);

/// Executes a stored run again, with its number and its seed.
using ReplayRun = std::function<RunResult(const Run&)>;

/// Returns the evidence that the simulator's results have changed, or nullopt if they agree.
///
/// An output that the simulator reproduces must equal its stored value. Any other is tested against
/// the model's predictive distribution, for which `study` is refitted. It makes kMaxReplayedRuns
/// calls of `replay`, and more only to rule out coincidence in a discrete output. Throws
/// SimulatorError if every replay fails.
std::optional<std::string> find_replay_mismatch(Study& study, std::span<const Run* const> runs,
                                                const ReplayRun& replay);

}  // namespace sonde
