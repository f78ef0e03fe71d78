#include "sonde/sim/system/files.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

namespace sonde::sim {
namespace {

[[noreturn]] void throw_write_error(const std::string& name) {
  const int error = errno;
  throw std::system_error(error, std::generic_category(), "cannot write " + name);
}

}  // namespace

FileDescriptor& FileDescriptor::operator=(FileDescriptor&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  return *this;
}

FileDescriptor::~FileDescriptor() {
  if (descriptor_ >= 0) close(descriptor_);
}

int FileDescriptor::release() { return std::exchange(descriptor_, -1); }

bool read_chunks(const std::filesystem::path& file,
                 const std::function<bool(std::string_view)>& consume, std::size_t offset) {
  // Without O_NONBLOCK, opening a named pipe would hang.
  const FileDescriptor input(open(file.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat status {};
  if (input.get() < 0 || fstat(input.get(), &status) != 0 || !S_ISREG(status.st_mode)) return false;
  std::array<char, 64 << 10> buffer;
  while (true) {
    const ssize_t byte_count =
        pread(input.get(), buffer.data(), buffer.size(), static_cast<off_t>(offset));
    if (byte_count < 0 && errno == EINTR) continue;
    if (byte_count <= 0) return byte_count == 0;
    if (!consume({buffer.data(), static_cast<std::size_t>(byte_count)})) return true;
    offset += byte_count;
  }
}

std::optional<std::string> read_file(const std::filesystem::path& file, std::size_t offset) {
  std::string text;
  const auto append = [&](std::string_view chunk) {
    text += chunk;
    return true;
  };
  if (!read_chunks(file, append, offset)) return std::nullopt;
  return text;
}

std::vector<std::string> find_matching_files(const std::filesystem::path& directory,
                                             const std::string& name) {
  std::error_code ignored_error;
  if (exists(directory / name, ignored_error)) return {name};
  const std::string base = name.starts_with('/') ? "" : (directory / "").string();
  std::string pattern;
  for (const char c : base) {
    if (std::string_view("*?[\\").find(c) != std::string_view::npos) pattern += '\\';
    pattern += c;
  }
  glob_t matches{};
  std::vector<std::string> file_names;
  if (glob((pattern + name).c_str(), 0, nullptr, &matches) == 0) {
    for (std::size_t i = 0; i < matches.gl_pathc; ++i) {
      file_names.push_back(std::string(matches.gl_pathv[i]).substr(base.size()));
    }
  }
  globfree(&matches);
  return file_names;
}

void write_all(int descriptor, std::string_view text, const std::string& name) {
  while (!text.empty()) {
    const ssize_t byte_count = write(descriptor, text.data(), text.size());
    if (byte_count < 0 && errno != EINTR) throw_write_error(name);
    if (byte_count > 0) text.remove_prefix(byte_count);
  }
}

void write_text(const std::filesystem::path& file, std::string_view text, WriteMode mode) {
  const bool is_append = mode == WriteMode::append_durably;
  FileDescriptor output(
      open(file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | (is_append ? O_APPEND : O_TRUNC), 0666));
  if (output.get() < 0) throw_write_error(file);
  write_all(output.get(), text, file);
  // A network file system may report a full disk only now.
  if ((is_append && fdatasync(output.get()) != 0) || close(output.release()) != 0)
    throw_write_error(file);
}

std::string generate_token() {
  std::random_device device;
  return fmt::format("{:06x}{:06x}", device() & 0xFFFFFF, device() & 0xFFFFFF);
}

}  // namespace sonde::sim
