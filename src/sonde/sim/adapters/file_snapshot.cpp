#include "sonde/sim/adapters/file_snapshot.h"

#include <algorithm>
#include <chrono>
#include <thread>

#include "sonde/sim/system/files.h"

namespace sonde::sim {
namespace {

FileStatus get_target_status(const std::filesystem::path& file) {
  std::error_code missing;
  return get_file_status(std::filesystem::canonical(file, missing));
}

// A write within the resolution of the file's timestamp would not change it.
void wait_for_next_timestamp(FileTime time) {
  using namespace std::chrono_literals;
  const FileTime::duration resolution = time.time_since_epoch() % 1s == 0s ? 1010ms : 10ms;
  std::this_thread::sleep_for(std::min(resolution, time + resolution - FileTime::clock::now()));
}

}  // namespace

void FileSnapshot::record(const std::filesystem::path& run_directory, const std::string& pattern) {
  for (const std::string& name : find_matching_files(run_directory, pattern)) {
    const std::filesystem::path file = run_directory / name;
    if (name == pattern && is_within(file, run_directory)) continue;
    statuses_[file] = get_target_status(file);
    wait_for_next_timestamp(statuses_[file].modification_time);
  }
}

bool FileSnapshot::is_unmodified(const std::filesystem::path& file) const {
  const auto recorded = statuses_.find(file);
  return recorded != statuses_.end() && recorded->second == get_target_status(file);
}

}  // namespace sonde::sim
