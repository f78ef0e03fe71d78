#include "sonde/store/sqlite.h"

#include <fmt/format.h>
#include <sqlite3.h>

#include <bit>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <system_error>
#include <thread>

#include "sonde/base/error.h"
#include "sonde/base/numbers.h"
#include "sonde/base/text.h"

namespace sonde {
namespace {

static_assert(std::endian::native == std::endian::little, "stored arrays are little-endian");

constexpr int kDefaultBusyTimeoutMs = 120'000;

/// As a URI, since SQLite gives names such as ":memory:" and "file:x" a meaning of their own.
std::string make_file_uri(const std::filesystem::path& file) {
  std::string uri = "file://";
  for (const unsigned char c : std::filesystem::absolute(file).string()) {
    uri += c == '%' || c == '?' || c == '#' ? fmt::format("%{:02X}", c)
                                            : std::string(1, static_cast<char>(c));
  }
  return uri;
}

std::string get_error_hint(int code, int system_error) {
  if (code == SQLITE_FULL || system_error == ENOSPC || system_error == EDQUOT ||
      system_error == EFBIG) {
    return "The disk is full, or a quota or a limit on file size is reached. Make room and repeat "
           "the command";
  }
  if (code == SQLITE_READONLY || code == SQLITE_CANTOPEN || code == SQLITE_PERM) {
    return "The file or its directory is read-only. Allow writing to both, or work on a copy with "
           "--db";
  }
  if (code == SQLITE_BUSY || code == SQLITE_LOCKED) {
    return "Another program keeps it locked. Close that program and repeat the command";
  }
  return "Check the disk and its free space, and repeat the command";
}

}  // namespace

void throw_damaged(const std::filesystem::path& file, std::string_view description) {
  throw InputError(fmt::format(
      "{}: the database is damaged ({}). Restore it from a backup, or rescue what is left with the "
      "`.recover` command of sqlite3.",
      file.string(), make_printable(description)));
}

Statement::~Statement() { sqlite3_reset(handle_); }

void Statement::bind(const SqlValue& value) {
  const int index = parameter_++;
  if (const auto* number = std::get_if<std::int64_t>(&value)) {
    connection_.check(sqlite3_bind_int64(handle_, index, *number));
  } else if (const auto* bytes = std::get_if<std::string_view>(&value)) {
    connection_.check(sqlite3_bind_text64(handle_, index, bytes->empty() ? "" : bytes->data(),
                                          bytes->size(), SQLITE_TRANSIENT, SQLITE_UTF8));
  } else {
    const auto* real_number = std::get_if<double>(&value);
    connection_.check(sqlite3_bind_double(handle_, index, real_number ? *real_number : kNaN));
  }
}

void Statement::bind(std::span<const double> values) {
  const int index = parameter_++;
  connection_.check(values.empty() ? sqlite3_bind_zeroblob(handle_, index, 0)
                                   : sqlite3_bind_blob64(handle_, index, values.data(),
                                                         values.size_bytes(), SQLITE_TRANSIENT));
}

void Statement::bind(std::span<const SqlValue> values) {
  for (const SqlValue& each : values) bind(each);
}

bool Statement::step() {
  const int status = sqlite3_step(handle_);
  if (status != SQLITE_ROW && status != SQLITE_DONE) connection_.check(status);
  return status == SQLITE_ROW;
}

SqlValue Statement::value(int column) const {
  switch (sqlite3_column_type(handle_, column)) {
    case SQLITE_NULL:
      return {};
    case SQLITE_INTEGER:
      return integer(column);
    case SQLITE_FLOAT:
      return sqlite3_column_double(handle_, column);
    default:
      return text(column);
  }
}

std::int64_t Statement::integer(int column) const { return sqlite3_column_int64(handle_, column); }

double Statement::real(int column) const {
  return sqlite3_column_type(handle_, column) == SQLITE_NULL
             ? kNaN
             : sqlite3_column_double(handle_, column);
}

std::string_view Statement::text(int column) const {
  const auto* bytes = reinterpret_cast<const char*>(sqlite3_column_text(handle_, column));
  if (bytes == nullptr) return {};
  return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(handle_, column))};
}

std::vector<double> Statement::reals(int column) const {
  const void* bytes = sqlite3_column_blob(handle_, column);
  std::vector<double> values(sqlite3_column_bytes(handle_, column) / sizeof(double));
  if (!values.empty()) std::memcpy(values.data(), bytes, values.size() * sizeof(double));
  return values;
}

void Connection::Closer::operator()(sqlite3* handle) const { sqlite3_close(handle); }
void Connection::Closer::operator()(sqlite3_stmt* handle) const { sqlite3_finalize(handle); }

Connection::Connection(std::filesystem::path file, Mode mode) : file_(std::move(file)) {
  std::string uri = make_file_uri(file_);
  int flags = SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX;
  if (mode == Mode::lockless) {
    // `immutable` would ignore the results that a killed driver left in the write-ahead log.
    const bool has_log =
        std::filesystem::exists(std::filesystem::weakly_canonical(file_).string() + "-wal");
    uri += has_log ? "?vfs=unix-none" : "?immutable=1";
    flags |= SQLITE_OPEN_READONLY;
  } else {
    // Readers too, since recovering from a crash needs it. SQLite falls back to read-only.
    flags |= SQLITE_OPEN_READWRITE;
  }
  sqlite3* handle = nullptr;
  const int status = sqlite3_open_v2(uri.c_str(), &handle, flags, nullptr);
  handle_.reset(handle);
  check(status);
  set_busy_timeout(kDefaultBusyTimeoutMs);
  if (mode == Mode::lockless) execute("PRAGMA locking_mode = EXCLUSIVE");
}

Connection::~Connection() = default;

void Connection::execute(const std::string& sql) {
  check(sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr));
}

bool Connection::try_execute(const std::string& sql) noexcept {
  return sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr) == SQLITE_OK;
}

sqlite3_stmt* Connection::prepare(const std::string& sql) {
  auto& cached = statements_[sql];
  if (!cached) {
    sqlite3_stmt* handle = nullptr;
    check(sqlite3_prepare_v2(handle_.get(), sql.c_str(), -1, &handle, nullptr));
    cached.reset(handle);
  }
  return cached.get();
}

std::int64_t Connection::count_changed_rows() const { return sqlite3_changes(handle_.get()); }

std::string Connection::query_text(const std::string& sql) {
  Statement row = query(sql);
  return std::string(row.step() ? row.text(0) : "");
}

bool Connection::in_transaction() const { return sqlite3_get_autocommit(handle_.get()) == 0; }

void Connection::set_busy_timeout(int milliseconds) {
  sqlite3_busy_timeout(handle_.get(), milliseconds);
}

void Connection::execute_with_retry(const std::string& sql) {
  if (!on_wait_) return execute(sql);
  // A waiting writer blocks new readers, so it pauses between attempts.
  constexpr int kAttemptMs = 500;
  constexpr std::chrono::milliseconds kPause{250};
  const auto start = std::chrono::steady_clock::now();
  while (true) {
    set_busy_timeout(kAttemptMs);
    const int status = sqlite3_exec(handle_.get(), sql.c_str(), nullptr, nullptr, nullptr);
    set_busy_timeout(kDefaultBusyTimeoutMs);
    if ((status & 0xFF) != SQLITE_BUSY) return check(status);
    on_wait_(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    std::this_thread::sleep_for(kPause);
  }
}

void Connection::begin_write_transaction() {
  // With a rollback journal, only an exclusive transaction cannot be held up again at its commit.
  execute_with_retry(on_wait_ ? "BEGIN EXCLUSIVE" : "BEGIN IMMEDIATE");
}

void Connection::copy_to_memory() {
  sqlite3* handle = nullptr;
  const int status = sqlite3_open(":memory:", &handle);
  std::unique_ptr<sqlite3, Closer> copy(handle);
  check(status);
  sqlite3_backup* backup = sqlite3_backup_init(copy.get(), "main", handle_.get(), "main");
  if (backup == nullptr) check(sqlite3_errcode(copy.get()));
  const int copied = sqlite3_backup_step(backup, -1);
  sqlite3_backup_finish(backup);
  if (copied != SQLITE_DONE) check(copied);
  statements_.clear();
  handle_ = std::move(copy);
}

void Connection::check(int status) const {
  if (status == SQLITE_OK) return;
  const int code = status & 0xFF;
  const std::string description = sqlite3_errmsg(handle_.get());
  if (code == SQLITE_NOMEM) throw std::bad_alloc();
  // Our SQL is fixed, so a missing table or a broken constraint also means that the file is wrong.
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR ||
      code == SQLITE_CONSTRAINT) {
    throw_damaged(file_, description);
  }
  const int system_error = code == SQLITE_IOERR ? sqlite3_system_errno(handle_.get()) : 0;
  const std::string reason =
      system_error == 0 ? "" : ": " + std::generic_category().message(system_error);
  throw StoreError(fmt::format("{}: {}{}. {}; the results stored so far are safe.", file_.string(),
                               description, reason, get_error_hint(code, system_error)));
}

Transaction::Transaction(Connection& connection, Kind kind)
    : connection_(connection), open_(!connection.in_transaction()) {
  if (!open_) return;
  kind == Kind::write ? connection_.begin_write_transaction() : connection_.execute("BEGIN");
}

Transaction::~Transaction() {
  if (open_) connection_.try_execute("ROLLBACK");
}

void Transaction::commit() {
  if (open_) connection_.run("COMMIT");
  open_ = false;
}

std::string quote_sql(std::string_view text, char quote) {
  std::string quoted(1, quote);
  for (const char c : text) quoted.append(c == quote ? 2 : 1, c);
  return quoted + quote;
}

}  // namespace sonde
