// Recovery of jobs by a later driver, cancellation, and the task process.
#include <thread>

#include "scheduling/fake_study.h"
#include "sonde/base/error.h"
#include "sonde/sim/slurm/task.h"
#include "sonde/sim/system/files.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

TEST_CASE_METHOD(FakeStudy, "the next driver recovers queued, running and finished tasks") {
  SECTION("of a job that was accepted") {}
  SECTION("of a job for which sbatch never responded") {
    slurm.replaced_responses["sbatch"] = kControllerUnreachable;
  }
  start_driver(1, 6);
  slurm.replaced_responses.clear();
  slurm.tasks[0].complete();
  slurm.tasks[1].finish_runs(1);
  simulator().timeout_seconds = 60;
  simulator().retries = 1;
  start_driver(1, 7);
  CHECK(get_delivered_ids() == RunIds{1, 2, 3});
  advance_time(10s);
  CHECK(slurm.get_run_ids_by_task(3) == RunIdsByTask{{7}});
  slurm.complete_all();
  advance_time(1s);
  CHECK(get_delivered_ids() == RunIds{1, 2, 3, 4, 5, 6, 7});
}

TEST_CASE_METHOD(FakeStudy, "a run that was in two jobs is awaited from the newer") {
  start_driver(1, 4);
  slurm.tasks[0].state = "NODE_FAIL";
  advance_time(6s);
  REQUIRE(slurm.get_run_ids_by_task(2) == RunIdsByTask{{1}, {2}});
  start_driver(1, 4);
  advance_time(10s);
  CHECK(slurm.tasks.size() == 4);
}

TEST_CASE_METHOD(FakeStudy, "a job that no longer serves the study is cancelled") {
  start_driver(1, 2);
  std::int64_t first = 1;
  SECTION("since the simulator has changed") { simulator().command.emplace_back("--fast"); }
  SECTION("since its runs are no longer pending") { first = 3; }
  SECTION("since its plan is truncated") {
    sim::write_text(slurm.tasks[0].script.parent_path() / "plan", "sonde2 ");
  }
  start_driver(first, first + 1);
  CHECK(slurm.tasks[0].state == "CANCELLED");
  CHECK(slurm.get_run_ids_by_task(1) == RunIdsByTask{{first, first + 1}});
  CHECK(count_job_directories() == 1);
}

TEST_CASE_METHOD(FakeStudy,
                 "cancelling keeps what has finished, and cancels only the study's jobs") {
  // Another job that reuses the id of a finished job of the study.
  slurm.tasks.push_back({.job = 101, .name = "sonde"});
  options.max_array_size = 1;
  start_driver(1, 4);
  slurm.tasks[1].complete();
  slurm.tasks[2].finish_runs(1);
  cancel();
  CHECK(get_delivered_ids() == RunIds{1, 2, 3});
  CHECK(slurm.tasks[0].state == "PENDING");
  CHECK(slurm.tasks[2].state == "CANCELLED");
  CHECK(count_job_directories() == 0);
  CHECK(warnings.empty());
}

TEST_CASE_METHOD(FakeStudy, "jobs that cannot be cancelled are marked inactive") {
  start_driver(1, 2);
  slurm.forced_responses[GENERATE("squeue", "scancel")] = kControllerUnreachable;
  cancel();
  CHECK_THAT(get_warning_text(), has("could not cancel") && has(kControllerUnreachable.err));
  CHECK(!sim::JobDirectory(slurm.tasks[0].script.parent_path()).is_active());
}

TEST_CASE_METHOD(FakeStudy, "a requeued task executes only the runs without a complete result") {
  start_driver(1, 2);
  const std::filesystem::path directory = slurm.tasks[0].script.parent_path();
  slurm.tasks[0].finish_runs(1);
  sim::write_text(directory / "0.results", "sonde2 2 0", sim::WriteMode::append_durably);
  sim::run_slurm_task(directory, 0, slurm);
  std::size_t offset = 0;
  CHECK(sim::JobDirectory(directory).read_results(0, offset).size() == 2);
  advance_time(1s);
  CHECK(get_delivered_ids() == RunIds{1, 2});
}

TEST_CASE_METHOD(FakeStudy, "jobs on another cluster are polled and cancelled there") {
  slurm.chosen_cluster = "far";
  // A job on the local cluster with the same id as the study's job.
  slurm.tasks.push_back({.job = 101, .name = "another's"});
  SECTION("as sbatch reports") {}
  SECTION("as the options request, if sbatch's response is lost") {
    options.options = GENERATE(Strings{"--clusters=far"}, Strings{"-M", "near,far"},
                               Strings{"-Mfar"}, Strings{"--clusters=near", "--cluster", "far"});
    slurm.replaced_responses["sbatch"] = kControllerUnreachable;
  }
  SECTION("as the environment requests") {
    setenv(GENERATE("SBATCH_CLUSTERS", "SLURM_CLUSTERS"), "far", 1);
    slurm.replaced_responses["sbatch"] = kControllerUnreachable;
  }
  start_driver(1, 2);
  unsetenv("SBATCH_CLUSTERS");
  unsetenv("SLURM_CLUSTERS");
  slurm.replaced_responses.clear();
  advance_time(1min);
  // The next driver has no cluster option.
  options.options.clear();
  start_driver(1, 2);
  advance_time(1min);
  CHECK(slurm.get_run_ids_by_task(1) == RunIdsByTask{{1, 2}});
  cancel();
  CHECK(slurm.tasks[0].state == "PENDING");
  CHECK(slurm.tasks[1].state == "CANCELLED");
}

TEST_CASE_METHOD(FakeStudy,
                 "a task in its grace time returns the failed run and the remaining ones") {
  const bool preempted = GENERATE(true, false);
  simulator().command = {"sh", "-c", "test {x} != 2 && echo y = 1"};
  options.runs_per_task = 3;
  start_driver(1, 3);
  slurm.forced_responses["squeue"] = {.out = preempted ? "2024-05-10T15:54:00 \n" : "N/A      \n"};
  setenv("SLURM_JOB_ID", "101", 1);
  sim::run_slurm_task(slurm.tasks[0].script.parent_path(), 0, slurm);
  unsetenv("SLURM_JOB_ID");
  slurm.forced_responses.clear();
  advance_time(1s);
  CHECK(get_delivered_ids() == (preempted ? RunIds{1} : RunIds{1, 3}));
  CHECK(get_delivered_ids(RunStatus::failed) == (preempted ? RunIds{} : RunIds{2}));
  CHECK(slurm.get_run_ids_by_task(1) == (preempted ? RunIdsByTask{{2, 3}} : RunIdsByTask{}));
}

TEST_CASE_METHOD(FakeStudy, "a task that Slurm is stopping discards a result that may be partial") {
  const auto [task_state, is_stopping] = GENERATE(table<std::string, bool>(
      {{"2024-05-10T15:54:00 RUNNING", true}, {"N/A COMPLETING", true}, {"N/A RUNNING", false}}));
  simulator().command = {"sh", "-c", "trap 'exit 0' TERM; sleep 0.1; echo y = 1"};
  start_driver(1, 1);
  slurm.forced_responses["squeue"] = {.out = task_state};
  setenv("SLURM_JOB_ID", "101", 1);
  sim::run_slurm_task(slurm.tasks[0].script.parent_path(), 0, slurm);
  unsetenv("SLURM_JOB_ID");
  slurm.forced_responses.clear();
  advance_time(1s);
  CHECK(get_delivered_ids() == (is_stopping ? RunIds{} : RunIds{1}));
  CHECK(slurm.get_run_ids_by_task(1) == (is_stopping ? RunIdsByTask{{1}} : RunIdsByTask{}));
}

TEST_CASE_METHOD(FakeStudy, "concurrent tasks have private scratch files") {
  simulator().command = {"sh", "-c",
                         "echo {x} >scratch; sleep 0.1; cp scratch kept-{run}; cat scratch"};
  directory.write("scratch", "99\n");
  start_driver(1, 4);
  const std::filesystem::path job_directory = slurm.tasks[0].script.parent_path();
  std::thread other_task([&] { sim::run_slurm_task(job_directory, 1, slurm); });
  sim::run_slurm_task(job_directory, 0, slurm);
  other_task.join();
  advance_time(1s);
  REQUIRE(get_delivered_ids() == RunIds{1, 2, 3, 4});
  for (const Run& run : results) {
    CHECK(run.result.outputs.at(0).value == run.point[0]);
    const std::string id = std::to_string(run.id);
    CHECK(read_text(directory / ("kept-" + id)) == id + "\n");
  }
}

TEST_CASE_METHOD(FakeStudy,
                 "a task ends when its simulator is killed, so that Slurm reports the cause") {
  simulator().command = {"sh", "-c", "kill -9 $$"};
  start_driver(1, 2);
  sim::run_slurm_task(slurm.tasks[0].script.parent_path(), 0, slurm);
  advance_time(1s);
  CHECK(results.empty());
  CHECK(slurm.get_run_ids_by_task(1) == RunIdsByTask{{2}});
  slurm.tasks[0].state = "COMPLETED";
  advance_time(6s);
  REQUIRE(get_delivered_ids(RunStatus::failed) == RunIds{1});
  CHECK(results[0].result.cause == "killed by signal 9 (SIGKILL)");
}

TEST_CASE_METHOD(FakeStudy, "the executor's thread returns results and rejections") {
  auto site = std::make_unique<FakeSlurm>();
  site->on_accept = [&forced_responses = site->forced_responses](FakeTask& task) {
    task.complete();
    forced_responses["sbatch"] = make_error_response("Invalid qos specification");
  };
  const auto executor = sim::make_slurm_executor_for_site(std::move(site), simulation, options, {});
  executor->submit(make_numbered_runs(1, 1));
  CHECK(executor->wait(1min).size() == 1);
  executor->submit(make_numbered_runs(2, 2));
  CHECK_THROWS_AS(executor->wait(1min), InputError);
  executor->cancel();
  CHECK(count_job_directories() == 0);
}

}  // namespace
}  // namespace sonde::test
