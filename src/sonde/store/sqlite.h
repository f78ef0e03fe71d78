// A thin wrapper of SQLite whose errors name the file and say what to do.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

struct sqlite3;
struct sqlite3_stmt;

namespace sonde {

/// An I/O, permission or locking error. A corrupt database throws InputError instead.
class StoreError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

[[noreturn]] void throw_damaged(const std::filesystem::path& file, std::string_view description);

/// Text is valid until the next step of the statement. NaN is stored as NULL.
using SqlValue = std::variant<std::monostate, std::int64_t, double, std::string_view>;

inline SqlValue null_if_empty(std::string_view text) { return text.empty() ? SqlValue() : text; }

class Connection;

/// A prepared statement borrowed from its connection's cache, and reset on destruction.
class Statement {
 public:
  /// Binds `values` to the parameters, in order.
  template <class... Values>
  Statement(const Connection& connection, sqlite3_stmt* handle, const Values&... values)
      : connection_(connection), handle_(handle) {
    (bind(values), ...);
  }
  ~Statement();
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;

  /// Moves to the next row, if there is one.
  bool step();

  SqlValue value(int column) const;
  std::int64_t integer(int column) const;
  /// NaN for NULL.
  double real(int column) const;
  std::string_view text(int column) const;
  std::vector<double> reals(int column) const;

 private:
  void bind(const SqlValue& value);
  /// As one blob.
  void bind(std::span<const double> values);
  /// One parameter for each.
  void bind(std::span<const SqlValue> values);

  const Connection& connection_;
  sqlite3_stmt* handle_;
  int parameter_ = 1;
};

/// To be used by one thread at a time.
class Connection {
 public:
  enum class Mode {
    normal,
    /// Read-only and without locks, for when SQLite cannot create its shared-memory file.
    lockless,
  };

  explicit Connection(std::filesystem::path file, Mode mode = Mode::normal);
  ~Connection();
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  const std::filesystem::path& file() const { return file_; }

  /// Any number of statements.
  void execute(const std::string& sql);
  /// Like `execute`, but returns false on failure.
  bool try_execute(const std::string& sql) noexcept;
  /// One statement, with `values` for its parameters.
  template <class... Values>
  Statement query(const std::string& sql, const Values&... values) {
    return {*this, prepare(sql), values...};
  }
  /// The same for a statement that gives no rows. Returns the number of rows that it changed.
  template <class... Values>
  std::int64_t run(const std::string& sql, const Values&... values) {
    query(sql, values...).step();
    return count_changed_rows();
  }
  /// The first value of the first row; 0 or empty if there is no row.
  template <class... Values>
  std::int64_t query_integer(const std::string& sql, const Values&... values) {
    Statement row = query(sql, values...);
    return row.step() ? row.integer(0) : 0;
  }
  std::string query_text(const std::string& sql);

  bool in_transaction() const;
  void set_busy_timeout(int milliseconds);
  /// Makes write transactions wait for other programs' locks with no timeout. `on_wait` is called
  /// with the elapsed seconds, and may throw to end the wait.
  void set_wait_callback(std::function<void(double)> on_wait) { on_wait_ = std::move(on_wait); }
  /// Like `execute`, but retries while the database is locked if a wait callback is set.
  void execute_with_retry(const std::string& sql);
  void begin_write_transaction();
  /// Switches to a private in-memory copy; the file is not accessed again.
  void copy_to_memory();

  /// Throws unless `status` is SQLITE_OK.
  void check(int status) const;

 private:
  struct Closer {
    void operator()(sqlite3* handle) const;
    void operator()(sqlite3_stmt* handle) const;
  };

  sqlite3_stmt* prepare(const std::string& sql);
  std::int64_t count_changed_rows() const;

  std::filesystem::path file_;
  std::function<void(double)> on_wait_;
  std::unique_ptr<sqlite3, Closer> handle_;
  std::map<std::string, std::unique_ptr<sqlite3_stmt, Closer>> statements_;
};

/// Rolls back unless committed. Transactions nest, and only the outermost takes effect.
class Transaction {
 public:
  enum class Kind { read, write };

  Transaction(Connection& connection, Kind kind);
  ~Transaction();
  Transaction(const Transaction&) = delete;
  Transaction& operator=(const Transaction&) = delete;

  void commit();

 private:
  Connection& connection_;
  /// False once committed, and for a nested transaction.
  bool open_;
};

/// A user's text as an SQL string, or as an identifier if `quote` is '"'.
std::string quote_sql(std::string_view text, char quote = '\'');

}  // namespace sonde
