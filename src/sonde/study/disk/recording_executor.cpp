#include "sonde/study/disk/recording_executor.h"

#include <algorithm>
#include <map>
#include <mutex>
#include <utility>

namespace sonde {
namespace {

class RecordingExecutor final : public Executor {
 public:
  RecordingExecutor(StudyWriter& writer, VersionGuard& guard, const DriveOptions& options,
                    const Warn& warn)
      : writer_(writer), guard_(guard), options_(options), warn_(warn) {
    start_executor();
  }

  void submit(std::span<const Run> runs) override {
    if (is_draining_) return void(deferred_.insert(deferred_.end(), runs.begin(), runs.end()));
    for (const Run& run : runs) submitted_[run.id] = run;
    executor_->submit(runs);
  }

  std::vector<Run> wait(std::chrono::milliseconds timeout) override {
    if (executor_) {
      for (const Run& run : executor_->wait(timeout)) submitted_.erase(run.id);
    }
    if (!is_cancelled_ && has_withheld_results()) {
      is_draining_ = true;
      for (const std::int64_t id : executor_->withdraw_queued_runs()) {
        deferred_.push_back(std::move(submitted_.extract(id).mapped()));
      }
      if (submitted_.empty()) verify_and_restart();
    }
    const std::lock_guard lock(mutex_);
    std::vector<Run> runs = std::exchange(stored_, {});
    // A new unit also converts discarded runs, which are not the study's.
    std::erase_if(runs,
                  [&](const Run& run) { return writer_.study().find_run(run.id) == nullptr; });
    return runs;
  }

  std::vector<std::int64_t> withdraw_queued_runs() override {
    std::vector<std::int64_t> ids =
        executor_ ? executor_->withdraw_queued_runs() : std::vector<std::int64_t>();
    for (const std::int64_t id : ids) submitted_.erase(id);
    for (const Run& run : std::exchange(deferred_, {})) ids.push_back(run.id);
    return ids;
  }

  void cancel() override {
    is_cancelled_ = true;
    if (executor_) executor_->cancel();
  }

  int slot_count() const override { return slot_count_; }

 private:
  struct WithheldResult {
    Run run;
    std::vector<SourceFile> files;
  };

  void start_executor() {
    executor_ = guard_.create_executor(
        writer_.files().get_work_directory(),
        {.store_result = [this](const Run& run) { record(run); }, .warn = warn_});
    slot_count_ = executor_->slot_count();
  }

  void record(const Run& run) {
    // The signal that stops us may have reached the simulator too, which is no failure of the run.
    if (run.result.status != RunStatus::ok && options_.is_interrupted()) return;
    std::vector<SourceFile> files = guard_.get_run_files(run);
    if (guard_.is_verified(run.fidelity, files)) return store(run, files);
    const std::lock_guard lock(mutex_);
    withheld_.push_back({run, std::move(files)});
  }

  void store(const Run& run, std::span<const SourceFile> files) {
    std::vector<Run> changed = writer_.store().save_result(run, files);
    const std::lock_guard lock(mutex_);
    std::ranges::move(changed, std::back_inserter(stored_));
  }

  bool has_withheld_results() {
    const std::lock_guard lock(mutex_);
    return !withheld_.empty();
  }

  void verify_and_restart() {
    // The guard compares with the study, which must have the stored results first.
    if (!stored_.empty()) return;
    executor_.reset();
    is_cancelled_ = !guard_.verify();
    if (is_cancelled_) return;
    for (auto& [run, files] : std::exchange(withheld_, {})) {
      if (guard_.is_verified(run.fidelity, files)) {
        store(run, files);
      } else {
        // An intermediate edit made it, which can no longer be replayed.
        run.result = {};
        deferred_.push_back(std::move(run));
      }
    }
    is_draining_ = false;
    start_executor();
    if (!deferred_.empty()) submit(std::exchange(deferred_, {}));
  }

  StudyWriter& writer_;
  VersionGuard& guard_;
  const DriveOptions& options_;
  const Warn& warn_;
  int slot_count_ = 0;
  bool is_draining_ = false;
  bool is_cancelled_ = false;
  /// The runs that `executor_` has, and those that wait for the next one.
  std::map<std::int64_t, Run> submitted_;
  std::vector<Run> deferred_;

  /// Guards the next two, which the executor's threads append to.
  std::mutex mutex_;
  std::vector<Run> stored_;
  std::vector<WithheldResult> withheld_;
  /// Declared last, so that its threads end first. Null after an interrupted verification.
  std::unique_ptr<Executor> executor_;
};

}  // namespace

std::unique_ptr<Executor> make_recording_executor(StudyWriter& writer, VersionGuard& guard,
                                                  const DriveOptions& options, const Warn& warn) {
  return std::make_unique<RecordingExecutor>(writer, guard, options, warn);
}

}  // namespace sonde
