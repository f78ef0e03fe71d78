// The arguments of sbatch, and the handling of each response.
#include <cstdlib>

#include "scheduling/fake_study.h"
#include "sonde/base/error.h"
#include "support/catch.h"

namespace sonde::test {
namespace {

TEST_CASE_METHOD(FakeStudy, "a batch is submitted as one array, and leaves no files") {
  options.options = {"--mem=4G", "--array=5-9"};
  start_driver(1, 5);
  REQUIRE(slurm.get_run_ids_by_task() == RunIdsByTask{{1, 2}, {3, 4}, {5}});
  const FakeTask& task = slurm.tasks[0];
  CHECK(slurm.get_calls("sbatch").at(0).arguments ==
        Strings{"sbatch", "--parsable", "--job-name=" + task.name,
                "--output=" + (task.script.parent_path() / "%a.log").string(), "--open-mode=append",
                "--mem=4G", "--array=5-9", "--array=0-2", task.script});

  slurm.tasks[1].finish_runs(1);
  advance_time(1s);
  REQUIRE(get_delivered_ids() == RunIds{3});
  CHECK(results[0].result.outputs.at(0).value == 3);
  slurm.complete_all();
  advance_time(1s);
  CHECK(get_delivered_ids() == RunIds{1, 2, 3, 4, 5});
  CHECK(warnings.empty());
  dispatcher.reset();
  CHECK(!std::filesystem::exists(simulation.work_dir));
}

TEST_CASE_METHOD(FakeStudy, "arrays keep within the limit on their size") {
  JobSizes expected{2, 2, 1};
  SECTION("of the site") { slurm.config = "MaxArraySize = 2\n"; }
  SECTION("of its scheduler") { slurm.config += "SchedulerParameters = max_array_tasks=2\n"; }
  SECTION("of the study") { options.max_array_size = 2; }
  SECTION("or the default, without scontrol") {
    slurm.programs.erase("scontrol");
    expected = {5};
  }
  SECTION("or the default, if the site hides it") {
    slurm.forced_responses["scontrol"] = make_error_response("Access/permission denied");
    expected = {5};
  }
  start_driver(1, 10);
  CHECK(slurm.get_job_sizes() == expected);
}

TEST_CASE_METHOD(FakeStudy, "a site with no arrays gets a job for each task") {
  slurm.config = "MaxArraySize = 0\n";
  start_driver(1, 4);
  REQUIRE(slurm.get_job_sizes() == JobSizes{1, 1});
  CHECK(!slurm.tasks[0].index);
  CHECK_THAT(read_text(slurm.tasks[1].script), has("task=0\n"));
  advance_time(10s);
  slurm.complete_all();
  advance_time(1s);
  CHECK(get_delivered_ids() == RunIds{1, 2, 3, 4});
}

TEST_CASE_METHOD(FakeStudy, "no more tasks than `jobs` are active at once") {
  options.jobs = 2;
  start_driver(1, 8);
  advance_time(1min);
  REQUIRE(slurm.tasks.size() == 2);
  slurm.tasks[1].complete();
  advance_time(5s);
  CHECK(slurm.get_run_ids_by_task() == RunIdsByTask{{1, 2}, {3, 4}, {5, 6}});
}

TEST_CASE_METHOD(FakeStudy, "runs are packed by their duration") {
  const auto [seconds, runs_per_task] =
      GENERATE(table<double, std::size_t>({{0.25, 8}, {2, 3}, {15, 2}, {600, 1}}));
  options.runs_per_task = 0;
  start_driver(1, 8);
  CHECK(slurm.tasks.size() == 8);
  slurm.complete_all(seconds);
  advance_time(1s);
  enqueue_runs(9, 32);
  CHECK(slurm.tasks.at(8).runs.size() == runs_per_task);
}

TEST_CASE_METHOD(FakeStudy, "runs returned unstarted get a task each, and no failure") {
  options = {.jobs = 2};
  start_driver(1, 6);
  REQUIRE(slurm.get_run_ids_by_task() == RunIdsByTask{{1, 2, 3}, {4, 5, 6}});
  slurm.tasks[0].return_remaining_runs();
  advance_time(1s);
  CHECK(slurm.get_run_ids_by_task(2) == RunIdsByTask{{1}});
  CHECK(results.empty());
  CHECK(warnings.empty());
}

TEST_CASE_METHOD(FakeStudy, "a limit on queued jobs is filled, and then waited for") {
  slurm.submit_limit = 3;
  start_driver(1, 10);
  CHECK(slurm.tasks.size() == 3);
  const std::size_t submit_count = slurm.get_calls("sbatch").size();
  advance_time(25s);
  CHECK(slurm.get_calls("sbatch").size() == submit_count + 2);
  CHECK(count_job_directories() == slurm.get_job_sizes().size());
  for (int round = 0; round < 2; ++round) {
    slurm.complete_all();
    advance_time(15s);
  }
  CHECK(get_delivered_ids() == RunIds{1, 2, 3, 4, 5, 6, 7, 8, 9, 10});
  CHECK(warnings.size() == 1);
  CHECK_THAT(get_warning_text(), has("accepts no more jobs") && has("QOSMaxSubmitJobPerUserLimit"));
}

TEST_CASE_METHOD(FakeStudy, "each of Slurm's limits on a user's jobs means waiting") {
  slurm.forced_responses["sbatch"] = make_error_response(GENERATE(
      "AssocMaxSubmitJobLimit", "MaxSubmitJobsPerAccount", "AssocGrpSubmitJobsLimit",
      "QOSGrpSubmitJobsLimit", "MaxJobCount limit reached",
      "Rate limit exceeded, please retry momentarily", "Rate limit exceeded, please retry later"));
  start_driver(1, 2);
  CHECK_THAT(get_warning_text(), has("accepts no more jobs"));
  slurm.forced_responses.clear();
  advance_time(15s);
  CHECK(slurm.get_run_ids_by_task() == RunIdsByTask{{1, 2}});
}

TEST_CASE_METHOD(FakeStudy, "while sonde waits, it polls Slurm about once a minute") {
  options.max_array_size = 1;
  start_driver(1, 2);
  slurm.forced_responses["sbatch"] = make_error_response(
      GENERATE("QOSGrpSubmitJobsLimit", "Rate limit exceeded, please retry later",
               "Socket timed out on send/recv operation"));
  enqueue_runs(3, 40);
  advance_time(10min);
  const std::size_t poll_count = slurm.get_calls("squeue").size();
  const std::size_t submit_count = slurm.get_calls("sbatch").size();
  advance_time(20min);
  CHECK(slurm.get_calls("squeue").size() - poll_count <= 21);
  CHECK(slurm.get_calls("sbatch").size() - submit_count <= 21);
  slurm.forced_responses.clear();
  advance_time(2min);
  CHECK(slurm.tasks.size() == 20);
}

TEST_CASE_METHOD(FakeStudy,
                 "gradual submission under a job limit does not increase the polling rate") {
  slurm.submit_limit = 2;
  start_driver(1, 40);
  for (std::size_t task = 0; task < 10; ++task) {
    slurm.tasks.at(task).complete();
    advance_time(30s);
  }
  CHECK(slurm.tasks.size() == 12);
  CHECK(slurm.get_calls("squeue").size() <= 6);
}

TEST_CASE_METHOD(FakeStudy, "a rate limit does not cause smaller, more frequent requests") {
  slurm.forced_responses["sbatch"] =
      make_error_response("Rate limit exceeded, please retry momentarily");
  start_driver(1, 16);
  CHECK(slurm.get_calls("sbatch").size() == 1);
  slurm.forced_responses.clear();
  advance_time(15s);
  CHECK(slurm.get_job_sizes() == JobSizes{8});
}

TEST_CASE_METHOD(FakeStudy, "any other rejection is an input error") {
  const std::string message =
      GENERATE("Invalid partition name specified", "unrecognized option '--mme=4G'",
               "Invalid account or account/partition combination specified",
               "Requested node configuration is not available",
               "--gpus-per-socket option requires --sockets-per-node specification",
               "Name an account with -A, and try again",
               "Only local cluster communication is available, remove --cluster");
  options.options = {"--mme=4G"};
  slurm.forced_responses["sbatch"] = make_error_response(message);
  CHECK_THROWS_AS(start_driver(1, 2), InputError);
  CHECK_THROWS_WITH(start_driver(3, 4), has("executor.options (--mme=4G)") && has(message));
  CHECK(results.empty());

  slurm.forced_responses.clear();
  start_driver(3, 4);
  advance_time(10s);
  CHECK(slurm.get_run_ids_by_task() == RunIdsByTask{{3, 4}});
  CHECK(warnings.empty());
}

TEST_CASE_METHOD(FakeStudy,
                 "without a response from sbatch, the queue shows whether the job exists") {
  const sim::CapturedOutput transient_failure = GENERATE(values<sim::CapturedOutput>({
      kControllerUnreachable,
      make_error_response("Socket timed out on send/recv operation"),
      make_error_response("Zero Bytes were transmitted or received"),
      make_error_response("Connection refused"),
      make_error_response("Resource temporarily unavailable"),
      make_error_response("Slurm backup controller in standby mode"),
      make_error_response("Transport endpoint is not connected"),
      make_error_response("Communication connection failure"),
      make_error_response("Unexpected message received"),
      make_error_response("Message send failure"),
      make_error_response("Message receive failure"),
      make_error_response("Protocol authentication error"),
      make_error_response("Unable to connect to database"),
      {.wait_status = sim::WaitStatus::timed_out},
      {.status = {.signal = 9}},
  }));
  INFO(transient_failure.err);
  SECTION("it does") { slurm.replaced_responses["sbatch"] = transient_failure; }
  SECTION("it does not") { slurm.forced_responses["sbatch"] = transient_failure; }
  start_driver(1, 2);
  slurm.replaced_responses.clear();
  slurm.forced_responses.clear();
  advance_time(6s);
  CHECK(slurm.get_run_ids_by_task() == RunIdsByTask{{1, 2}});
  REQUIRE(warnings.size() == 2);
  CHECK_THAT(warnings[0], has("is not responding") && has(transient_failure.err));
  CHECK(warnings[1] == "Slurm is responding again");
}

TEST_CASE_METHOD(FakeStudy, "a controller that is down from the start is waited for") {
  slurm.forced_responses = {{"scontrol", kControllerUnreachable},
                            {"squeue", kControllerUnreachable},
                            {"sbatch", kControllerUnreachable}};
  start_driver(1, 2);
  advance_time(1h);
  CHECK(slurm.get_calls("sbatch").empty());
  CHECK(warnings.size() == 1);
  slurm.forced_responses.clear();
  advance_time(70s);
  CHECK(slurm.get_run_ids_by_task() == RunIdsByTask{{1, 2}});
}

TEST_CASE_METHOD(FakeStudy, "a missing command is named before any work") {
  const std::string program = GENERATE("sbatch", "squeue", "scancel");
  slurm.programs.erase(program);
  CHECK_THROWS_WITH(start_driver(1, 2),
                    has(program + " is not on PATH") && has("executor.kind=local"));
  CHECK(count_job_directories() == 0);
}

TEST_CASE_METHOD(
    FakeStudy,
    "settings that would hide the study's jobs or environment do not reach Slurm's commands") {
  const std::string name = GENERATE("SQUEUE_PARTITION", "SCANCEL_STATE", "SBATCH_WAIT",
                                    "SBATCH_EXPORT", "SLURM_EXPORT_ENV");
  setenv(name.c_str(), "NONE", 1);
  start_driver(1, 2);
  unsetenv(name.c_str());
  for (const char* program : {"sbatch", "squeue"}) {
    CHECK(std::ranges::count(slurm.get_calls(program).at(0).environment, name) == 1);
  }
}

}  // namespace
}  // namespace sonde::test
