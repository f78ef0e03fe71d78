// Where tests find the project's files and put their own.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace sonde::test {

std::filesystem::path get_source_dir();
/// Holds the programs `sonde` and `sonde-sim`.
std::filesystem::path get_build_dir();

std::string read_text(const std::filesystem::path& file);

/// A new directory, removed with its contents at the end of the scope.
class TempDir {
 public:
  TempDir();
  ~TempDir();
  TempDir(const TempDir&) = delete;
  TempDir& operator=(const TempDir&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }
  /// Writes a file, which is executable if it starts with "#!", and returns its path.
  std::filesystem::path write(const std::string& name, std::string_view content) const;

 private:
  std::filesystem::path path_;
};

}  // namespace sonde::test
