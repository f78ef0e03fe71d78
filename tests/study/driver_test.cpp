#include "sonde/study/driver.h"

#include <algorithm>
#include <deque>
#include <thread>

#include "study/toy.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

/// Finishes one of the runs in its slots at random in each wait, and notes how full they were.
class ShufflingExecutor final : public Executor {
 public:
  explicit ShufflingExecutor(int slots) : slots_(slots), random_(slots) {}

  void submit(std::span<const Run> runs) override {
    queue_.insert(queue_.end(), runs.begin(), runs.end());
  }

  std::vector<Run> wait(std::chrono::milliseconds timeout) override {
    if (queue_.empty()) return {};
    if (hangs) {
      std::this_thread::sleep_for(timeout);
      return {};
    }
    busy_slots.push_back(count_busy_slots());
    const auto chosen = queue_.begin() + random_.uniform_index(count_busy_slots());
    Run run = *chosen;
    queue_.erase(chosen);
    run.result = simulate_toy(run);
    return {run};
  }

  std::vector<std::int64_t> withdraw_queued_runs() override {
    std::vector<std::int64_t> ids;
    for (; queue_.size() > count_busy_slots(); queue_.pop_back())
      ids.insert(ids.begin(), queue_.back().id);
    return ids;
  }

  void cancel() override { queue_.clear(); }
  int slot_count() const override { return slots_; }
  std::size_t count_busy_slots() const { return std::min<std::size_t>(slots_, queue_.size()); }

  bool hangs = false;
  std::vector<std::size_t> busy_slots;

 private:
  int slots_;
  Random random_;
  std::deque<Run> queue_;
};

Snapshot drive_to_snapshot(const StudyConfig& config, Executor& executor,
                           const DriveOptions& options = {}, StudyState state = {}) {
  Journal null_journal;
  Study study(config, std::move(state), null_journal, {});
  drive_study(study, executor, options);
  return std::move(study).into_snapshot();
}

}  // namespace

TEST_CASE("the order in which results arrive changes nothing") {
  ShufflingExecutor one_slot(1);
  ShufflingExecutor many_slots(9);
  const Snapshot first = drive_to_snapshot(make_toy_config(), one_slot);
  const Snapshot second = drive_to_snapshot(make_toy_config(), many_slots);
  REQUIRE(first.runs.size() == second.runs.size());
  for (std::size_t i = 0; i < first.runs.size(); ++i) {
    CHECK(first.runs[i].point == second.runs[i].point);
    CHECK(first.runs[i].seed == second.runs[i].seed);
  }
  CHECK(serialize_parameters(*first.models.at(0)) == serialize_parameters(*second.models.at(0)));
}

TEST_CASE("an asynchronous study keeps every slot busy until the budget runs out") {
  const std::size_t slots = GENERATE(3, 16, 40);
  ShufflingExecutor executor(static_cast<int>(slots));
  const Snapshot study =
      drive_to_snapshot(make_toy_config({"budget.runs=150"}), executor, {.async = true});
  REQUIRE(study.runs.size() == 150);
  CHECK(study.history.back().runs == 150);
  CHECK(study.history.size() > 1);
  const auto full = std::count(executor.busy_slots.begin(), executor.busy_slots.end(), slots);
  CHECK(static_cast<std::size_t>(full) >= 150 - slots);
}

TEST_CASE("the time budget counts earlier drivers, and does not wait long for a run") {
  ShufflingExecutor executor(2);
  executor.hangs = true;
  const Snapshot study = drive_to_snapshot(make_toy_config({"budget.time=5s"}), executor, {},
                                           {.progress = {.elapsed_seconds = 4.8}});
  CHECK(study.stopped == "time");
  CHECK(study.elapsed_seconds >= 5);
  CHECK(study.runs.empty());
  CHECK(executor.count_busy_slots() == 0);
}

TEST_CASE("Ctrl-C cancels the active runs, and SIGHUP leaves them to the executor") {
  const auto request = GENERATE(Interrupt::Request::cancel, Interrupt::Request::detach);
  Interrupt interrupt;
  DriveOptions options{.interrupt = &interrupt};
  options.on_progress = [&](const Study& study) {
    if (study.totals().all.ok == 5) interrupt.request = request;
  };
  ShufflingExecutor executor(2);
  const Snapshot study = drive_to_snapshot(make_toy_config(), executor, options);
  CHECK(study.stopped.empty());
  CHECK(study.runs.size() == 24);
  CHECK(executor.count_busy_slots() == (request == Interrupt::Request::cancel ? 0 : 2));
}

}  // namespace sonde::test
