#include "sonde/study/in_memory.h"

#include <algorithm>
#include <deque>

#include "sonde/study/driver.h"

namespace sonde {
namespace {

/// Makes the runs within `wait`, on the caller's thread.
class FunctionExecutor final : public Executor {
 public:
  FunctionExecutor(const SimulateBatch& simulate, std::size_t max_batch_size)
      : simulate_(simulate), max_batch_size_(max_batch_size) {}

  void submit(std::span<const Run> runs) override {
    queue_.insert(queue_.end(), runs.begin(), runs.end());
  }

  std::vector<Run> wait(std::chrono::milliseconds /*timeout*/) override {
    const auto end = queue_.begin() + std::min(max_batch_size_, queue_.size());
    std::vector<Run> runs(std::make_move_iterator(queue_.begin()), std::make_move_iterator(end));
    queue_.erase(queue_.begin(), end);
    if (!runs.empty()) simulate_(runs);
    return runs;
  }

  std::vector<std::int64_t> withdraw_queued_runs() override {
    std::vector<std::int64_t> ids;
    ids.reserve(queue_.size());
    for (const Run& run : queue_) ids.push_back(run.id);
    queue_.clear();
    return ids;
  }

  void cancel() override { queue_.clear(); }
  int slot_count() const override { return 1; }

 private:
  const SimulateBatch& simulate_;
  std::size_t max_batch_size_;
  std::deque<Run> queue_;
};

Snapshot drive_in_memory(const StudyConfig& config, FunctionExecutor executor,
                         const InMemoryOptions& options) {
  Journal null_journal;
  Study study(config, {}, null_journal, {});
  study.set_fallback_policy(options.fallback);
  if (!options.initial_runs.empty()) {
    std::vector<Run> given;
    given.reserve(options.initial_runs.size());
    for (const Run& run : options.initial_runs) {
      given.push_back(
          {.point = run.point, .fidelity = run.fidelity, .replication = 0, .result = run.result});
    }
    study.add_external_results({}, std::move(given));
  }

  DriveOptions drive_options{.final_fit = options.final_fit};
  if (options.on_fit) {
    drive_options.on_fit = [&](const Study& fitted) {
      options.on_fit(fitted.history().back(), fitted.runs(), fitted.models());
    };
  }
  drive_study(study, executor, drive_options);
  // A no-op unless the last fit failed, in which case it throws that error.
  if (options.final_fit) study.refit();
  return std::move(study).into_snapshot();
}

}  // namespace

Snapshot run_in_memory(const StudyConfig& config, const Simulate& simulate,
                       const InMemoryOptions& options) {
  const SimulateBatch simulate_batch = [&](std::span<Run> runs) {
    for (Run& run : runs) run.result = simulate(run);
  };
  return drive_in_memory(config, {simulate_batch, 1}, options);
}

Snapshot run_batches_in_memory(const StudyConfig& config, const SimulateBatch& simulate,
                               const InMemoryOptions& options) {
  return drive_in_memory(config, {simulate, std::numeric_limits<std::size_t>::max()}, options);
}

}  // namespace sonde
