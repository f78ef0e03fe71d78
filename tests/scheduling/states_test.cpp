// The dispatcher's handling of each task state.
#include "scheduling/fake_study.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

TEST_CASE_METHOD(FakeStudy, "a task in a non-terminal state is not resubmitted") {
  const std::string state = GENERATE("PENDING", "CONFIGURING", "RUNNING", "COMPLETING", "SUSPENDED",
                                     "STOPPED", "SIGNALING", "STAGE_OUT", "RESIZING", "REQUEUED",
                                     "REQUEUE_FED", "REVOKED", "A_STATE_OF_THE_FUTURE");
  INFO(state);
  start_driver(1, 2);
  slurm.tasks[0].state = state;
  advance_time(100s);
  slurm.tasks[0].complete();
  advance_time(5s);
  CHECK(slurm.tasks.size() == 1);
  CHECK(get_delivered_ids() == RunIds{1, 2});
  CHECK(warnings.empty());
}

TEST_CASE_METHOD(FakeStudy,
                 "a held task is not resubmitted, and a warning says how to release it") {
  const auto [state, reason] = GENERATE(table<std::string, std::string>({
      {"PENDING", "JobHeldUser"},
      {"PENDING", "JobHeldAdmin"},
      {"PENDING", "JobHoldMaxRequeue"},
      {"PENDING", "launch failed requeued held"},
      {"REQUEUE_HOLD", "None"},
      {"RESV_DEL_HOLD", "None"},
      {"SPECIAL_EXIT", "None"},
  }));
  start_driver(1, 4);
  for (FakeTask& task : slurm.tasks) {
    task.state = state;
    task.reason = reason;
  }
  advance_time(5s);
  CHECK_THAT(get_warning_text(),
             has("scontrol release 101") && has(state == "PENDING" ? reason : state));
  advance_time(10min);
  for (FakeTask& task : slurm.tasks) task.complete();
  advance_time(5s);
  CHECK(slurm.tasks.size() == 2);
  CHECK(get_delivered_ids() == RunIds{1, 2, 3, 4});
  CHECK(warnings.size() == 1);
}

TEST_CASE_METHOD(FakeStudy, "pre-emption is never a run's failure, however often it occurs") {
  const std::string cause = GENERATE("", "exit code 143", "killed by signal 15 (SIGTERM)");
  start_driver(1, 1);
  for (int time = 0; time < 8; ++time) {
    if (!cause.empty()) slurm.tasks.back().fail_run(cause);
    advance_time(30s);
    slurm.tasks.back().state = "PREEMPTED";
    advance_time(15s);
  }
  CHECK(slurm.tasks.size() == 9);
  slurm.complete_all();
  advance_time(5s);
  CHECK(get_delivered_ids() == RunIds{1});
  CHECK(results.size() == 1);
}

TEST_CASE_METHOD(FakeStudy, "a run that SIGTERM ends in every task finally fails with that cause") {
  slurm.on_accept = [](FakeTask& task) {
    task.fail_run("exit code 143");
    task.state = "COMPLETED";
  };
  start_driver(1, 1);
  advance_time(1min);
  CHECK(slurm.tasks.size() == 5);
  REQUIRE(get_delivered_ids(RunStatus::failed) == RunIds{1});
  CHECK(results[0].result.cause == "exit code 143");
}

TEST_CASE_METHOD(FakeStudy, "a simulator that runs out of memory fails with Slurm's message") {
  const std::string arguments =
      GENERATE("slurmstepd: error: Detected 1 oom-kill event(s) in StepId=101.batch.",
               "slurmstepd: error: Detected 1 oom_kill event in StepId=101.batch.");
  simulation.work_dir = directory / "100%j.runs";
  start_driver(1, 1);
  slurm.tasks[0].fail_run(GENERATE("killed by signal 9 (SIGKILL)", "exit code 137"));
  advance_time(5s);
  slurm.tasks[0].write_slurm_message(arguments);
  slurm.tasks[0].state = GENERATE("OUT_OF_MEMORY", "COMPLETED");
  advance_time(6s);
  REQUIRE(get_delivered_ids(RunStatus::failed) == RunIds{1});
  CHECK(results[0].result.cause == "out of memory");
  CHECK_THAT(results[0].result.detail, has(arguments) && has("--mem") && has("its errors"));
  CHECK(slurm.tasks.size() == 1);
}

TEST_CASE_METHOD(FakeStudy,
                 "a terminated task keeps its results, and its other runs are resubmitted") {
  const std::string state = GENERATE("CANCELLED", "TIMEOUT", "NODE_FAIL", "PREEMPTED", "BOOT_FAIL",
                                     "DEADLINE", "OUT_OF_MEMORY");
  options.runs_per_task = 4;
  start_driver(1, 4);
  slurm.tasks[0].finish_runs(1);
  slurm.tasks[0].state = state;
  slurm.tasks[0].write_log("task log");
  advance_time(6s);
  CHECK(get_delivered_ids() == RunIds{1});
  // The run in progress may be the cause, so it gets its own task.
  CHECK(slurm.get_run_ids_by_task(1) == RunIdsByTask{{2}, {3, 4}});
  CHECK_THAT(get_warning_text(), has("ended as " + state) && has("task log"));
  slurm.complete_all();
  advance_time(1s);
  CHECK(get_delivered_ids() == RunIds{1, 2, 3, 4});
  CHECK(count_job_directories() == 0);
}

TEST_CASE_METHOD(FakeStudy, "a task that the controller has purged is resubmitted") {
  slurm.on_accept = [](FakeTask& task) { task.state = ""; };
  start_driver(1, 2);
  slurm.on_accept = nullptr;
  advance_time(6s);
  CHECK(slurm.get_run_ids_by_task(1) == RunIdsByTask{{1}, {2}});
  CHECK_THAT(get_warning_text(), has("ended as unknown"));
}

TEST_CASE_METHOD(FakeStudy, "a task that Slurm requeues just after its end is not duplicated") {
  slurm.on_accept = [](FakeTask& task) { task.state = "PREEMPTED"; };
  start_driver(1, 2);
  slurm.tasks[0].state = "PENDING";
  advance_time(1min);
  CHECK(slurm.tasks.size() == 1);
}

TEST_CASE_METHOD(FakeStudy, "the results of a completed task may take a minute to appear") {
  start_driver(1, 2);
  slurm.tasks[0].state = "COMPLETED";
  advance_time(55s);
  CHECK(slurm.tasks.size() == 1);
  SECTION("and then appear") {
    slurm.tasks[0].complete();
    advance_time(15s);
    CHECK(get_delivered_ids() == RunIds{1, 2});
    CHECK(slurm.tasks.size() == 1);
  }
  SECTION("but no longer") {
    advance_time(15s);
    CHECK(slurm.get_run_ids_by_task(1) == RunIdsByTask{{1}, {2}});
  }
}

TEST_CASE_METHOD(FakeStudy,
                 "a run fails once five tasks and its retries have ended while executing it") {
  const int retries = GENERATE(0, 2);
  simulator().retries = retries;
  slurm.on_accept = [](FakeTask& task) {
    if (task.runs[0].id != 1) return task.complete();
    task.state = "OUT_OF_MEMORY";
    task.write_log("task log");
  };
  start_driver(1, 2);
  advance_time(2min);
  CHECK(get_delivered_ids() == RunIds{2});
  REQUIRE(get_delivered_ids(RunStatus::failed) == RunIds{1});
  const RunResult& failure = results.back().result;
  CHECK(failure.cause == "the Slurm task ended as OUT_OF_MEMORY");
  CHECK_THAT(failure.detail, has(std::to_string(5 + retries) + " tasks") && has("task log"));
  CHECK(warnings.size() == 1);
}

TEST_CASE_METHOD(FakeStudy, "a task that fails by itself counts against all of its runs") {
  slurm.on_accept = [](FakeTask& task) { task.state = "FAILED"; };
  start_driver(1, 2);
  advance_time(2min);
  CHECK(slurm.get_run_ids_by_task() == RunIdsByTask(5, {1, 2}));
  CHECK(get_delivered_ids(RunStatus::failed) == RunIds{1, 2});
}

TEST_CASE_METHOD(FakeStudy, "a long wait in the queue is explained, once for each reason") {
  slurm.tasks.push_back({.job = 7, .name = "another's", .reason = "Dependency"});
  start_driver(1, 2);
  slurm.tasks[1].reason = "Priority";
  advance_time(110s);
  CHECK(warnings.empty());
  advance_time(5min);
  slurm.tasks[1].reason = "Resources";
  advance_time(5min);
  REQUIRE(warnings.size() == 2);
  CHECK_THAT(warnings[0], has("waiting in Slurm's queue") && has("Priority"));
  CHECK_THAT(warnings[1], has("Resources"));
}

TEST_CASE_METHOD(FakeStudy, "squeue is polled every two seconds at first, and then once a minute") {
  const auto count_polls_during = [&](std::chrono::seconds time) {
    const std::size_t initial_count = slurm.get_calls("squeue").size();
    advance_time(time);
    return slurm.get_calls("squeue").size() - initial_count;
  };
  start_driver(1, 2);
  CHECK(count_polls_during(10s) == 5);
  advance_time(10min);
  CHECK(count_polls_during(10min) == 10);
  slurm.complete_all();
  advance_time(10s);
  CHECK(count_polls_during(10min) == 0);
}

TEST_CASE_METHOD(FakeStudy,
                 "while the controller is down, results are collected and nothing is lost") {
  slurm.on_accept = [](FakeTask& task) { task.state = "RUNNING"; };
  start_driver(1, 4);
  for (std::size_t outage_count = 1; outage_count <= 2; ++outage_count) {
    slurm.forced_responses["squeue"] = kControllerUnreachable;
    advance_time(20s);
    const std::size_t submitted = slurm.tasks.size();
    slurm.tasks[0].finish_runs(1);
    enqueue_runs(4 + outage_count, 4 + outage_count);
    advance_time(1min);
    CHECK(results.size() == outage_count);
    CHECK(slurm.tasks.size() == submitted);
    slurm.forced_responses.clear();
    advance_time(20s);
    CHECK(warnings.size() == 2 * outage_count);
  }
  CHECK(slurm.get_run_ids_by_task() == RunIdsByTask{{1, 2}, {3, 4}, {5}, {6}});
}

}  // namespace
}  // namespace sonde::test
