// From a Workspace to the study directory.
#include <unistd.h>

#include <algorithm>
#include <functional>
#include <ranges>
#include <string_view>

#include "sonde/sim/workspace/workspace.h"

namespace sonde::sim {

namespace fs = std::filesystem;

namespace {

// Hashes both ends of the first `size` bytes, so the cost does not grow with a log.
std::size_t hash_prefix(const fs::path& file, std::uint64_t size) {
  const std::uint64_t sample_size = std::min<std::uint64_t>(size, 4096);
  std::string sample;
  const auto add_sample = [&](std::string_view chunk) {
    sample += chunk.substr(0, sample_size);
    return false;
  };
  read_chunks(file, add_sample);
  if (size > sample_size) read_chunks(file, add_sample, size - sample_size);
  return std::hash<std::string>()(sample);
}

}  // namespace

void Workspace::record_content(Entry& entry, const fs::path& source,
                               const FileStatus& local) const {
  entry.local = local;
  entry.content_hash = hash_prefix(to_local_path(source), local.size);
}

void Workspace::publish_changes(Phase phase) {
  publish_directory(phase == Phase::closing ? "/" : study_directory_.parent_path(), phase);
  std::erase_if(previews_, [&](const std::string& source) {
    const fs::path local = to_local_path(source);
    if (phase == Phase::during_run && get_file_status(local).exists()) return false;
    publisher_.remove_preview(local, source);
    return true;
  });
  if (phase == Phase::during_run) return;
  publish_deletions();
  has_unpublished_changes_ = false;
}

void Workspace::publish_directory(const fs::path& directory, Phase phase) {
  // The entry's type comes from the listing, so a link costs no system call.
  std::error_code error;
  for (fs::directory_iterator item(to_local_path(directory), error), end; !error && item != end;
       item.increment(error)) {
    const fs::path source = directory / item->path().filename();
    const auto entry = entries_.find(source);
    const bool is_known = entry != entries_.end();
    std::error_code ignored;
    if (is_known && entry->second.kind == Entry::Kind::reserved) continue;
    if (item->is_symlink(ignored)) {
      if (is_known || phase == Phase::during_run) continue;
      fs::copy_symlink(item->path(), source, ignored);
      entries_[source] = {};
    } else if (item->is_directory(ignored)) {
      if (!is_known || entry->second.kind != Entry::Kind::directory) {
        if (phase == Phase::during_run) continue;
        if (!get_file_status(source).exists()) publisher_.set_marker(source, FileMarker::published);
        fs::create_directories(source);
        entries_[source] = {.kind = Entry::Kind::directory};
      }
      publish_directory(source, phase);
    } else if (const FileStatus local = get_file_status(item->path());
               local.type == FileStatus::Type::regular) {
      if (!is_known || entry->second.local != local) publish_file(source, local, phase);
    }
  }
}

void Workspace::publish_file(const fs::path& source, const FileStatus& local, Phase phase) {
  const fs::path local_path = to_local_path(source);
  const auto position = entries_.find(source);
  const bool is_known = position != entries_.end();
  const Entry previous = is_known ? position->second : Entry{.kind = Entry::Kind::file};
  const bool replaces_link = previous.kind == Entry::Kind::link;
  // An empty file is a log that the user prepared, unless a run created it.
  const bool has_baseline =
      previous.local.size > 0 ||
      (previous.local.exists() && !publisher_.has_marker(source, FileMarker::published));
  const bool is_appended = has_baseline && local.size > previous.local.size &&
                           local.inode == previous.local.inode &&
                           hash_prefix(local_path, previous.local.size) == previous.content_hash;
  if (phase == Phase::during_run && !is_appended) {
    if (!is_known && previews_.insert(source).second) publisher_.create_preview(local_path, source);
    return;
  }

  // Publishing a large file shares its inode, which another workspace's link could still reach.
  if (phase != Phase::closing && !is_appended && local.size > kMaxCopyBytes &&
      (replaces_link || publisher_.has_marker(source, FileMarker::needs_copy))) {
    return;
  }

  const bool is_protected = usage_ == Usage::link_target && previous.source.exists() &&
                            !publisher_.has_marker(source, FileMarker::published);
  if (is_appended) {
    publisher_.publish_appended(local_path, source, previous.local.size, local.size);
  } else if (!is_protected && (previous.local.size > 0 || replaces_link)) {
    if (replaces_link) publisher_.set_marker(source, FileMarker::needs_copy);
    publisher_.publish_overwritten(local_path, source);
  } else if (!is_protected) {
    publisher_.publish_new(local_path, source);
  }
  if (!is_known || replaces_link) ++copied_file_count_;
  guarded_links_.erase(source);
  Entry& entry = entries_[source] = {.kind = Entry::Kind::file};
  record_content(entry, source, local);
  const FileStatus published = get_file_status(source);
  entry.source = published;
  // Otherwise the source has content from elsewhere, and must be imported.
  if (published.size != local.size || (is_protected && !is_appended)) entry.source.inode = 0;
}

// A user's file stays, even if the simulator deletes its copy.
void Workspace::publish_deletions() {
  for (auto& [source, entry] : std::views::reverse(entries_)) {
    const bool is_directory = entry.kind == Entry::Kind::directory;
    if ((!is_directory && !entry.local.exists()) ||
        get_file_status(to_local_path(source)).exists()) {
      continue;
    }
    entry.local = {};
    if (!publisher_.has_marker(source, FileMarker::published)) {
      if (usage_ == Usage::link_target) entry.source.inode = 0;
    } else if (is_directory) {
      rmdir(source.c_str());
    } else if (get_file_status(source) == entry.source) {
      unlink(source.c_str());
    }
  }
}

}  // namespace sonde::sim
