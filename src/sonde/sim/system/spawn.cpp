// Boost.Process is used only to launch. In 1.74 it reaps children implicitly, sends only SIGKILL,
// leaks pipes to sibling processes and ignores a missing working directory.
#include "sonde/sim/system/spawn.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <boost/version.hpp>
#include <csignal>
#include <thread>
#include <utility>

// fork() would copy the page tables of a driver that may hold gigabytes.
#define BOOST_POSIX_HAS_VFORK 1
#if BOOST_VERSION >= 108600
#include <boost/process/v1/child.hpp>
#include <boost/process/v1/error.hpp>
#include <boost/process/v1/extend.hpp>
#include <boost/process/v1/posix.hpp>
namespace bp = boost::process::v1;
#else
#include <boost/process/child.hpp>
#include <boost/process/error.hpp>
#include <boost/process/extend.hpp>
#include <boost/process/posix.hpp>
namespace bp = boost::process;
#endif

#include "sonde/base/host.h"
#include "sonde/sim/system/files.h"
#include "sonde/sim/system/watchdog.h"

namespace sonde::sim {
namespace {

std::string_view get_variable_name(std::string_view entry) {
  return entry.substr(0, entry.find('='));
}

std::vector<char*> make_environment(std::vector<std::string>& overrides) {
  std::vector<char*> entries;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (std::ranges::count(overrides, get_variable_name(*entry), get_variable_name) == 0) {
      entries.push_back(*entry);
    }
  }
  for (std::string& change : overrides) {
    if (change.find('=') != std::string::npos) entries.push_back(change.data());
  }
  entries.push_back(nullptr);
  return entries;
}

// Written by the vfork child, in the parent's memory, if exec fails.
struct ChildError {
  volatile int error = 0;
  volatile bool is_chdir_error = false;
};

struct ChildSetup : bp::extend::handler {
  const LaunchOptions& launch_options;
  std::array<int, 3> streams;
  char** arguments;
  char** environment;
  ChildError& child_error;
  pid_t parent = getpid();

  void on_setup(auto& executor) const {
    executor.exe = launch_options.program.c_str();
    executor.cmd_line = arguments;
    executor.env = environment;
  }

  // Between vfork and exec, so system calls only.
  void on_exec_setup(auto& /*executor*/) const {
    setpgid(0, 0);
    if (!launch_options.survives_parent) {
      prctl(PR_SET_PDEATHSIG, SIGKILL);
      if (getppid() != parent) _exit(1);
    }
    if (launch_options.watchdog != nullptr) launch_options.watchdog->add_process_group(getpid());
    for (int target = 0; target < 3; ++target) {
      const int source = streams[target] >= 0 ? streams[target] : open("/dev/null", O_RDWR);
      if ((source == target ? fcntl(target, F_SETFD, 0) : dup2(source, target)) < 0)
        exit_with_errno();
      if (streams[target] < 0 && source != target) close(source);
    }
#ifdef SYS_close_range
    syscall(SYS_close_range, 3U, ~0U, 0U);
#endif
    if (!launch_options.working_directory.empty() &&
        chdir(launch_options.working_directory.c_str()) != 0) {
      child_error.is_chdir_error = true;
      exit_with_errno();
    }
    // Ignoring first discards a Ctrl-C that came while the child was still in the parent's group.
    for (const int signal_number : {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGPIPE, SIGXFSZ}) {
      std::signal(signal_number, SIG_IGN);
      std::signal(signal_number, SIG_DFL);
    }
    sigset_t empty_set;
    sigemptyset(&empty_set);
    sigprocmask(SIG_SETMASK, &empty_set, nullptr);
  }

  void on_exec_error(auto& /*executor*/, const std::error_code& error) const {
    child_error.error = error.value();
  }

  void on_fork_error(auto& /*executor*/, const std::error_code& error) const {
    child_error.error = error.value();
  }

  [[noreturn]] void exit_with_errno() const {
    child_error.error = errno;
    _exit(1);
  }
};

bool is_text_file(const std::filesystem::path& file) {
  bool has_null_byte = false;
  const auto inspect_first_chunk = [&](std::string_view start) {
    has_null_byte = start.substr(0, start.find('\n')).find('\0') != std::string_view::npos;
    return false;
  };
  return read_chunks(file, inspect_first_chunk) && !has_null_byte;
}

[[noreturn]] void throw_launch_error(const LaunchOptions& launch_options,
                                     const ChildError& child_error) {
  const std::error_code error(child_error.error, std::generic_category());
  const std::string message = "cannot start " + launch_options.program.string();
  if (child_error.is_chdir_error)
    throw std::system_error(error, message + " in " + launch_options.working_directory.string());
  switch (error.value()) {
    case EAGAIN:
    case ENOMEM:
    case EMFILE:
    case ENFILE:
      throw std::system_error(error, message + " (try fewer --jobs)");
    case ENOEXEC:
      throw LaunchError(message + ": it is neither a program for this machine nor a script");
    case ENOENT:
      throw LaunchError(message + ": it, or the interpreter on its #! line, does not exist " +
                        "(a script must not have Windows line ends)");
    default:
      throw LaunchError(fmt::format("{}: {}", message, error.message()));
  }
}

}  // namespace

pid_t spawn(const LaunchOptions& launch_options, std::array<int, 3> streams,
            const std::string& environment_tag) {
  std::vector<std::string> argument_storage = launch_options.arguments;
  std::vector<char*> argv(argument_storage.size() + 1, nullptr);
  std::ranges::transform(argument_storage, argv.begin(),
                         [](std::string& argument) { return argument.data(); });
  std::vector<std::string> overrides = launch_options.environment;
  if (!environment_tag.empty()) overrides.push_back(environment_tag);
  if (!launch_options.working_directory.empty())
    overrides.push_back("PWD=" + launch_options.working_directory.string());
  std::vector<char*> environment = make_environment(overrides);

  // No signal handler may run in a child that still shares the parent's memory.
  const ScopedSignalMask blocked;
  constexpr int kMaxBusyAttempts = 100;
  for (int attempt_count = 1;; ++attempt_count) {
    ChildError child_error;
    ChildSetup setup{{}, launch_options, streams, argv.data(), environment.data(), child_error};
    bp::child child(setup, bp::posix::use_vfork, bp::ignore_error);
    child.detach();
    if (child_error.error == 0) return child.id();
    if (child.id() > 0) {
      if (launch_options.watchdog != nullptr)
        launch_options.watchdog->remove_process_group(child.id());
      waitpid(child.id(), nullptr, 0);
    }
    if (child_error.error == ENOEXEC && is_text_file(launch_options.program)) {
      // With no #! line it is a shell script, as it is to a shell and to Dakota.
      LaunchOptions shell_options = launch_options;
      shell_options.program = "/bin/sh";
      shell_options.arguments.front() = launch_options.program.string();
      shell_options.arguments.insert(shell_options.arguments.begin(), "sh");
      return spawn(shell_options, streams, environment_tag);
    }
    // A newly written script may still be open in another thread's child that has not reached exec.
    if (child_error.error != ETXTBSY || attempt_count == kMaxBusyAttempts)
      throw_launch_error(launch_options, child_error);
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

}  // namespace sonde::sim
