#include "support/pids.h"

#include <csignal>
#include <fstream>
#include <iterator>
#include <string>

#include "support/cli.h"

namespace sonde::test {
namespace {

// An orphan stays a zombie in a container whose init process does not reap children.
bool has_ended(int pid) {
  std::ifstream file("/proc/" + std::to_string(pid) + "/stat");
  std::string stat;
  return !std::getline(file, stat) || stat.substr(stat.rfind(')') + 2, 1) == "Z";
}

}  // namespace

std::vector<int> read_pids(const std::filesystem::path& file) {
  std::ifstream numbers(file);
  return {std::istream_iterator<int>(numbers), std::istream_iterator<int>()};
}

std::vector<int> wait_for_exit(const std::filesystem::path& file) {
  std::vector<int> pids = read_pids(file);
  wait_until(
      [&] {
        std::erase_if(pids, has_ended);
        return pids.empty();
      },
      20);
  for (const int pid : pids) kill(pid, SIGKILL);
  return pids;
}

}  // namespace sonde::test
