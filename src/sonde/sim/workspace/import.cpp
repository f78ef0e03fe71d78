// From the study directory into a Workspace.
#include <unistd.h>

#include <algorithm>
#include <array>
#include <deque>
#include <string_view>

#include "sonde/sim/workspace/workspace.h"

namespace sonde::sim {

namespace fs = std::filesystem;

namespace {

// Limits of one workspace; see docs/limits.md. Past them, files and directories are linked.
constexpr std::size_t kMaxCopiedFileCount = 2000;
constexpr std::uint64_t kMaxTotalCopyBytes = 64 << 20;
constexpr std::size_t kMaxMirroredEntryCount = 20'000;

// Repositories, Python environments and sonde's own directories hold no scratch files.
bool is_shared_directory(const fs::path& directory, const std::vector<std::string>& names) {
  return directory.filename() == ".git" || directory.extension() == ".runs" ||
         access(directory.c_str(), R_OK | W_OK) != 0 ||
         std::ranges::any_of(std::array{"pyvenv.cfg", "conda-meta", kWorkspaceLockName},
                             [&](const char* name) {
                               return std::ranges::binary_search(names, std::string(name));
                             });
}

// Closing a descriptor of a database that this process has open would release its POSIX locks.
bool is_open_database(const fs::path& file) {
  std::string database = file;
  for (const std::string_view suffix : {"-wal", "-shm", "-journal"}) {
    if (database.ends_with(suffix)) database.resize(database.size() - suffix.size());
  }
  const std::string stem =
      database.substr(0, database.size() - (database.ends_with(".db") ? 3 : 0));
  return get_file_status(database + "-wal").exists() || get_file_status(stem + ".runs").exists();
}

}  // namespace

void Workspace::create_mirror() {
  study_directory_ = fs::canonical(study_directory_);
  root_ = publisher_.create_workspace_root();
  work_directory_ = fs::canonical(work_directory_);
  fs::create_directories(get_working_directory());
  for (fs::path directory = study_directory_;; directory = directory.parent_path()) {
    entries_[directory] = {.kind = Entry::Kind::directory};
    if (directory == directory.root_path()) break;
  }
  import_changes(Phase::initial);
  for (fs::path directory = study_directory_; directory != directory.root_path();) {
    directory = directory.parent_path();
    for (const std::string& name : list_directory(directory)) {
      const fs::path source = directory / name;
      if (entries_.contains(source) || name.starts_with(kInternalFilePrefix)) continue;
      if (directory == study_directory_.parent_path() && !name.starts_with('.') &&
          (FilePublisher::is_preview(source) ||
           publisher_.has_marker(source, FileMarker::published))) {
        continue;
      }
      link_file({source, {}});
    }
  }
}

void Workspace::import_changes(Phase phase) {
  std::vector<SourceFile> files;
  std::size_t entry_count = 0;
  for (std::deque<fs::path> queue{study_directory_}; !queue.empty(); queue.pop_front()) {
    for (const std::string& name : list_directory(queue.front())) {
      if (name.starts_with(kInternalFilePrefix)) continue;
      SourceFile file{queue.front() / name, get_file_status(queue.front() / name)};
      if (file.status.type != FileStatus::Type::directory) {
        files.push_back(std::move(file));
      } else if (import_directory(file, phase, entry_count)) {
        queue.push_back(file.path);
      }
    }
  }
  // Scratch files of earlier runs are among the newest, and must not exceed the copy limits.
  std::ranges::stable_sort(files, std::greater(),
                           [](const SourceFile& file) { return file.status.modification_time; });
  for (const SourceFile& file : files) import_file(file, phase);
  if (phase == Phase::between_runs) remove_deleted_sources();
  if (phase != Phase::initial) return;

  // For a scratch file such as ../model.inp. Hidden files in a home directory may hold secrets.
  const fs::path parent = study_directory_.parent_path();
  for (const std::string& name : list_directory(parent)) {
    const SourceFile file{parent / name, get_file_status(parent / name)};
    if (file.status.type == FileStatus::Type::regular && file.status.size <= kMaxCopyBytes &&
        !name.starts_with('.') && !entries_.contains(file.path)) {
      try_copy_file(file);
    }
  }
}

// Returns whether the directory's content is mirrored.
bool Workspace::import_directory(const SourceFile& directory, Phase phase,
                                 std::size_t& entry_count) {
  const fs::path local = to_local_path(directory.path);
  const FileStatus local_status = get_file_status(local);
  if (const auto entry = entries_.find(directory.path); entry != entries_.end()) {
    return entry->second.kind == Entry::Kind::directory &&
           local_status.type == FileStatus::Type::directory;
  }
  const bool is_output = publisher_.has_marker(directory.path, FileMarker::published);
  if (local_status.exists() || (is_output && phase == Phase::during_run)) return false;
  const std::vector<std::string> names = list_directory(directory.path);
  const std::size_t used_count = phase == Phase::initial ? entry_count : entries_.size();
  const bool is_over_limit = used_count + names.size() > kMaxMirroredEntryCount;
  if (is_over_limit && is_output) return false;
  if (is_over_limit || directory.path == work_directory_ ||
      is_shared_directory(directory.path, names)) {
    link_file(directory);
    return false;
  }
  entry_count += names.size();
  std::error_code error;
  if (!fs::create_directory(local, error)) return false;
  entries_[directory.path] = {.kind = Entry::Kind::directory};
  return true;
}

void Workspace::import_file(const SourceFile& file, Phase phase) {
  const fs::path local = to_local_path(file.path);
  const bool is_large = file.status.size > kMaxCopyBytes;
  if (const auto position = entries_.find(file.path); position != entries_.end()) {
    const Entry& entry = position->second;
    if (phase == Phase::during_run || entry.kind != Entry::Kind::file ||
        entry.source == file.status || has_persistent_process_ ||
        file.status.type != FileStatus::Type::regular ||
        (is_large && (publisher_.has_marker(file.path, FileMarker::published) ||
                      publisher_.has_marker(file.path, FileMarker::appended)))) {
      return;
    }
    fs::remove(local);
    --copied_file_count_;
    copied_bytes_ -= std::min(copied_bytes_, entry.source.size);
    entries_.erase(position);
  } else if (!file.status.exists() || get_file_status(local).exists()) {
    return;
  }

  if (file.status.type == FileStatus::Type::symlink) {
    if (FilePublisher::is_preview(file.path)) return;
    // A relative link must resolve within the mirror.
    std::error_code error;
    fs::copy_symlink(file.path, local, error);
    if (!error) entries_[file.path] = {.source = file.status};
    return;
  }
  const bool is_output = publisher_.has_marker(file.path, FileMarker::published);
  if (is_output && phase == Phase::during_run) return;
  if (file.status.type != FileStatus::Type::regular) return link_file(file);
  if (try_copy_file(file) || is_output) return;
  link_file(file);
  // A concurrent run may be writing a new file by its absolute path.
  if (phase == Phase::initial && file.status.creation_time <= start_time_ &&
      access(file.path.c_str(), W_OK) == 0 && !is_open_database(file.path)) {
    guarded_links_[file.path] = file.status;
  }
}

void Workspace::link_file(const SourceFile& file) {
  std::error_code error;
  fs::create_symlink(file.path, to_local_path(file.path), error);
  // A running simulator may have created the name or removed its directory.
  if (error && error != std::errc::file_exists && error != std::errc::no_such_file_or_directory) {
    throw std::system_error(error, "cannot create " + to_local_path(file.path).string());
  }
  if (!error) entries_[file.path] = {.source = file.status};
}

bool Workspace::try_copy_file(const SourceFile& file) {
  const bool is_within_limits = file.status.size <= kMaxCopyBytes &&
                                copied_file_count_ < kMaxCopiedFileCount &&
                                copied_bytes_ + file.status.size <= kMaxTotalCopyBytes;
  if (!is_within_limits && !publisher_.has_marker(file.path, FileMarker::needs_copy)) return false;
  if (access(file.path.c_str(), R_OK | W_OK) != 0 || is_open_database(file.path)) return false;
  const fs::path local = to_local_path(file.path);
  std::error_code error;
  if (!fs::copy_file(file.path, local, error)) {
    if (error == std::errc::file_exists || error == std::errc::no_such_file_or_directory) {
      return true;
    }
    // A concurrent run is rewriting the source, so it is scratch data that this run does not need.
    if (get_file_status(file.path) != file.status) {
      fs::remove(local, error);
      return true;
    }
    throw std::system_error(error, "cannot copy " + file.path.string() + " to " + local.string());
  }
  // Build tools and caches compare modification times.
  fs::last_write_time(local, std::chrono::file_clock::from_sys(file.status.modification_time),
                      error);
  ++copied_file_count_;
  if (is_within_limits) copied_bytes_ += file.status.size;
  Entry& entry = entries_[file.path] = {.kind = Entry::Kind::file, .source = file.status};
  record_content(entry, file.path, get_file_status(local));
  return true;
}

void Workspace::remove_deleted_sources() {
  if (has_persistent_process_) return;
  std::erase_if(entries_, [&](const auto& item) {
    const auto& [source, entry] = item;
    if (entry.kind != Entry::Kind::file || get_file_status(source).exists()) return false;
    unlink(to_local_path(source).c_str());
    return true;
  });
}

}  // namespace sonde::sim
