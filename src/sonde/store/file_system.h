// Detects network file systems and their locking behaviour.
#pragma once

#include <filesystem>

namespace sonde {

/// Whether the file system with this statfs magic number may be shared between hosts. Unknown types
/// are assumed to be.
bool is_network_file_system(unsigned long magic);

/// Whether the file is on a shared mount whose locks other hosts do not see, as with Lustre's
/// `localflock` and NFS's `nolock`. `file` must be a canonical path.
bool has_local_locks(const std::filesystem::path& file,
                     const std::filesystem::path& mounts = "/proc/self/mounts");

/// A lock between hosts: a file beside the database that contains the writer's hostname. Within a
/// host the kernel's locks apply, so a stale file from that host is reused. Other hosts cannot
/// detect that it is stale.
class HostLockFile {
 public:
  /// The caller must hold the kernel's lock. Throws StoreError if another host owns the file.
  explicit HostLockFile(const std::filesystem::path& database);
  ~HostLockFile();
  HostLockFile(const HostLockFile&) = delete;
  HostLockFile& operator=(const HostLockFile&) = delete;

  /// Whether this host owns a lock file. Throws StoreError if another does. Readers must check too,
  /// or SQLite would roll back another host's commit in progress as a crashed one.
  static bool check(const std::filesystem::path& database);

 private:
  std::filesystem::path file_;
};

}  // namespace sonde
