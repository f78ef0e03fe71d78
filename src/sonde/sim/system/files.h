// File access that reports every error, including a full disk.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace sonde::sim {

/// Owns a file descriptor.
class FileDescriptor {
 public:
  explicit FileDescriptor(int descriptor = -1) : descriptor_(descriptor) {}
  FileDescriptor(FileDescriptor&& other) noexcept : descriptor_(other.release()) {}
  FileDescriptor& operator=(FileDescriptor&& other) noexcept;
  ~FileDescriptor();

  int get() const { return descriptor_; }
  int release();

 private:
  int descriptor_;
};

/// Passes a regular file to `consume` in chunks, starting at `offset`, while it returns true.
/// Returns false if the file cannot be read.
bool read_chunks(const std::filesystem::path& file,
                 const std::function<bool(std::string_view)>& consume, std::size_t offset = 0);
std::optional<std::string> read_file(const std::filesystem::path& file, std::size_t offset = 0);

/// Returns `name` if it exists in `directory`, and otherwise the sorted matches of `name` as a glob
/// pattern.
std::vector<std::string> find_matching_files(const std::filesystem::path& directory,
                                             const std::string& name);

enum class WriteMode {
  replace,
  /// Appends and calls fdatasync.
  append_durably
};

/// These throw std::system_error.
void write_text(const std::filesystem::path& file, std::string_view text,
                WriteMode mode = WriteMode::replace);
void write_all(int descriptor, std::string_view text, const std::string& name);

/// Returns twelve random hexadecimal digits.
std::string generate_token();

}  // namespace sonde::sim
