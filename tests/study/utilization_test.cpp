// Batches that fill their slots, and batches that overlap.
#include <algorithm>
#include <deque>
#include <map>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/driver.h"
#include "sonde/study/in_memory.h"
#include "study/toy.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

using Overrides = std::vector<std::string>;

std::vector<int> get_batch_sizes(const Snapshot& study) {
  std::vector<int> sizes(study.runs.back().batch + 1);
  for (const Run& run : study.runs) ++sizes[run.batch];
  return sizes;
}

/// Stores what a database would, and can simulate a kill before each write.
struct InMemoryJournal final : Journal {
  struct Killed : std::exception {};

  void save(std::span<const Run> added, std::span<const Run> /*finished*/,
            const StudyProgress& progress) override {
    maybe_kill();
    state.runs.insert(state.runs.end(), added.begin(), added.end());
    state.progress = progress;
  }
  void save_result(const Run& run) {
    maybe_kill();
    state.runs.at(run.id - 1).result = run.result;
  }
  void save_fit(const FitRecord& record, const FitEstimates& estimates) override {
    maybe_kill();
    std::erase_if(state.history, [&](const FitRecord& old) { return old.runs >= record.runs; });
    state.history.push_back(record);
    state.estimates = estimates;
  }
  void maybe_kill() {
    if (random.uniform() < kill_probability) throw Killed();
  }

  StudyState state;
  double kill_probability = 0;
  Random random{3};
};

/// Slots on a simulated clock. A run lasts 1 to 100 seconds, depending on its seed and the slot
/// count.
class SimulatedClockExecutor final : public Executor {
 public:
  SimulatedClockExecutor(int slots, InMemoryJournal& journal) : slots_(slots), journal_(journal) {}

  void submit(std::span<const Run> runs) override {
    queue_.insert(queue_.end(), runs.begin(), runs.end());
  }
  std::vector<Run> wait(std::chrono::milliseconds /*timeout*/) override {
    for (; std::ssize(running_) < slots_ && !queue_.empty(); queue_.pop_front()) {
      Run& run = queue_.front();
      run.result = fails && run.point[0] > 0.8 ? make_toy_failure() : simulate_toy(run);
      run.result.seconds = uneven ? std::pow(100, Random(run.seed + slots_).uniform()) : 1;
      work += run.result.seconds;
      running_.emplace(clock_seconds + run.result.seconds, run);
    }
    if (running_.empty()) return {};
    const auto next = running_.extract(running_.begin());
    clock_seconds = next.key();
    journal_.save_result(next.mapped());
    return {next.mapped()};
  }
  std::vector<std::int64_t> withdraw_queued_runs() override { return {}; }
  void cancel() override {}
  int slot_count() const override { return slots_; }

  bool uneven = true;
  bool fails = false;
  double clock_seconds = 0;
  double work = 0;

 private:
  int slots_;
  InMemoryJournal& journal_;
  std::deque<Run> queue_;
  std::multimap<double, Run> running_;
};

struct TimingResult {
  double seconds = 0;
  double utilization = 0;
  std::string warnings;
};

/// Under a model that takes no time to fit.
TimingResult run_timed_study(Overrides overrides, bool uneven) {
  overrides.insert(overrides.begin(), {"budget.runs=320", "model={kind: ols}",
                                       "design.pilot=", "design.criterion=space_filling"});
  const StudyConfig config = make_toy_config(overrides);
  TimingResult result;
  InMemoryJournal journal;
  Study study(config, {}, journal, [&](const std::string& text) { result.warnings += text; });
  SimulatedClockExecutor executor(config.executor.jobs, journal);
  executor.uneven = uneven;
  drive_study(study, executor, {});
  result.seconds = executor.clock_seconds;
  result.utilization = executor.work / (executor.clock_seconds * config.executor.jobs);
  return result;
}

}  // namespace

TEST_CASE("the pilot and automatic batches are whole rounds of executor.jobs") {
  Overrides overrides{"design.pilot=", "budget.runs=112", "executor.jobs=14"};
  const Overrides more =
      GENERATE(Overrides{}, Overrides{"goal={minimize: y}"}, Overrides{"factors.x.start=0.4321"},
               Overrides{"design.pilot={points: 9}"},
               Overrides{"design.pilot={kind: grid}", "factors.z={range: [0, 1]}"},
               Overrides{"factors.x={range: [0, 4], type: integer}"},
               Overrides{"fidelities=[{name: a, cost: 1}, {name: b, cost: 10}]"});
  overrides.insert(overrides.end(), more.begin(), more.end());
  INFO(join(more));
  const std::vector<int> sizes =
      get_batch_sizes(run_in_memory(make_toy_config(overrides), simulate_toy));
  CAPTURE(sizes);
  CHECK(sizes.size() >= 3);
  CHECK(std::ranges::all_of(sizes, [](int size) { return size % 14 == 0; }));
}

TEST_CASE("sizes that the user gives are kept, and no study becomes a single batch") {
  const auto sizes = [](const Overrides& overrides) {
    return get_batch_sizes(run_in_memory(make_toy_config(overrides), simulate_toy));
  };
  CHECK(sizes({"executor.jobs=16", "design.batch=10", "budget.runs=44"}) ==
        std::vector{24, 10, 10});
  CHECK(sizes({"executor.jobs=500", "design.pilot="}).size() > 1);
  CHECK(sizes({"executor.slots=16"}) == sizes({}));
}

TEST_CASE("the expected rounds are those that equal runs take") {
  const Overrides overrides = GENERATE(
      Overrides{"executor.jobs=32"}, Overrides{"executor.slots=32"},
      Overrides{"executor={jobs: 5, slots: 12}"}, Overrides{"executor.jobs=7", "design.batch=8"});
  Overrides all{"budget.runs=320", "model={kind: ols}",
                "design.pilot=", "design.criterion=space_filling"};
  all.insert(all.end(), overrides.begin(), overrides.end());
  const StudyConfig config = make_toy_config(all);
  const Workload work =
      estimate_workload({config.space, config.model}, config.policy, config.executor.jobs);
  CHECK(work.runs == 320);
  CHECK(work.rounds == run_timed_study(overrides, false).seconds);
}

TEST_CASE("idle slots are reported with a hint, and following it fills them") {
  const TimingResult small = run_timed_study({"executor.slots=32"}, false);
  CHECK_THAT(small.warnings, has("set executor.jobs to 32") && !has("design.lag"));
  CHECK_THAT(run_timed_study({"executor.slots=32", "design.lag=1"}, false).warnings,
             has("executor.jobs"));
  const TimingResult whole = run_timed_study({"executor.jobs=32"}, false);
  CHECK(whole.utilization == 1);
  CHECK(whole.warnings.empty());
  CHECK_THAT(run_timed_study({"executor.jobs=32", "design.batch=9"}, false).warnings,
             has("design.batch to 32"));

  const TimingResult waiting = run_timed_study({"executor.jobs=32"}, true);
  const std::string advice = "design.lag to ";
  REQUIRE_THAT(waiting.warnings, has(advice) && has("executor.async"));
  const std::string lag = waiting.warnings.substr(waiting.warnings.find(advice) + advice.size(), 1);
  const TimingResult lagged = run_timed_study({"executor.jobs=32", "design.lag=" + lag}, true);
  CHECK(lagged.utilization > 1.8 * waiting.utilization);
  CHECK(lagged.warnings.empty());
}

TEST_CASE("a lagged study makes the same runs and fits whatever the timing, slots and kills") {
  const StudyConfig config = make_toy_config(
      GENERATE(Overrides{"design.lag=1"}, Overrides{"design.lag=3", "goal={minimize: y}"},
               Overrides{"design.lag=2", "budget.runs=400", "stop.rmse=0.04"}));
  const auto outcome = [&](int slots, double kill_probability) {
    InMemoryJournal memory;
    memory.kill_probability = kill_probability;
    for (int kills = 0;; ++kills) {
      try {
        Study study(config, memory.state, memory, {});
        SimulatedClockExecutor executor(slots + kills % 5, memory);
        executor.fails = true;
        drive_study(study, executor, {});
        CHECK((kills > 10) == (kill_probability > 0));
        return memory.state;
      } catch (const InMemoryJournal::Killed&) {
        REQUIRE(kills < 1000);
      }
    }
  };
  const StudyState serial = outcome(1, 0);
  CHECK(serial.progress.stop_reason == (config.policy.stop.any() ? "precision" : "budget"));
  CHECK(serial.history.back().runs == std::ssize(serial.runs));
  for (const StudyState& other : {outcome(50, 0), outcome(6, 0.3)}) {
    CHECK(std::ranges::equal(serial.runs, other.runs, {}, &Run::point, &Run::point));
    CHECK(std::ranges::equal(serial.runs, other.runs, {}, &Run::batch, &Run::batch));
    CHECK(
        std::ranges::equal(serial.history, other.history, {}, &FitRecord::rmse, &FitRecord::rmse));
    CHECK(serial.estimates.states == other.estimates.states);
  }
}

TEST_CASE("a lagged batch follows the results up to its horizon, and no later ones") {
  // Batch 2 is the first that a model plans, and batch 4 the first to learn of batch 2.
  const StudyConfig config = make_toy_config({"design.lag=1", "design.batch=10"});
  const Snapshot plain = run_in_memory(config, simulate_toy);
  const Snapshot changed = run_in_memory(config, [](const Run& run) {
    RunResult result = simulate_toy(run);
    if (run.batch == 2) result.outputs[0].value += Random(run.seed + 1).normal();
    return result;
  });
  const auto differing =
      std::ranges::mismatch(plain.runs, changed.runs, {}, &Run::point, &Run::point);
  REQUIRE(differing.in1 != plain.runs.end());
  CHECK(differing.in1->batch == 4);
}

TEST_CASE("a lag is refused where it has no meaning") {
  CHECK_THROWS_WITH(make_toy_config({"design.lag=1", "executor.async=true"}), has("design.lag"));
  CHECK_THROWS_WITH(make_toy_config({"design.lag=1", "design.allocation=two_stage"}),
                    has("design.lag"));
  CHECK_THROWS_AS(make_toy_config({"design.lag=-1"}), InputError);
}

}  // namespace sonde::test
