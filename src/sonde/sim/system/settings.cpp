#include "sonde/sim/system/settings.h"

#include <sys/wait.h>

#include <algorithm>

namespace sonde::sim {
namespace {

void set_descriptor_limit(rlim_t count) {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = std::min(count, limit.rlim_max);
  setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

std::optional<ExitStatusRetention::Value> ExitStatusRetention::change() {
  Value host_value{};
  sigaction(SIGCHLD, nullptr, &host_value);
  if (host_value.sa_handler != SIG_IGN && (host_value.sa_flags & SA_NOCLDWAIT) == 0)
    return std::nullopt;
  Value new_value = host_value;
  if (new_value.sa_handler == SIG_IGN) new_value.sa_handler = SIG_DFL;
  new_value.sa_flags &= ~SA_NOCLDWAIT;
  sigaction(SIGCHLD, &new_value, nullptr);
  return host_value;
}

void ExitStatusRetention::restore(const Value& action) {
  sigaction(SIGCHLD, &action, nullptr);
  // The host relies on the kernel to reap its children, and some may have exited meanwhile.
  while (waitpid(-1, nullptr, WNOHANG) > 0) {
  }
}

std::optional<rlim_t> DescriptorLimit::change(int process_count) {
  constexpr rlim_t kDescriptorsPerProcess = 12;
  constexpr rlim_t kReservedDescriptorCount = 256;
  const rlim_t required_count = kDescriptorsPerProcess * process_count + kReservedDescriptorCount;
  rlimit host_value{};
  if (getrlimit(RLIMIT_NOFILE, &host_value) != 0 || host_value.rlim_cur >= required_count)
    return std::nullopt;
  set_descriptor_limit(required_count);
  return host_value.rlim_cur;
}

void DescriptorLimit::restore(rlim_t descriptor_limit) { set_descriptor_limit(descriptor_limit); }

}  // namespace sonde::sim
