#include "cli/signals.h"

#include <unistd.h>

#include <csignal>
#include <string_view>

#include "cli/command.h"

namespace sonde::cli {
namespace {

constexpr unsigned kSecondsToStop = 2;

Interrupt shared_interrupt;
std::atomic<bool> accepts_forced_exit = false;

[[noreturn]] void exit_interrupted() {
  constexpr std::string_view kMessage = "\nInterrupted. The same command resumes.\n";
  [[maybe_unused]] const ssize_t written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  _exit(kExitInterrupted);
}

void on_stop_signal(int number) {
  // Only Ctrl-C cancels the jobs on a cluster. The other signals arrive when a connection drops or
  // a login node restarts.
  auto none = Interrupt::Request::none;
  const auto request = number == SIGINT ? Interrupt::Request::cancel : Interrupt::Request::detach;
  if (shared_interrupt.request.compare_exchange_strong(none, request)) {
    alarm(kSecondsToStop);
  } else if (accepts_forced_exit) {
    exit_interrupted();
  }
}

void on_alarm(int /*number*/) {
  if (!shared_interrupt.has_active_runs) exit_interrupted();
  // Not earlier, since timeout(1) and some shells send each signal twice.
  accepts_forced_exit = true;
  alarm(kSecondsToStop);
}

void handle_signal(int number, void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(number, &action, nullptr);
}

}  // namespace

Interrupt& catch_interrupts() {
  handle_signal(SIGALRM, on_alarm);
  handle_signal(SIGINT, on_stop_signal);
  handle_signal(SIGTERM, on_stop_signal);
  struct sigaction hangup {};
  sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) handle_signal(SIGHUP, on_stop_signal);  // As under nohup.
  return shared_interrupt;
}

}  // namespace sonde::cli
