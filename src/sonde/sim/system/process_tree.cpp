#include "sonde/sim/system/process_tree.h"

#include <fmt/format.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <string>
#include <vector>

#include "sonde/sim/system/file_status.h"
#include "sonde/sim/system/files.h"

namespace sonde::sim {
namespace {

std::vector<pid_t> list_process_tree(pid_t root) {
  std::vector<pid_t> pids{root};
  for (std::size_t i = 0; i < pids.size(); ++i) {
    std::istringstream children(
        read_file(fmt::format("/proc/{0}/task/{0}/children", pids[i])).value_or(""));
    for (pid_t child = 0; children >> child;) pids.push_back(child);
  }
  return pids;
}

// 0 if the process or the field does not exist.
std::uint64_t read_status_field(pid_t pid, const std::string& field, int base) {
  const std::string status = read_file(fmt::format("/proc/{}/status", pid)).value_or("");
  const std::size_t position = status.find('\n' + field + ':');
  if (position == std::string::npos) return 0;
  return std::strtoull(status.c_str() + position + field.size() + 2, nullptr, base);
}

}  // namespace

bool has_sigterm_handler(pid_t pid) {
  return std::ranges::any_of(list_process_tree(pid), [](pid_t member) {
    return ((read_status_field(member, "SigCgt", 16) >> (SIGTERM - 1)) & 1) != 0;
  });
}

bool is_near_resource_limit(pid_t pid) {
  return std::ranges::any_of(list_process_tree(pid), [](pid_t member) {
    const auto exceeds_half = [&](auto resource, std::uint64_t usage) {
      rlimit limit{};
      return prlimit(member, resource, nullptr, &limit) == 0 && usage > limit.rlim_cur / 2;
    };
    return exceeds_half(RLIMIT_NOFILE, list_directory(fmt::format("/proc/{}/fd", member)).size()) ||
           exceeds_half(RLIMIT_AS, 1024 * read_status_field(member, "VmSize", 10)) ||
           exceeds_half(RLIMIT_DATA, 1024 * read_status_field(member, "VmData", 10));
  });
}

}  // namespace sonde::sim
