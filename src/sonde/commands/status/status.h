// A study's status, as `sonde status` and the end of `run`, `tell` and `fit` report it.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "sonde/commands/command.h"
#include "sonde/study/snapshot.h"

namespace sonde::commands {

struct PrecisionForecast {
  double target_rmse = 0;
  /// Nullopt if no number of runs reaches the target.
  std::optional<std::int64_t> more_runs;
};
/// By output index.
using PrecisionForecasts = std::map<std::size_t, PrecisionForecast>;

Document make_status_document(const Snapshot& study, const PrecisionForecasts& forecasts = {});

/// It has the same JSON, but its text has only the state, the runs and each output's estimated
/// error; the outputs' warnings go to the session. With `study_arguments`, which are quoted for a
/// shell, it suggests the next commands.
Result make_brief_status(const Snapshot& study, const Session& session,
                         const std::string& study_arguments = "");

/// The sections on failed, retried and discarded runs, and on the simulator's versions.
void add_run_history(const Snapshot& study, Document& document);

}  // namespace sonde::commands
