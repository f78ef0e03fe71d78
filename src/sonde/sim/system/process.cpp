#include "sonde/sim/system/process.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <optional>
#include <utility>

// Asio 1.74 needs <utility> first.
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/write.hpp>

#include "sonde/base/host.h"
#include "sonde/base/named.h"
#include "sonde/sim/system/files.h"
#include "sonde/sim/system/process_tree.h"
#include "sonde/sim/system/settings.h"
#include "sonde/sim/system/spawn.h"
#include "sonde/sim/system/watchdog.h"
#include "sonde/sim/text/lines.h"

namespace sonde::sim {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;

// The latency of a stop request, and of detecting an exit on a kernel without pidfd.
constexpr Clock::duration kPollInterval = 50ms;
constexpr Clock::duration kTerminationGracePeriod = 1s;
// After an exit, the time for a descendant such as `tee` to flush its output.
constexpr Clock::duration kOutputGracePeriod = 200ms;

constexpr auto kSignalNames = std::to_array<Named<int>>({{"SIGHUP", SIGHUP},
                                                         {"SIGINT", SIGINT},
                                                         {"SIGQUIT", SIGQUIT},
                                                         {"SIGILL", SIGILL},
                                                         {"SIGTRAP", SIGTRAP},
                                                         {"SIGABRT", SIGABRT},
                                                         {"SIGBUS", SIGBUS},
                                                         {"SIGFPE", SIGFPE},
                                                         {"SIGKILL", SIGKILL},
                                                         {"SIGSEGV", SIGSEGV},
                                                         {"SIGPIPE", SIGPIPE},
                                                         {"SIGALRM", SIGALRM},
                                                         {"SIGTERM", SIGTERM},
                                                         {"SIGXCPU", SIGXCPU},
                                                         {"SIGXFSZ", SIGXFSZ}});

enum class PipeDirection { to_child, from_child };

// Returns the child's end of the pipe.
FileDescriptor open_pipe(asio::posix::stream_descriptor& parent_end, PipeDirection direction) {
  std::array<int, 2> pipe_ends{};
  if (pipe2(pipe_ends.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot open a pipe (try fewer --jobs)");
  }
  const auto [read_end, write_end] = pipe_ends;
  parent_end.assign(direction == PipeDirection::to_child ? write_end : read_end);
  return FileDescriptor(direction == PipeDirection::to_child ? read_end : write_end);
}

}  // namespace

class OutputPipe {
 public:
  OutputPipe(asio::io_context& io, Process::OutputCallback sink)
      : pipe_(io), sink_(std::move(sink)) {}

  FileDescriptor open() { return open_pipe(pipe_, PipeDirection::from_child); }
  bool is_at_eof() const { return is_at_eof_; }
  void discard_output() { sink_ = nullptr; }

  void read() {
    pipe_.async_read_some(asio::buffer(buffer_), [this](const auto& error, std::size_t count) {
      is_at_eof_ = static_cast<bool>(error);
      if (count > 0 && sink_) sink_({buffer_.data(), count});
      if (!is_at_eof_) read();
    });
  }

 private:
  asio::posix::stream_descriptor pipe_;
  Process::OutputCallback sink_;
  std::array<char, 32 << 10> buffer_;
  bool is_at_eof_ = false;
};

// The child stays a zombie until terminate(), so its pid, which is also its process group id,
// cannot be reused while signals may still be sent to it.
class Process::State {
  friend class Process;

 public:
  State(const LaunchOptions& launch_options, OutputCallback out, OutputCallback err)
      : stdout_(io_, std::move(out)),
        stderr_(io_, std::move(err)),
        watchdog_(launch_options.watchdog),
        on_poll_(launch_options.on_poll) {
    if (watchdog_ != nullptr) environment_tag_ = watchdog_->generate_tag();
    if (launch_options.has_stdin_pipe) {
      child_stdin_ = open_pipe(input_, PipeDirection::to_child);
      input_.native_non_blocking(true);
    }
    pid_ = spawn(launch_options, {child_stdin_.get(), stdout_.open().get(), stderr_.open().get()},
                 environment_tag_);
    stdout_.read();
    stderr_.read();
#ifdef SYS_pidfd_open
    if (const long pidfd = syscall(SYS_pidfd_open, pid_, 0); pidfd >= 0) {
      pidfd_.assign(static_cast<int>(pidfd));
      pidfd_.async_wait(asio::posix::descriptor_base::wait_read, [](const auto&) {});
    }
#endif
  }

 private:
  bool has_exited() {
    siginfo_t info{};
    has_exited_ = has_exited_ || waitid(P_PID, pid_, &info, WEXITED | WNOHANG | WNOWAIT) != 0 ||
                  info.si_pid != 0;
    return has_exited_;
  }

  // Reading /proc would be much of the cost of a very short run, so the interval grows with age.
  void sample_signal_handlers(Clock::time_point wait_start_time) {
    const Clock::time_point now = Clock::now();
    if (watchdog_ == nullptr || handles_sigterm_ || now - wait_start_time < kPollInterval / 2)
      return;
    if (!has_exited_ && now < next_sample_time_) return;
    handles_sigterm_ = has_sigterm_handler(pid_);
    next_sample_time_ = now + std::max(kPollInterval / 2, (now - wait_start_time) / 10);
  }

  bool is_output_closed() const { return stdout_.is_at_eof() && stderr_.is_at_eof(); }

  // Returns false if `deadline` passes before `condition` holds.
  bool run_until(Clock::time_point deadline, const std::function<bool()>& condition) {
    Clock::duration poll_interval = 500us;
    while (!condition()) {
      const Clock::time_point now = Clock::now();
      if (now >= deadline) return false;
      const bool is_exit_imminent = is_output_closed() && !pidfd_.is_open();
      if (is_exit_imminent) poll_interval = std::min(2 * poll_interval, kPollInterval);
      io_.run_one_for(std::min(is_exit_imminent ? poll_interval : kPollInterval, deadline - now));
    }
    return true;
  }

  void drain() {
    // Bounded, since a process may print indefinitely.
    constexpr int kMaxReadCount = 80;
    for (int read_count = 0; read_count < kMaxReadCount && !is_output_closed(); ++read_count) {
      if (io_.poll_one() == 0) break;
    }
  }

  void signal_all(int signal_number) {
    killpg(pid_, signal_number);
    if (!environment_tag_.empty())
      signal_tagged_processes(environment_tag_ + '\0', signal_number, pid_);
  }

  ExitStatus terminate() {
    if (status_) return *status_;
    const bool was_running = !has_exited();
    if (was_running) signal_all(SIGTERM);
    const bool has_finished =
        run_until(Clock::now() + (was_running ? kTerminationGracePeriod : kOutputGracePeriod),
                  [&] { return is_output_closed() && has_exited(); });
    // Scanning /proc for processes that left the group is slow, so after a clean exit the watchdog
    // does it.
    if (was_running || !has_finished) {
      kill(pid_, SIGKILL);
      signal_all(SIGKILL);
    } else {
      killpg(pid_, SIGKILL);
    }
    if (watchdog_ != nullptr) watchdog_->remove_process_group(pid_);
    int status = 0;
    while (waitpid(pid_, &status, 0) < 0 && errno == EINTR) {
    }
    status_ = WIFSIGNALED(status) ? ExitStatus{.signal = WTERMSIG(status)}
                                  : ExitStatus{.code = WEXITSTATUS(status)};
    drain();
    return *status_;
  }

  ScopedOverride<ExitStatusRetention> exit_status_retention_;
  asio::io_context io_{1};
  asio::executor_work_guard<asio::io_context::executor_type> work_{io_.get_executor()};
  OutputPipe stdout_;
  OutputPipe stderr_;
  asio::posix::stream_descriptor input_{io_};
  asio::posix::stream_descriptor pidfd_{io_};
  /// Keeping the child's end open prevents SIGPIPE on writing to a child that has exited.
  FileDescriptor child_stdin_;
  int pending_write_count_ = 0;
  bool close_when_sent_ = false;

  Watchdog* watchdog_;
  std::function<void()> on_poll_;
  bool handles_sigterm_ = false;
  Clock::time_point next_sample_time_;
  std::string environment_tag_;
  pid_t pid_ = 0;
  bool has_exited_ = false;
  std::optional<ExitStatus> status_;
};

Clock::time_point compute_deadline(double seconds) {
  constexpr double kMaxTimeoutSeconds = 3e9;
  if (seconds <= 0 || seconds > kMaxTimeoutSeconds) return Clock::time_point::max();
  return Clock::now() + duration_cast<Clock::duration>(std::chrono::duration<double>(seconds));
}

double compute_elapsed_seconds(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

std::string ExitStatus::describe() const {
  if (signal == 0) return fmt::format("exit code {}", code);
  const std::string_view name = get_enum_name(kSignalNames, signal);
  return fmt::format("killed by signal {}{}", signal,
                     name.empty() ? "" : fmt::format(" ({})", name));
}

Process::Process(const LaunchOptions& launch_options, OutputCallback out, OutputCallback err)
    : state_(std::make_unique<State>(launch_options, std::move(out), std::move(err))) {}

Process::~Process() {
  state_->stdout_.discard_output();
  state_->stderr_.discard_output();
  try {
    state_->terminate();
  } catch (const std::exception&) {
    killpg(state_->pid_, SIGKILL);
  }
}

void Process::send(std::string text) {
  State& s = *state_;
  const auto buffer = std::make_shared<std::string>(std::move(text));
  ++s.pending_write_count_;
  asio::async_write(s.input_, asio::buffer(*buffer), [&s, buffer](const auto&, std::size_t) {
    if (--s.pending_write_count_ == 0 && s.close_when_sent_) s.input_.close();
  });
}

void Process::close_input() {
  state_->close_when_sent_ = true;
  if (state_->pending_write_count_ == 0) state_->input_.close();
}

std::size_t Process::count_unread_input_bytes() const {
  int byte_count = 0;
  return ioctl(state_->child_stdin_.get(), FIONREAD, &byte_count) == 0 ? byte_count : 0;
}

pid_t Process::pid() const { return state_->pid_; }

bool Process::handles_sigterm() const { return state_->handles_sigterm_; }

int Process::input_descriptor() const { return state_->input_.native_handle(); }

WaitStatus Process::wait(Clock::time_point deadline, const std::atomic<bool>* stop,
                         const std::function<bool()>& satisfied) {
  const auto is_satisfied = [&] { return satisfied && satisfied(); };
  const auto is_stopped = [&] { return stop != nullptr && *stop; };
  const Clock::time_point start_time = Clock::now();
  state_->run_until(deadline, [&] {
    const bool is_done = is_satisfied() || is_stopped() || state_->has_exited();
    state_->sample_signal_handlers(start_time);
    if (!is_done && state_->on_poll_) state_->on_poll_();
    return is_done;
  });
  // Output written before the deadline counts, even if it has not been read yet.
  if (satisfied && !is_satisfied()) drain();
  if (is_satisfied()) return WaitStatus::satisfied;
  if (state_->has_exited_) return WaitStatus::exited;
  return is_stopped() ? WaitStatus::stopped : WaitStatus::timed_out;
}

void Process::shut_down(double seconds) noexcept {
  state_->stdout_.discard_output();
  state_->stderr_.discard_output();
  try {
    close_input();
    wait(compute_deadline(seconds));
  } catch (const std::exception&) {
    // terminate() ends the process without a grace period.
  }
}

void Process::drain() { state_->drain(); }

ExitStatus Process::terminate() { return state_->terminate(); }

CapturedOutput run_and_capture(LaunchOptions launch_options, double timeout_seconds,
                               const std::atomic<bool>* stop, const std::string& input) {
  CapturedOutput captured;
  TailBuffer stderr_tail;
  launch_options.has_stdin_pipe = !input.empty();
  Process process(
      launch_options, [&](std::string_view chunk) { captured.out += chunk; },
      [&](std::string_view chunk) { stderr_tail.feed(chunk); });
  if (launch_options.has_stdin_pipe) {
    process.send(input);
    process.close_input();
  }
  captured.wait_status = process.wait(compute_deadline(timeout_seconds), stop);
  captured.status = process.terminate();
  captured.err = stderr_tail.text();
  return captured;
}

}  // namespace sonde::sim
