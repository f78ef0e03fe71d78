// File metadata, to detect modification without reading a file.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace sonde::sim {

using FileTime = std::chrono::system_clock::time_point;

/// Two statuses of a path are equal unless the file was modified or replaced between them.
struct FileStatus {
  enum class Type { missing, regular, directory, symlink, other };

  Type type = Type::missing;
  std::uint64_t inode = 0;
  std::uint64_t size = 0;
  FileTime modification_time;
  /// The epoch on a file system that does not record it.
  FileTime creation_time;

  bool exists() const { return type != Type::missing; }
  bool operator==(const FileStatus&) const = default;
};

/// Does not follow a symbolic link.
FileStatus get_file_status(const std::filesystem::path& file);

/// The sorted names in `directory`; empty if it cannot be read.
std::vector<std::string> list_directory(const std::filesystem::path& directory);

/// Whether `file` is `directory` or is below it, by their names alone.
bool is_within(const std::filesystem::path& file, const std::filesystem::path& directory);

}  // namespace sonde::sim
