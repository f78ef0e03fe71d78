// Runs the built programs as a user would. A suite that uses this says `NEEDS sonde`.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/paths.h"

namespace sonde::test {

struct Outcome {
  /// The exit code, or 128 plus the signal that ended the process.
  int code = 0;
  std::string out;
  std::string err;
};

struct LaunchOptions {
  /// The working directory; the test's own if empty.
  std::filesystem::path directory;
  /// Each is "NAME=value".
  std::vector<std::string> environment;
  /// Standard input.
  std::string input;
};

/// A program in the background, which is killed at the end of the scope if it still runs.
class Process {
 public:
  /// A first word with no slash is looked for in the build directory, then on PATH.
  explicit Process(const std::vector<std::string>& words, const LaunchOptions& options = {});
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  int pid() const { return pid_; }
  bool is_running();
  /// To this process alone, not to its children.
  void signal(int number);
  /// What it has written to standard error so far.
  std::string err() const;
  /// Throws if it has not ended in time.
  Outcome wait(double seconds = 120);

 private:
  TempDir streams_;
  int pid_ = 0;
  std::optional<int> code_;
};

/// Runs `sonde` with these arguments in `directory`, to its end.
Outcome run_sonde(const TempDir& directory, std::vector<std::string> arguments);
/// The same, but throws with its standard error unless it exits with 0. Returns standard output.
std::string get_sonde_output(const TempDir& directory, std::vector<std::string> arguments);

/// Polls until `condition` holds; false if it never did.
bool wait_until(const std::function<bool()>& condition, double seconds = 60);

/// CSV that sonde wrote.
struct Csv {
  explicit Csv(const std::string& text);

  /// Both throw if there is no such column.
  std::vector<std::string> column(const std::string& name) const;
  /// NaN for an empty cell.
  std::vector<double> numbers(const std::string& name) const;
  Csv drop_column(const std::string& name) const;

  bool operator==(const Csv&) const = default;

  std::vector<std::string> header;
  std::vector<std::vector<std::string>> rows;
};

}  // namespace sonde::test
