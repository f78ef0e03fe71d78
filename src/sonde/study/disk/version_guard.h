// Keeps the runs of two different simulators out of one model. See docs/studies.md.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sonde/study/disk/run.h"
#include "sonde/study/disk/simulator_files.h"
#include "sonde/study/disk/writer.h"

namespace sonde {

class VersionGuard {
 public:
  /// `writer` and `options` must outlive it. `study_arguments` is STUDY and --db, for a shell.
  VersionGuard(StudyWriter& writer, const RunOptions& options, std::string study_arguments,
               Warn warn);

  /// If other files than the current ones made some stored runs, replays a few of those, unless
  /// --force is given. No run may be in progress. Throws InputError if the results differ, and
  /// SimulatorError if the replays fail. Returns false if it was interrupted.
  bool verify();

  /// The files as they were at the start of `finished`, which has just ended.
  std::vector<SourceFile> get_run_files(const Run& finished);
  /// Whether the last call of `verify` covered these files.
  bool is_verified(int fidelity, std::span<const SourceFile> files) const;

  std::unique_ptr<Executor> create_executor(const std::filesystem::path& work_directory,
                                            ExecutorHooks hooks) const;

 private:
  /// The stored runs of one version at one fidelity, which is not in the current files' pool.
  struct OutdatedRuns {
    std::int64_t version = 0;
    std::int64_t pool_id = 0;
    int fidelity = 0;
    std::vector<std::string> changed_files;
    std::vector<const Run*> runs;
  };

  std::vector<OutdatedRuns> find_outdated_runs(const Study& study,
                                               std::span<const SimulatorVersion> versions) const;
  /// Returns a sentence with the conclusion.
  std::string replay_or_refuse(Study& study, std::span<const OutdatedRuns> outdated,
                               const std::string& change);

  StudyWriter& writer_;
  const RunOptions& options_;
  std::string study_arguments_;
  Warn warn_;
  /// Both are indexed by fidelity.
  std::vector<FileTimeline> timelines_;
  std::vector<std::vector<SourceFile>> verified_files_;
};

}  // namespace sonde
