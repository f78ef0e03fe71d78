#include "sonde/sim/workspace/publisher.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <functional>
#include <string>
#include <utility>

namespace sonde::sim {

namespace fs = std::filesystem;

namespace {

constexpr const char* kWorkspacePrefix = "sonde-slot-";

enum class Transfer { copy, link_if_large };

// Atomic, since other workspaces may be copying `target`.
void install_file(const fs::path& file, const fs::path& target, Transfer transfer) {
  const fs::path temporary =
      target.parent_path() / (std::string(kInternalFilePrefix) + generate_token());
  fs::create_directories(target.parent_path());
  const bool is_linked = transfer == Transfer::link_if_large &&
                         fs::file_size(file) > kMaxCopyBytes &&
                         link(file.c_str(), temporary.c_str()) == 0;
  std::error_code error;
  if (!is_linked) fs::copy_file(file, temporary, error);
  if (!error) fs::rename(temporary, target, error);
  // rename() keeps both names if they are links to one file.
  unlink(temporary.c_str());
  if (error) throw std::system_error(error, "cannot write " + target.string());
}

void append_range(const fs::path& file, std::uint64_t begin, std::uint64_t end,
                  const fs::path& target) {
  // The target may still be a hard link to the private file of another workspace.
  std::error_code error;
  if (fs::hard_link_count(target, error) > 1 && !error && fs::file_size(target) > kMaxCopyBytes) {
    install_file(target, target, Transfer::copy);
  }
  const FileDescriptor output(
      open(target.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666));
  if (output.get() < 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + target.string());
  }
  std::uint64_t remaining = end - begin;
  const auto append_chunk = [&](std::string_view chunk) {
    chunk = chunk.substr(0, remaining);
    write_all(output.get(), chunk, target);
    remaining -= chunk.size();
    return remaining > 0;
  };
  read_chunks(file, append_chunk, begin);
}

bool is_link_to(const fs::path& link, const fs::path& target) {
  std::error_code error;
  return fs::read_symlink(link, error) == target;
}

void recover_previews(const fs::path& root) {
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(root)) {
    const fs::path source = "/" / entry.path().lexically_relative(root);
    if (!entry.is_symlink() && is_link_to(source, entry.path())) {
      install_file(entry.path(), source, Transfer::link_if_large);
    }
  }
}

}  // namespace

FilePublisher::FilePublisher(fs::path workspaces_directory, const fs::path& work_directory)
    : workspaces_directory_(std::move(workspaces_directory)),
      conflicts_directory_(work_directory / "conflicts") {}

fs::path FilePublisher::create_workspace_root() const {
  fs::create_directories(workspaces_directory_ / "markers");
  acquire_lock();
  const fs::path root = workspaces_directory_ / (kWorkspacePrefix + generate_token());
  fs::create_directory(root);
  // It holds copies of files whose own directories may be private.
  fs::permissions(root, fs::perms::group_all | fs::perms::others_all, fs::perm_options::remove);
  return fs::canonical(root);
}

FileDescriptor FilePublisher::acquire_lock() const {
  const fs::path file = workspaces_directory_ / kWorkspaceLockName;
  FileDescriptor lock(open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
  // Without locks on this file system, each write is still atomic by itself.
  while (flock(lock.get(), LOCK_EX) != 0 && errno == EINTR) {
  }
  return lock;
}

fs::path FilePublisher::get_marker_path(const fs::path& source, FileMarker marker) const {
  return workspaces_directory_ / fmt::format("markers/{:016x}.{}",
                                             std::hash<std::string>()(source.native()),
                                             static_cast<int>(marker));
}

bool FilePublisher::has_marker(const fs::path& source, FileMarker marker) const {
  return get_file_status(get_marker_path(source, marker)).exists();
}

void FilePublisher::set_marker(const fs::path& source, FileMarker marker) const {
  if (!has_marker(source, marker)) write_text(get_marker_path(source, marker), "");
}

fs::path FilePublisher::get_conflict_directory(const fs::path& source) const {
  return conflicts_directory_ / fmt::format("{:016x}", std::hash<std::string>()(source.native()));
}

void FilePublisher::remove_conflicts(const fs::path& source) const {
  if (fs::remove_all(get_conflict_directory(source)) > 0) rmdir(conflicts_directory_.c_str());
}

void FilePublisher::replace_source(const fs::path& local, const fs::path& source) const {
  set_marker(source, FileMarker::published);
  install_file(local, source, Transfer::link_if_large);
}

void FilePublisher::publish_new(const fs::path& local, const fs::path& source) const {
  const FileDescriptor lock = acquire_lock();
  const std::uint64_t size = fs::file_size(local);
  const FileStatus existing = get_file_status(source);
  const bool has_content = existing.size > 0 && !is_preview(source);
  if (has_content && size == 0) return;
  if (has_content && has_marker(source, FileMarker::appended)) {
    append_range(local, 0, size, source);
  } else if (!has_content || has_marker(source, FileMarker::overwritten)) {
    replace_source(local, source);
  } else {
    install_file(local, get_conflict_directory(source) / generate_token() / source.filename(),
                 Transfer::link_if_large);
  }
}

void FilePublisher::publish_overwritten(const fs::path& local, const fs::path& source) const {
  const FileDescriptor lock = acquire_lock();
  set_marker(source, FileMarker::overwritten);
  remove_conflicts(source);
  replace_source(local, source);
}

void FilePublisher::publish_appended(const fs::path& local, const fs::path& source,
                                     std::uint64_t begin, std::uint64_t end) const {
  const FileDescriptor lock = acquire_lock();
  set_marker(source, FileMarker::appended);
  const bool is_same_file = get_file_status(local).inode == get_file_status(source).inode;
  const fs::path conflict_directory = get_conflict_directory(source);
  if (is_same_file && !fs::exists(conflict_directory)) return;
  for (const std::string& token : list_directory(conflict_directory)) {
    const fs::path version = conflict_directory / token / source.filename();
    append_range(version, 0, get_file_status(version).size, source);
  }
  remove_conflicts(source);
  if (!is_same_file) append_range(local, begin, end, source);
}

void FilePublisher::create_preview(const fs::path& local, const fs::path& source) const {
  std::error_code ignored;
  fs::create_symlink(local, source, ignored);
}

void FilePublisher::remove_preview(const fs::path& local, const fs::path& source) const {
  const FileDescriptor lock = acquire_lock();
  if (is_link_to(source, local)) fs::remove(source);
}

bool FilePublisher::is_preview(const fs::path& source) {
  std::error_code error;
  const std::string target = fs::read_symlink(source, error);
  return target.ends_with(source.native()) && target.find(kWorkspacePrefix) != std::string::npos;
}

void remove_workspaces(const fs::path& workspaces_directory) noexcept try {
  if (!fs::exists(workspaces_directory / kWorkspaceLockName)) return;
  for (const std::string& name : list_directory(workspaces_directory)) {
    if (!name.starts_with(kWorkspacePrefix)) continue;
    recover_previews(fs::canonical(workspaces_directory / name));
    fs::remove_all(workspaces_directory / name);
  }
  fs::remove_all(workspaces_directory / "markers");
  fs::remove(workspaces_directory / kWorkspaceLockName);
  rmdir(workspaces_directory.c_str());
} catch (const std::exception&) {
  // The next driver tries again.
}

}  // namespace sonde::sim
