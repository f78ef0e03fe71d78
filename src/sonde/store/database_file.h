// The database file: locking, journal mode and durability.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "sonde/store/file_system.h"
#include "sonde/store/format.h"
#include "sonde/store/sqlite.h"

namespace sonde {

enum class Access {
  /// Concurrent with any other access. An old format is migrated in memory.
  read,
  /// A short change, such as `tell`. Waits for another such writer, but fails if a driver holds the
  /// file.
  write,
  /// A driver, which locks out all other writers for its lifetime.
  drive,
};

/// Whether the file starts with SQLite's magic string.
bool is_sqlite_file(const std::filesystem::path& file);

/// Text that differs after any commit to the database, or its replacement, by any process. Nullopt
/// if the file cannot be read, or has a write-ahead log, whose commits leave the file unchanged.
std::optional<std::string> read_database_revision(const std::filesystem::path& file);

/// Either may be empty, and both are called from whichever thread is writing.
struct StoreHooks {
  std::function<void(const std::string&)> warn;
  /// A driver waits for another program's lock until this returns true.
  std::function<bool()> interrupted;
};

/// A driver on a local disk uses a write-ahead log. Its commits are fast and survive a process
/// crash; `sync` makes them survive a power failure. At rest, and on network file systems, the
/// database is one file with a rollback journal.
class DatabaseFile {
 public:
  DatabaseFile(std::filesystem::path file, Access access,
               Migrations migrations = get_released_migrations(), StoreHooks hooks = {});
  /// Removes a file that it created, if no study was ever saved in it.
  ~DatabaseFile();
  DatabaseFile(const DatabaseFile&) = delete;
  DatabaseFile& operator=(const DatabaseFile&) = delete;

  Connection& connection() { return *connection_; }
  /// Whether a driver other than this one holds the file.
  bool has_driver() const;
  /// Does not use the connection, so another thread may commit meanwhile.
  void sync() const;
  /// Periodically checkpoints the write-ahead log, for users who copy the main file alone.
  void checkpoint_if_due();

 private:
  class Descriptor;

  void open_to_read(Migrations migrations);
  void open_to_write(Migrations migrations);
  void lock_for_writing();
  void acquire_host_lock_file();
  void connect_to_write();
  void choose_journal();
  void fall_back_to_rollback_journal();
  void report_lock_wait(double seconds);
  void warn(const std::string& text) const;

  std::filesystem::path file_;
  Access access_;
  StoreHooks hooks_;
  bool created_ = false;
  /// The duration of the last reported lock wait.
  double waited_seconds_ = 0;
  std::chrono::steady_clock::time_point checkpoint_time_ = std::chrono::steady_clock::now();
  /// Declared before the connection, to be closed after it.
  std::unique_ptr<Descriptor> lock_;
  std::optional<HostLockFile> host_lock_file_;
  std::unique_ptr<Descriptor> write_ahead_log_;
  std::unique_ptr<Descriptor> log_index_;
  std::unique_ptr<Connection> connection_;
};

}  // namespace sonde
