#include "sonde/sim/system/watchdog.h"

#include <sys/prctl.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <set>
#include <thread>

#include "sonde/sim/installation.h"
#include "sonde/sim/system/files.h"

namespace sonde::sim {
namespace {

constexpr std::chrono::milliseconds kWatchdogPollInterval{5};

// The watchdog has no tag, so the watchdog of an enclosing sonde does not kill it prematurely.
LaunchOptions make_watchdog_launch_options(const std::string& prefix) {
  return {.program = find_helper_program(),
          .arguments = {"sim-watchdog", "watchdog", prefix},
          .working_directory = "/",
          .environment = {"SONDE_PROCESS"},
          .has_stdin_pipe = true,
          .survives_parent = true};
}

}  // namespace

Watchdog::Watchdog()
    : prefix_("SONDE_PROCESS=" + generate_token() + "."),
      process_(make_watchdog_launch_options(prefix_), nullptr, nullptr),
      pipe_(process_.input_descriptor()) {}

Watchdog::~Watchdog() {
  constexpr double kTimeoutSeconds = 10;
  process_.shut_down(kTimeoutSeconds);
}

std::string Watchdog::generate_tag() { return prefix_ + std::to_string(++tag_count_); }

void Watchdog::send_message(pid_t message) const noexcept {
  // Fails only if the watchdog was killed; runs can continue without it.
  [[maybe_unused]] const ssize_t written = write(pipe_, &message, sizeof message);
}

int signal_tagged_processes(const std::string& prefix, int signal, pid_t excluded_group) {
  int count = 0;
  std::error_code error;
  for (std::filesystem::directory_iterator entry("/proc", error), end; !error && entry != end;
       entry.increment(error)) {
    const auto pid = static_cast<pid_t>(std::strtol(entry->path().filename().c_str(), nullptr, 10));
    if (pid <= 0 || (excluded_group != 0 && getpgid(pid) == excluded_group)) continue;
    const std::string environment = '\0' + read_file(entry->path() / "environ").value_or("");
    if (environment.find('\0' + prefix) != std::string::npos && kill(pid, signal) == 0) ++count;
  }
  return count;
}

void run_watchdog(const std::string& prefix) {
  // Signals sent to the driver by name or by session must not terminate the watchdog.
  prctl(PR_SET_NAME, "sim-watchdog");
  for (const int signal_number : {SIGHUP, SIGINT, SIGTERM}) std::signal(signal_number, SIG_IGN);

  std::set<pid_t> groups;
  std::array<pid_t, 16384> messages{};
  ssize_t byte_count = 0;
  while ((byte_count = read(STDIN_FILENO, messages.data(), sizeof messages)) > 0) {
    for (std::size_t i = 0; i < byte_count / sizeof(pid_t); ++i) {
      if (messages[i] > 1) groups.insert(messages[i]);
      if (messages[i] < 0) groups.erase(-messages[i]);
    }
    // Batches messages, instead of waking twice per run.
    std::this_thread::sleep_for(kWatchdogPollInterval);
  }

  for (const pid_t group : groups) killpg(group, SIGKILL);
  // A process may fork during a sweep.
  constexpr int kMaxSweeps = 100;
  for (int sweep = 0; sweep < kMaxSweeps && signal_tagged_processes(prefix, SIGKILL) > 0; ++sweep) {
    std::this_thread::sleep_for(kWatchdogPollInterval);
  }
}

}  // namespace sonde::sim
