// A slot's private mirror of the study directory, so that concurrent runs cannot read or overwrite
// each other's files. See docs/simulators.md.
//
// Small files are copied and large ones linked. The mirror is at ROOT/absolute/path/of/the/study,
// and its ancestors link to everything else, so every relative path resolves as it does in the
// study directory. What a run writes is published to the study directory afterwards.
//
// An overlay mount would be exact, but needs user namespaces, which clusters and containers often
// disable. Observing only the first run would miss files that only some inputs cause.
#pragma once

#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "sonde/sim/options.h"
#include "sonde/sim/system/file_status.h"
#include "sonde/sim/system/process.h"
#include "sonde/sim/workspace/publisher.h"

namespace sonde::sim {

struct WorkspaceOptions {
  /// Holds all workspaces of the study.
  std::filesystem::path directory;
  /// Whether other runs may be in progress in the same study directory.
  bool is_concurrent = false;
  /// Files created after this time are outputs of the study, not inputs.
  FileTime start_time = FileTime::clock::now();
};

/// Creates nothing until the first begin_run(). Methods throw std::system_error.
class Workspace {
 public:
  enum class Usage {
    /// The working directory of a command.
    command,
    /// The working directory of a process that may keep files open between runs.
    persistent_process,
    /// The target of `link_files`. Overwriting a user's file changes only the copy.
    link_target
  };

  Workspace(const Simulation& simulation, const WorkspaceOptions& options);
  ~Workspace() { close(); }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;

  /// Updates the mirror from the study directory.
  void begin_run(Usage usage);
  /// To be called frequently during a run. Imports files that the user creates, such as a solver's
  /// stop file, and makes the run's new files and appended lines visible.
  void poll();
  /// Publishes the run's files. Returns the linked files that were modified during the run; if
  /// there are any, its result is invalid and the workspace must be closed.
  std::vector<std::filesystem::path> end_run();
  /// Publishes the remaining changes and removes the mirror.
  void close() noexcept;

  /// The mirror's version of an absolute path, or the path itself if the mirror has none.
  std::filesystem::path find_link_target(const std::filesystem::path& source) const;
  std::filesystem::path get_working_directory() const { return to_local_path(study_directory_); }
  /// Reserves a path, relative to the working directory, for one of sonde's own files: a user's
  /// file of that name is hidden, and the path is never published. Throws InputError if its
  /// directory is not private.
  void reserve_path(const std::filesystem::path& relative_path);

 private:
  struct Entry {
    enum class Kind { link, file, directory, reserved };

    Kind kind = Kind::link;
    /// Both as of the last import or publication. `local` is missing once the run has deleted it.
    FileStatus source;
    FileStatus local;
    std::size_t content_hash = 0;
  };
  struct SourceFile {
    std::filesystem::path path;
    FileStatus status;
  };
  enum class Phase { initial, between_runs, during_run, closing };

  std::filesystem::path to_local_path(const std::filesystem::path& source) const;

  // In import.cpp.
  void create_mirror();
  void import_changes(Phase phase);
  bool import_directory(const SourceFile& directory, Phase phase, std::size_t& entry_count);
  void import_file(const SourceFile& file, Phase phase);
  void link_file(const SourceFile& file);
  bool try_copy_file(const SourceFile& file);
  void remove_deleted_sources();

  // In publish.cpp.
  void publish_changes(Phase phase);
  void publish_directory(const std::filesystem::path& directory, Phase phase);
  void publish_file(const std::filesystem::path& source, const FileStatus& local, Phase phase);
  void publish_deletions();
  void record_content(Entry& entry, const std::filesystem::path& source,
                      const FileStatus& local) const;

  /// Whether synchronisation has so far taken a small enough fraction of the elapsed time.
  bool is_sync_affordable() const;

  std::filesystem::path study_directory_;
  std::filesystem::path work_directory_;
  FileTime start_time_;
  FilePublisher publisher_;
  /// Empty while there is no mirror.
  std::filesystem::path root_;
  Usage usage_ = Usage::command;
  bool is_running_ = false;
  bool has_persistent_process_ = false;
  bool has_unpublished_changes_ = false;

  /// By absolute source path.
  std::map<std::string, Entry> entries_;
  /// The linked files that a run could write through to, with their last known status.
  std::map<std::string, FileStatus> guarded_links_;
  std::set<std::string> previews_;
  std::size_t copied_file_count_ = 0;
  std::uint64_t copied_bytes_ = 0;

  Clock::time_point creation_time_;
  Clock::time_point run_start_time_;
  Clock::time_point next_poll_time_;
  Clock::duration sync_duration_{};
};

}  // namespace sonde::sim
