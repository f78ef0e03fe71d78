#include "sonde/store/database_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <fstream>
#include <system_error>
#include <thread>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/store/close_on_fork.h"

namespace sonde {
namespace {

// These locks use bytes that SQLite's own (512 bytes from 2^30) do not. They apply under any name
// of the file, and the kernel releases them when a process ends.
constexpr off_t kWriterByte = (off_t{1} << 30) + 1024;
constexpr off_t kDriverByte = kWriterByte + 2;
/// The first of the bytes on which SQLite takes a shared lock.
constexpr off_t kSharedByte = (off_t{1} << 30) + 2;
/// The same in the log's index. A host's own copy of SQLite, which cannot see the locks of ours,
/// would otherwise find the index unused and empty it.
constexpr off_t kIndexInUseByte = 128;

constexpr auto kCheckpointInterval = std::chrono::seconds(5);
constexpr auto kLockPollInterval = std::chrono::milliseconds(20);
/// A killed driver holds its lock until the kernel has torn its process down.
constexpr int kMaxDriverLockPolls = 15;
/// Shorter waits for a reader are not reported.
constexpr double kWaitWarningSeconds = 3;

std::string describe_errno(int error) { return std::generic_category().message(error); }

void require_sqlite_or_empty(const std::filesystem::path& file) {
  std::error_code error_code;
  if (!std::filesystem::is_regular_file(file, error_code)) {
    throw InputError(file.string() +
                     ": not a file, so it cannot be a database. Name one with --db.");
  }
  if (std::filesystem::file_size(file, error_code) == 0 || is_sqlite_file(file)) return;
  throw InputError(fmt::format(
      "{}: not a sonde database, or one that is damaged from its first bytes. It is left as it is; "
      "restore it from a backup, or name another file with --db.",
      file.string()));
}

void check_integrity(Connection& connection) {
  const Transaction snapshot(connection, Transaction::Kind::read);
  const std::string result = connection.query_text("PRAGMA quick_check(1)");
  if (result != "ok") throw_damaged(connection.file(), result.substr(result.find('\n') + 1));
  // SQLite reads the missing end of a truncated last page as zeros.
  const auto expected_size = static_cast<std::uintmax_t>(
      connection.query_integer("PRAGMA page_count") * connection.query_integer("PRAGMA page_size"));
  const std::filesystem::path file = std::filesystem::canonical(connection.file());
  const std::uintmax_t size = std::filesystem::file_size(file);
  std::error_code no_log;
  const bool has_logged_pages =
      std::filesystem::file_size(file.string() + "-wal", no_log) > 0 && !no_log;
  if (size == expected_size || has_logged_pages) return;
  throw_damaged(connection.file(),
                fmt::format("the file has {} bytes, but its pages take {}", size, expected_size));
}

/// SQLite's file header; empty unless the file is a regular one with SQLite's magic string.
std::string read_sqlite_header(const std::filesystem::path& file) {
  constexpr std::string_view kMagic("SQLite format 3\0", 16);
  constexpr std::size_t kHeaderSize = 100;
  std::error_code error_code;
  if (!std::filesystem::is_regular_file(file, error_code)) return {};
  std::string header(kHeaderSize, '\0');
  std::ifstream(file, std::ios::binary).read(header.data(), std::ssize(header));
  return header.starts_with(kMagic) ? header : "";
}

bool is_in_write_ahead_mode(const std::string& header) {
  constexpr std::size_t kWriteVersionByte = 18;
  return !header.empty() && header[kWriteVersionByte] == 2;
}

/// Whether the environment variable is `yes` or `no`; nullopt if it is not set.
std::optional<bool> read_setting(const char* name, std::string_view yes, std::string_view no) {
  const char* value = std::getenv(name);
  if (value == nullptr || *value == '\0') return std::nullopt;
  if (value == yes || value == no) return value == yes;
  throw InputError(fmt::format("{} is {} or {}; not '{}'", name, yes, no, make_printable(value)));
}

bool needs_host_lock_file(const std::filesystem::path& file) {
  if (const auto is_local = read_setting("SONDE_LOCKS", "local", "shared")) return *is_local;
  std::error_code error_code;
  return has_local_locks(std::filesystem::canonical(file, error_code));
}

bool should_use_write_ahead_log(const std::filesystem::path& file) {
  if (const auto uses_log = read_setting("SONDE_JOURNAL", "wal", "rollback")) return *uses_log;
  struct statfs file_status {};
  return statfs(file.c_str(), &file_status) == 0 && !is_network_file_system(file_status.f_type);
}

}  // namespace

class DatabaseFile::Descriptor {
 public:
  Descriptor(const std::filesystem::path& file, int flags)
      : file_(file), descriptor_(open_close_on_fork(file, flags | O_NONBLOCK)) {
    if (descriptor_ >= 0) return;
    const int error = errno;
    const std::string problem =
        fmt::format("{}: cannot {} the database: {}.", file.string(),
                    flags == O_RDONLY ? "read" : "write", describe_errno(error));
    if (error == ENOENT || error == ENOTDIR || error == EISDIR) {
      throw InputError(problem + " Name a file in a directory that exists, with --db.");
    }
    throw StoreError(problem + (flags == O_RDONLY
                                    ? ""
                                    : " The file and its directory must not be read-only or full; "
                                      "--db puts the database elsewhere."));
  }
  ~Descriptor() { close_tracked_descriptor(descriptor_); }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  bool try_lock(off_t byte) const {
    struct flock lock = make_byte_lock(byte);
    if (fcntl(descriptor_, F_OFD_SETLK, &lock) == 0) return true;
    if (errno == EAGAIN || errno == EACCES) return false;
    throw StoreError(fmt::format(
        "{}: cannot lock the database: {}. Put it on a file system that has locks, with --db.",
        file_.string(), describe_errno(errno)));
  }

  bool is_locked_by_another(off_t byte) const {
    struct flock lock = make_byte_lock(byte);
    return fcntl(descriptor_, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
  }

  /// A process loses SQLite's POSIX locks on a file when it closes any descriptor of that file, as
  /// a host does if it reads the study. Another program could then delete the write-ahead log while
  /// it is in use. This open-file-description lock is not lost.
  void hold_shared_lock(off_t byte, bool held) const {
    struct flock lock = make_byte_lock(byte);
    lock.l_type = held ? F_RDLCK : F_UNLCK;
    fcntl(descriptor_, F_OFD_SETLK, &lock);
  }

  bool is_unlinked() const {
    struct stat file_status {};
    return fstat(descriptor_, &file_status) == 0 && file_status.st_nlink == 0;
  }

  void sync() const {
    if (fdatasync(descriptor_) == 0) return;
    throw StoreError(fmt::format(
        "{}: cannot write to the disk: {}. Check the disk and its free space, and repeat the "
        "command.",
        file_.string(), describe_errno(errno)));
  }

 private:
  static struct flock make_byte_lock(off_t byte) {
    struct flock lock {};
    lock.l_type = F_WRLCK;
    lock.l_whence = SEEK_SET;
    lock.l_start = byte;
    lock.l_len = 1;
    return lock;
  }

  std::filesystem::path file_;
  int descriptor_;
};

bool is_sqlite_file(const std::filesystem::path& file) { return !read_sqlite_header(file).empty(); }

std::optional<std::string> read_database_revision(const std::filesystem::path& file) {
  // The header counts commits, which the clock's resolution could hide. Opening the file also makes
  // an NFS client refresh its attributes.
  const std::string header = read_sqlite_header(file);
  struct stat status {};
  if (header.empty() || is_in_write_ahead_mode(header) || stat(file.c_str(), &status) != 0) {
    return std::nullopt;
  }
  return fmt::format("{} {} {} {}.{} {}", status.st_dev, status.st_ino, status.st_size,
                     status.st_ctim.tv_sec, status.st_ctim.tv_nsec, header);
}

DatabaseFile::DatabaseFile(std::filesystem::path file, Access access, Migrations migrations,
                           StoreHooks hooks)
    : file_(std::move(file)), access_(access), hooks_(std::move(hooks)) {
  if (access == Access::read) {
    open_to_read(migrations);
  } else {
    open_to_write(migrations);
  }
}

DatabaseFile::~DatabaseFile() {
  if (access_ == Access::read) return;
  lock_->hold_shared_lock(kSharedByte, false);
  // This fails harmlessly if a reader is active or the disk is full.
  connection_->set_busy_timeout(0);
  connection_->try_execute("PRAGMA synchronous = EXTRA; PRAGMA journal_mode = DELETE");
  if (!created_) return;
  try {
    if (connection_->query_integer("SELECT count(*) FROM study") > 0) return;
    connection_.reset();
    std::filesystem::remove(file_);
  } catch (const std::exception&) {
    // An empty database that remains is harmless.
  }
}

bool DatabaseFile::has_driver() const { return lock_->is_locked_by_another(kDriverByte); }

void DatabaseFile::sync() const {
  if (write_ahead_log_) write_ahead_log_->sync();
}

void DatabaseFile::checkpoint_if_due() {
  const auto current = std::chrono::steady_clock::now();
  if (!write_ahead_log_ || current - checkpoint_time_ < kCheckpointInterval) return;
  checkpoint_time_ = current;
  connection_->try_execute("PRAGMA wal_checkpoint(PASSIVE)");
}

void DatabaseFile::open_to_read(Migrations migrations) {
  lock_ = std::make_unique<Descriptor>(file_, O_RDONLY);
  HostLockFile::check(file_);
  require_sqlite_or_empty(file_);
  std::size_t format = 0;
  try {
    connection_ = std::make_unique<Connection>(file_);
    format = read_format(*connection_, migrations);
  } catch (const StoreError&) {
    // The write-ahead log is in a read-only or full directory.
    if (lock_->is_locked_by_another(kWriterByte)) throw;
    connection_.reset();
    connection_ = std::make_unique<Connection>(file_, Connection::Mode::lockless);
    format = read_format(*connection_, migrations);
  }
  check_integrity(*connection_);
  if (format < migrations.size()) {
    connection_->copy_to_memory();
    migrate(*connection_, migrations);
  }
  connection_->execute("PRAGMA query_only = ON");
}

void DatabaseFile::open_to_write(Migrations migrations) {
  // The writer that we waited for may have removed the empty file that it made.
  do {
    std::error_code error_code;
    created_ = !std::filesystem::exists(file_, error_code);
    lock_ = std::make_unique<Descriptor>(file_, O_RDWR | O_CREAT);
    lock_for_writing();
  } while (lock_->is_unlinked());

  require_sqlite_or_empty(file_);
  acquire_host_lock_file();
  bool can_use_log = true;
  try {
    connect_to_write();
    read_format(*connection_, migrations);
  } catch (const StoreError&) {
    // The file may be in write-ahead mode on a file system that does not support it.
    if (!is_in_write_ahead_mode(read_sqlite_header(file_))) throw;
    connection_ = std::make_unique<Connection>(file_);
    connection_->execute("PRAGMA locking_mode = EXCLUSIVE");
    read_format(*connection_, migrations);
    fall_back_to_rollback_journal();
    can_use_log = false;
  }
  check_integrity(*connection_);
  if (access_ == Access::drive && can_use_log) choose_journal();
  migrate(*connection_, migrations);
}

void DatabaseFile::lock_for_writing() {
  const auto is_blocked_by_driver = [&] {
    return access_ == Access::drive ? !lock_->try_lock(kDriverByte) : has_driver();
  };
  for (int poll_count = 0;; std::this_thread::sleep_for(kLockPollInterval)) {
    if (!is_blocked_by_driver()) {
      if (lock_->try_lock(kWriterByte)) return;
    } else if (++poll_count > kMaxDriverLockPolls) {
      throw StoreError(fmt::format(
          "{}: in use; another `sonde run` is already running this study and holds its lock. Wait "
          "for it, or stop it. Commands that only read, such as status, work meanwhile.",
          file_.string()));
    }
  }
}

void DatabaseFile::acquire_host_lock_file() {
  if (!HostLockFile::check(file_) && !needs_host_lock_file(file_)) return;
  host_lock_file_.emplace(file_);
  if (access_ != Access::drive) return;
  warn(
      "this file system's locks do not reach other hosts. While the study runs, open the database "
      "on this host only: sonde refuses to elsewhere, but another program could damage it.");
}

void DatabaseFile::connect_to_write() {
  connection_.reset();
  connection_ = std::make_unique<Connection>(file_);
  if (access_ == Access::drive) {
    connection_->set_wait_callback([this](double seconds) { report_lock_wait(seconds); });
  }
  // A rollback journal commits by being deleted, and only EXTRA flushes that.
  connection_->execute_with_retry("PRAGMA synchronous = EXTRA");
}

void DatabaseFile::choose_journal() {
  if (!should_use_write_ahead_log(file_)) {
    connection_->execute_with_retry("PRAGMA journal_mode = DELETE");
    return;
  }
  // Changing the journal mode needs exclusive access.
  Transaction(*connection_, Transaction::Kind::write).commit();
  // If write-ahead mode is unavailable, the rollback journal is slower but equally durable.
  if (!connection_->try_execute("PRAGMA journal_mode = WAL") ||
      connection_->query_text("PRAGMA journal_mode") != "wal") {
    return;
  }
  // SQLite accepts the mode anywhere, and tries the log and its shared memory only at first use.
  if (!connection_->try_execute("BEGIN IMMEDIATE; COMMIT; PRAGMA synchronous = NORMAL")) {
    return fall_back_to_rollback_journal();
  }
  write_ahead_log_ =
      std::make_unique<Descriptor>(std::filesystem::canonical(file_).string() + "-wal", O_RDWR);
  lock_->hold_shared_lock(kSharedByte, true);
  log_index_ =
      std::make_unique<Descriptor>(std::filesystem::canonical(file_).string() + "-shm", O_RDONLY);
  log_index_->hold_shared_lock(kIndexInUseByte, true);
}

void DatabaseFile::fall_back_to_rollback_journal() {
  connection_.reset();
  // A connection in exclusive locking mode needs no shared memory.
  Connection(file_).execute("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = DELETE");
  unlink((std::filesystem::canonical(file_).string() + "-shm").c_str());
  connect_to_write();
  warn(
      "SQLite's write-ahead log does not work here, so the slower rollback journal is used. "
      "SONDE_JOURNAL=rollback chooses that from the start.");
}

void DatabaseFile::report_lock_wait(double seconds) {
  const double before = std::exchange(waited_seconds_, seconds);
  if (seconds < kWaitWarningSeconds) return;
  if (hooks_.interrupted && hooks_.interrupted()) {
    throw StoreError(file_.string() +
                     ": another program still keeps it locked, so the last results are not stored. "
                     "Close that program and repeat the command.");
  }
  if (before >= kWaitWarningSeconds) return;
  warn(
      "another program keeps it locked, so sonde is waiting, and loses nothing. Close that "
      "program, or the cursor or transaction that it has left open, as a notebook may.");
}

void DatabaseFile::warn(const std::string& text) const {
  if (hooks_.warn) hooks_.warn(file_.string() + ": " + text);
}

}  // namespace sonde
