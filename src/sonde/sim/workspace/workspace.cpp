#include "sonde/sim/workspace/workspace.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sonde/base/error.h"

namespace sonde::sim {

namespace fs = std::filesystem;

namespace {

// Optional synchronisation takes at most one part in kSyncTimeDivisor of the elapsed time, plus
// kSyncAllowance. Skipping it is safe: a slot's runs then only see its own files for longer.
constexpr int kSyncTimeDivisor = 20;
constexpr std::chrono::milliseconds kSyncAllowance{250};
constexpr Clock::duration kMinWorkspacePollInterval = std::chrono::milliseconds(100);
constexpr Clock::duration kMaxWorkspacePollInterval = std::chrono::seconds(30);

}  // namespace

Workspace::Workspace(const Simulation& simulation, const WorkspaceOptions& options)
    : study_directory_(simulation.study_dir),
      work_directory_(simulation.work_dir),
      start_time_(options.start_time),
      publisher_(options.directory, simulation.work_dir) {}

fs::path Workspace::to_local_path(const fs::path& source) const {
  return root_ / source.relative_path();
}

fs::path Workspace::find_link_target(const fs::path& source) const {
  const fs::path local = to_local_path(fs::weakly_canonical(source));
  return get_file_status(local).exists() ? local : source;
}

bool Workspace::is_sync_affordable() const {
  return sync_duration_ < kSyncAllowance + (Clock::now() - creation_time_) / kSyncTimeDivisor;
}

void Workspace::begin_run(Usage usage) {
  // Restores the copies that a run overwrote.
  const bool is_import_required = usage_ == Usage::link_target;
  const Clock::time_point start_time = Clock::now();
  if (root_.empty()) {
    create_mirror();
    creation_time_ = Clock::now();
  } else if (is_import_required || is_sync_affordable()) {
    if (has_unpublished_changes_) publish_changes(Phase::between_runs);
    import_changes(Phase::between_runs);
    sync_duration_ += Clock::now() - start_time;
  }
  usage_ = usage;
  has_persistent_process_ = has_persistent_process_ || usage == Usage::persistent_process;
  is_running_ = has_unpublished_changes_ = true;
  run_start_time_ = Clock::now();
  next_poll_time_ = run_start_time_ + kMinWorkspacePollInterval;
}

void Workspace::poll() {
  const Clock::time_point now = Clock::now();
  if (!is_running_ || now < next_poll_time_ || !is_sync_affordable()) return;
  publish_changes(Phase::during_run);
  import_changes(Phase::during_run);
  sync_duration_ += Clock::now() - now;
  next_poll_time_ = now + std::clamp((now - run_start_time_) / kSyncTimeDivisor,
                                     kMinWorkspacePollInterval, kMaxWorkspacePollInterval);
}

std::vector<fs::path> Workspace::end_run() {
  std::vector<fs::path> modified_files;
  if (!std::exchange(is_running_, false)) return modified_files;
  for (const auto& [source, status] : guarded_links_) {
    if (get_file_status(source) == status) continue;
    publisher_.set_marker(source, FileMarker::needs_copy);
    modified_files.emplace_back(source);
  }
  // A worker's run may take microseconds.
  if (usage_ != Usage::persistent_process || is_sync_affordable()) {
    const Clock::time_point start_time = Clock::now();
    publish_changes(Phase::between_runs);
    if (usage_ == Usage::persistent_process) sync_duration_ += Clock::now() - start_time;
  }
  return modified_files;
}

void Workspace::close() noexcept {
  if (root_.empty()) return;
  try {
    publish_changes(Phase::closing);
    fs::remove_all(root_);
  } catch (const std::exception&) {
    // remove_workspaces() removes the mirror.
  }
  root_.clear();
  entries_.clear();
  guarded_links_.clear();
  previews_.clear();
  copied_file_count_ = copied_bytes_ = 0;
  is_running_ = has_persistent_process_ = false;
}

void Workspace::reserve_path(const fs::path& relative_path) {
  const fs::path source = (study_directory_ / relative_path).lexically_normal();
  const fs::path local = to_local_path(source);
  if (!is_within(fs::weakly_canonical(local.parent_path()), root_)) {
    throw InputError(fmt::format(
        "sonde must write {}, but its directory is a link or is shared between runs; choose a "
        "name in another directory",
        relative_path.string()));
  }
  fs::create_directories(local.parent_path());
  fs::remove_all(local);
  guarded_links_.erase(source);
  entries_[source] = {.kind = Entry::Kind::reserved};
}

}  // namespace sonde::sim
