#include "sonde/commands/snapshots.h"

#include <algorithm>

#include "sonde/study/disk/run.h"

namespace sonde::commands {

Snapshot fit_in_memory(const ImportedStudy& imported) {
  std::vector<Run> runs(imported.runs.rows.size());
  std::ranges::transform(imported.runs.rows, runs.begin(), &ImportedRun::run);
  Journal null_journal;
  Study study(imported.config, {}, null_journal, {});
  study.set_fallback_policy(FallbackPolicy::if_numerical);
  study.add_external_results({}, std::move(runs));
  study.refit();
  return std::move(study).into_snapshot();
}

Snapshot run_to_end(const StudySource& source, const Warn& warn) {
  return run_study(source, {}, warn).study;
}

}  // namespace sonde::commands
