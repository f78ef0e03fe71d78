// Writes the files that a simulator left in a Workspace to the study directory.
//
// The workspaces of a study may be on different Slurm nodes, so they coordinate through files:
//
//   WORKSPACES/.sonde-lock     held while a file is published
//   WORKSPACES/markers/HASH.N  what is known about the file whose path has that hash
//   WORKSPACES/slot-TOKEN      one workspace
//   WORK_DIR/conflicts         versions of a file that several workspaces created concurrently
#pragma once

#include <cstdint>
#include <filesystem>
#include <string_view>

#include "sonde/sim/system/file_status.h"
#include "sonde/sim/system/files.h"

namespace sonde::sim {

/// Larger files are linked instead of copied.
inline constexpr std::uint64_t kMaxCopyBytes = 1 << 20;

/// Every temporary or marker file among a user's files starts with this.
inline constexpr std::string_view kInternalFilePrefix = ".sonde-";
inline constexpr const char* kWorkspaceLockName = ".sonde-lock";

enum class FileMarker {
  /// The content in the study directory came from a workspace.
  published,
  /// The simulator modifies the file, so each workspace needs a copy whatever its size.
  needs_copy,
  appended,
  overwritten
};

/// Methods throw std::system_error. `source` is a path in the study directory, and `local` the
/// corresponding path in a workspace.
class FilePublisher {
 public:
  FilePublisher(std::filesystem::path workspaces_directory,
                const std::filesystem::path& work_directory);

  /// Returns the root of a new, empty workspace.
  std::filesystem::path create_workspace_root() const;

  bool has_marker(const std::filesystem::path& source, FileMarker marker) const;
  void set_marker(const std::filesystem::path& source, FileMarker marker) const;

  /// Publishes a file that had no content in the workspace before. If another workspace published
  /// the same name first, it is unknown whether the simulator appends or overwrites; this version
  /// then stays in `conflicts` until a later run shows which.
  void publish_new(const std::filesystem::path& local, const std::filesystem::path& source) const;
  void publish_overwritten(const std::filesystem::path& local,
                           const std::filesystem::path& source) const;
  /// Appends the bytes of `local` in [begin, end) to `source`.
  void publish_appended(const std::filesystem::path& local, const std::filesystem::path& source,
                        std::uint64_t begin, std::uint64_t end) const;

  /// Makes a new file visible during its run, as a symbolic link, unless `source` exists.
  void create_preview(const std::filesystem::path& local,
                      const std::filesystem::path& source) const;
  void remove_preview(const std::filesystem::path& local,
                      const std::filesystem::path& source) const;
  /// Whether `source` is a symbolic link into any workspace.
  static bool is_preview(const std::filesystem::path& source);

 private:
  FileDescriptor acquire_lock() const;
  std::filesystem::path get_marker_path(const std::filesystem::path& source,
                                        FileMarker marker) const;
  std::filesystem::path get_conflict_directory(const std::filesystem::path& source) const;
  void remove_conflicts(const std::filesystem::path& source) const;
  void replace_source(const std::filesystem::path& local,
                      const std::filesystem::path& source) const;

  std::filesystem::path workspaces_directory_;
  std::filesystem::path conflicts_directory_;
};

/// Removes the markers, and the workspaces of killed processes, after moving their previewed files
/// to the study directory. No workspace in `workspaces_directory` may be in use.
void remove_workspaces(const std::filesystem::path& workspaces_directory) noexcept;

}  // namespace sonde::sim
