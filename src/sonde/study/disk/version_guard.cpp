#include "sonde/study/disk/version_guard.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>

#include "sonde/analysis/number_format.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/replay.h"

namespace sonde {
namespace {

struct ReplayInterrupted {};

/// The operand of `sonde discard` for these runs.
std::string format_run_selection(std::vector<std::int64_t> ids,
                                 const std::set<std::int64_t>& versions) {
  constexpr std::size_t kMaxListLength = 200;
  std::ranges::sort(ids);
  std::string ranges = format_run_ranges(ids);
  if (ranges.size() <= kMaxListLength) return ranges;
  return fmt::format("--where 'version == {}'", fmt::join(versions, " or version == "));
}

}  // namespace

VersionGuard::VersionGuard(StudyWriter& writer, const RunOptions& options,
                           std::string study_arguments, Warn warn)
    : writer_(writer),
      options_(options),
      study_arguments_(std::move(study_arguments)),
      warn_(std::move(warn)) {
  const StudyConfig& config = writer.study().config();
  for (std::size_t fidelity = 0; fidelity < config.fidelities.size(); ++fidelity) {
    timelines_.push_back(options.simulator_files ? FileTimeline(*options.simulator_files)
                                                 : FileTimeline(config, fidelity, writer.files()));
  }
}

bool VersionGuard::verify() {
  verified_files_.clear();
  for (const FileTimeline& timeline : timelines_) {
    verified_files_.push_back(timeline.get_current_files());
  }
  Store& store = writer_.store();
  const std::vector<SimulatorVersion> versions = store.versions().read();
  if (find_outdated_runs(writer_.study(), versions).empty()) return true;

  // A copy, because a fit at this moment must not be stored.
  const StudyConfig& config = writer_.study().config();
  Journal null_journal;
  Study study(config, store.load(make_layout(config)), null_journal, {});
  const std::vector<OutdatedRuns> outdated = find_outdated_runs(study, versions);
  // Relative to the latest version of each fidelity.
  std::map<int, std::vector<std::string>> changed_files;
  for (const OutdatedRuns& group : outdated) changed_files[group.fidelity] = group.changed_files;
  std::set<std::string> names;
  for (const auto& [fidelity, files] : changed_files) names.insert(files.begin(), files.end());
  const std::string change =
      fmt::format("{} {} changed since the stored runs were made",
                  make_printable(format_list(std::vector(names.begin(), names.end())), 400),
                  names.size() == 1 ? "has" : "have");
  std::string message;
  try {
    message = options_.force ? change + "; with --force, old and new runs are modelled together."
                             : replay_or_refuse(study, outdated, change);
  } catch (const ReplayInterrupted&) {
    return false;
  }
  for (const OutdatedRuns& group : outdated) {
    // The replays have shown which dependencies are outputs; the timeline has dropped those.
    std::vector<SourceFile>& files = verified_files_[group.fidelity];
    std::erase_if(files, [&](const SourceFile& file) {
      return std::ranges::count(timelines_[group.fidelity].get_current_files(), file.name,
                                &SourceFile::name) == 0;
    });
    store.versions().join_pool(files, group.version);
  }
  if (study.totals().all.failed > 0) {
    message +=
        fmt::format(" If the change fixes the failures, use `sonde retry {}`.", study_arguments_);
  }
  warn_(message);
  return true;
}

std::vector<VersionGuard::OutdatedRuns> VersionGuard::find_outdated_runs(
    const Study& study, std::span<const SimulatorVersion> versions) const {
  std::vector<OutdatedRuns> outdated;
  for (int fidelity = 0; fidelity < std::ssize(verified_files_); ++fidelity) {
    const std::vector<SourceFile>& files = verified_files_[fidelity];
    if (files.empty()) continue;
    const SimulatorVersion* current = find_version(versions, files);
    for (const SimulatorVersion& version : versions) {
      if (current != nullptr && version.pool_id == current->pool_id) continue;
      OutdatedRuns group{version.number, version.pool_id, fidelity,
                         find_changed_files(version.files, files)};
      for (const std::int64_t id : version.runs) {
        const Run* run = study.find_run(id);
        if (run != nullptr && run->fidelity == fidelity && run->result.status == RunStatus::ok) {
          group.runs.push_back(run);
        }
      }
      if (!group.runs.empty() && !group.changed_files.empty()) outdated.push_back(std::move(group));
    }
  }
  return outdated;
}

std::string VersionGuard::replay_or_refuse(Study& study, std::span<const OutdatedRuns> outdated,
                                           const std::string& change) {
  std::map<std::pair<std::int64_t, int>, std::vector<const Run*>> by_pool_and_fidelity;
  std::vector<std::int64_t> ids;
  std::set<std::int64_t> versions;
  for (const OutdatedRuns& group : outdated) {
    std::ranges::copy(group.runs,
                      std::back_inserter(by_pool_and_fidelity[{group.pool_id, group.fidelity}]));
    for (const Run* run : group.runs) ids.push_back(run->id);
    versions.insert(group.version);
  }
  std::vector<std::vector<const Run*>> strata;
  strata.reserve(by_pool_and_fidelity.size());
  for (auto& [key, runs] : by_pool_and_fidelity) strata.push_back(std::move(runs));

  // A replay may take hours. With a write-ahead log, a refusal also rolls the new config back.
  if (writer_.store().blocks_readers()) writer_.commit();
  // Its own directory keeps a replay from replacing the files of the stored run.
  const std::filesystem::path work_directory = writer_.files().get_work_directory();
  std::optional<RunResult> result;
  std::unique_ptr<Executor> executor = create_executor(
      work_directory / "replay",
      {.store_result = [&](const Run& run) { result = run.result; }, .warn = warn_});
  const auto replay = [&](const Run& stored) {
    Run run = stored;
    run.result = {};
    executor->submit({&run, 1});
    while (executor->wait(std::chrono::milliseconds(100)).empty() ||
           options_.drive_options.is_interrupted()) {
      if (!options_.drive_options.is_interrupted()) continue;
      executor->cancel();
      throw ReplayInterrupted();
    }
    timelines_[run.fidelity].poll();
    return writer_.store().units().convert(result.value());
  };
  if (options_.drive_options.interrupt != nullptr)
    options_.drive_options.interrupt->has_active_runs = true;
  const std::optional<std::string> mismatch =
      find_replay_mismatch(study, select_replay_runs(std::move(strata)), replay);
  executor.reset();
  std::error_code not_empty;
  std::filesystem::remove(work_directory, not_empty);
  if (!mismatch) return change + "; replayed runs agree with them, so the study resumes.";
  throw InputError(fmt::format(
      "{}, and its results differ: {}.\nDrop the {} with `sonde discard {} {}`, undo the change, "
      "start a new study with --db OTHER.db, or model old and new runs together with --force.",
      change, *mismatch, pluralize(std::ssize(ids), "old run"), study_arguments_,
      format_run_selection(ids, versions)));
}

std::vector<SourceFile> VersionGuard::get_run_files(const Run& finished) {
  using Clock = FileTimeline::Clock;
  const Clock::time_point start_time =
      Clock::now() - std::chrono::duration_cast<Clock::duration>(
                         std::chrono::duration<double>(finished.result.seconds));
  FileTimeline& timeline = timelines_.at(finished.fidelity);
  timeline.poll();
  return timeline.get_files_at(start_time);
}

bool VersionGuard::is_verified(int fidelity, std::span<const SourceFile> files) const {
  return find_changed_files(verified_files_.at(fidelity), files).empty();
}

std::unique_ptr<Executor> VersionGuard::create_executor(const std::filesystem::path& work_directory,
                                                        ExecutorHooks hooks) const {
  const StudyConfig& config = writer_.study().config();
  const ExecutorFactory make = options_.make_executor ? options_.make_executor : make_executor;
  hooks.is_interrupted = [this] { return options_.drive_options.is_interrupted(); };
  return make(config.make_simulation(work_directory), config.executor, std::move(hooks));
}

}  // namespace sonde
