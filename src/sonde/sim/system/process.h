// A child process and its descendants.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <chrono>
#include <filesystem>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace sonde::sim {

class Watchdog;

using Clock = std::chrono::steady_clock;

/// The time `seconds` from now; no deadline if `seconds` is 0.
Clock::time_point compute_deadline(double seconds);
double compute_elapsed_seconds(Clock::time_point start);

struct LaunchOptions {
  std::filesystem::path program;
  /// Including argv[0].
  std::vector<std::string> arguments;
  /// Inherited if empty.
  std::filesystem::path working_directory;
  /// Overrides of the inherited environment: "NAME=value" sets, "NAME" unsets.
  std::vector<std::string> environment;
  /// Otherwise standard input is empty.
  bool has_stdin_pipe = false;
  /// Kills the process and its descendants if the parent is killed.
  Watchdog* watchdog = nullptr;
  /// Otherwise the kernel kills the process when the thread that started it ends.
  bool survives_parent = false;
  /// Called repeatedly from within Process::wait, at least every 50 ms.
  std::function<void()> on_poll;
};

/// The program exists but cannot be executed. Exhaustion of processes or descriptors throws
/// std::system_error instead.
class LaunchError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct ExitStatus {
  int code = 0;
  /// The signal that ended the process, or 0.
  int signal = 0;

  bool ok() const { return code == 0 && signal == 0; }
  /// "exit code 2", "killed by signal 11 (SIGSEGV)".
  std::string describe() const;
};

enum class WaitStatus { satisfied, exited, timed_out, stopped };

/// The child leads its own process group, so Ctrl-C reaches only the parent. Not thread-safe; the
/// output callbacks are called from within its methods.
class Process {
 public:
  using OutputCallback = std::function<void(std::string_view)>;

  Process(const LaunchOptions& launch_options, OutputCallback out, OutputCallback err);
  /// Calls terminate().
  ~Process();

  /// Queues text for standard input. All earlier text must have been read.
  void send(std::string text);
  void close_input();
  std::size_t count_unread_input_bytes() const;
  int input_descriptor() const;
  pid_t pid() const;
  /// Whether wait() has seen a handler for SIGTERM in it or in a descendant. Only a process with a
  /// watchdog is examined.
  bool handles_sigterm() const;

  /// Transfers input and output until the process exits, `deadline` passes, `stop` is set or
  /// `satisfied` returns true.
  WaitStatus wait(Clock::time_point deadline, const std::atomic<bool>* stop = nullptr,
                  const std::function<bool()>& satisfied = {});
  /// Delivers the available output to the callbacks, without blocking.
  void drain();

  /// Closes standard input, discards further output, and waits up to `seconds` for an exit.
  void shut_down(double seconds) noexcept;
  /// Kills the whole process group. A running process gets SIGTERM, and SIGKILL a second later.
  ExitStatus terminate();

 private:
  class State;
  std::unique_ptr<State> state_;
};

struct CapturedOutput {
  WaitStatus wait_status = WaitStatus::exited;
  ExitStatus status;
  std::string out;
  /// Only the last bytes.
  std::string err;

  bool ok() const { return wait_status == WaitStatus::exited && status.ok(); }
};

/// Runs a program to completion, and holds all of its standard output in memory.
CapturedOutput run_and_capture(LaunchOptions launch_options, double timeout_seconds,
                               const std::atomic<bool>* stop = nullptr,
                               const std::string& input = {});

}  // namespace sonde::sim
