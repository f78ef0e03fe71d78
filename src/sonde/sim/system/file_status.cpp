#include "sonde/sim/system/file_status.h"

#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <memory>
#include <string_view>

namespace sonde::sim {
namespace {

FileTime to_file_time(const statx_timestamp& time) {
  return FileTime(duration_cast<FileTime::duration>(std::chrono::seconds(time.tv_sec) +
                                                    std::chrono::nanoseconds(time.tv_nsec)));
}

}  // namespace

FileStatus get_file_status(const std::filesystem::path& file) {
  struct statx raw {};
  const unsigned fields = STATX_BASIC_STATS | STATX_BTIME;
  if (statx(AT_FDCWD, file.c_str(), AT_SYMLINK_NOFOLLOW, fields, &raw) != 0) return {};
  FileStatus status{.type = FileStatus::Type::other,
                    .inode = raw.stx_ino,
                    .size = raw.stx_size,
                    .modification_time = to_file_time(raw.stx_mtime)};
  if (S_ISREG(raw.stx_mode)) status.type = FileStatus::Type::regular;
  if (S_ISDIR(raw.stx_mode)) status.type = FileStatus::Type::directory;
  if (S_ISLNK(raw.stx_mode)) status.type = FileStatus::Type::symlink;
  if ((raw.stx_mask & STATX_BTIME) != 0) status.creation_time = to_file_time(raw.stx_btime);
  return status;
}

std::vector<std::string> list_directory(const std::filesystem::path& directory) {
  std::vector<std::string> names;
  const std::unique_ptr<DIR, int (*)(DIR*)> stream(opendir(directory.c_str()), &closedir);
  if (!stream) return names;
  while (const dirent* const entry = readdir(stream.get())) {
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..") names.emplace_back(name);
  }
  std::ranges::sort(names);
  return names;
}

bool is_within(const std::filesystem::path& file, const std::filesystem::path& directory) {
  return (file / "").lexically_normal().native().starts_with(
      (directory / "").lexically_normal().native());
}

}  // namespace sonde::sim
