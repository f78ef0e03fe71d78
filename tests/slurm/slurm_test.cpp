// Tests against a real Slurm, which scripts/slurm-local starts on loopback.
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <iostream>
#include <set>
#include <sstream>

#include "support/catch.h"
#include "support/cli.h"
#include "support/pids.h"

namespace sonde::test {
namespace {

namespace fs = std::filesystem;
using Lines = std::vector<std::string>;

Lines split_lines(const std::string& text) {
  Lines lines;
  std::istringstream in(text);
  for (std::string line; std::getline(in, line);) lines.push_back(line);
  return lines;
}

Lines run_and_get_lines(const Lines& arguments) {
  const Outcome outcome = Process(arguments).wait();
  INFO(outcome.err);
  REQUIRE(outcome.code == 0);
  return split_lines(outcome.out);
}

// Shared by all tests. Its maximum array size is 3.
class LocalCluster {
 public:
  static const LocalCluster& get_instance() {
    static const LocalCluster cluster;
    return cluster;
  }

  Outcome run_control_script(const std::string& verb) const {
    return Process({get_source_dir() / "scripts/slurm-local", verb, directory_.path()},
                   {.environment = {"SLURM_LOCAL_ARRAY_SIZE=3"}})
        .wait();
  }

  // A machine that cannot start Slurm skips these tests, but CI must not pass without them.
  bool is_up() const {
    if (start_outcome_.code == 0) return true;
    const char* const ci = std::getenv("CI");
    if (ci != nullptr && std::string(ci) == "true" && geteuid() == 0) FAIL(start_outcome_.err);
    std::cerr << "SKIPPED: no Slurm could be started: " << start_outcome_.err;
    return false;
  }

 private:
  LocalCluster() : start_outcome_(run_control_script("start")) {
    setenv("SLURM_CONF", (directory_ / "slurm.conf").c_str(), 1);
  }
  ~LocalCluster() { run_control_script("stop"); }

  TempDir directory_;
  Outcome start_outcome_;
};

// Runs from the third on wait for the file `go`, or for `go-RUN`.
struct BlockingStudy {
  BlockingStudy() {
    directory.write("my study/sim", R"(#!/bin/sh
      cd "$5"
      echo "$1" >>started; echo $$ >>pids
      echo "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" | tee -a tasks >"task-$1"
      echo "$4" >>levels
      until [ "$1" -le 2 -o -e go -o -e "go-$1" ]; do sleep 0.1; done
      echo "y = $2"; echo "z = ${#4}.$3"
)");
    directory.write("my study/study.yaml", R"yaml(
      factors: {x: {range: [0, 1]}, rule: {levels: ['$(touch x)', 'it''s; "x"']}}
      outputs: [y, z]
      simulator: {command: [./sim, '{run}', '{x}', '{seed}', '{rule}', '{study_dir}']}
      budget: {runs: 8}
      design: {pilot: {points: 4, replications: 2}}
      executor: {kind: slurm, runs_per_task: 2, options: [--comment=passed on]}
    )yaml");
  }

  fs::path get_path(const std::string& name) const { return directory / ("my study/" + name); }
  Lines read_lines(const std::string& name) const {
    return fs::exists(get_path(name)) ? split_lines(read_text(get_path(name))) : Lines{};
  }
  void unblock_runs() const { directory.write("my study/go", ""); }

  static Lines make_run_command(const Lines& flags = {}) {
    Lines arguments{"sonde", "run", "my study/study.yaml"};
    arguments.insert(arguments.end(), flags.begin(), flags.end());
    return arguments;
  }
  Csv export_runs(const std::string& database = "my study/study.db") const {
    return Csv(get_sonde_output(directory, {"export", database})).drop_column("seconds");
  }

  // The first task's runs are stored, and each of the other three tasks is in its first run.
  void wait_until_blocked() const {
    REQUIRE(wait_until([&] { return read_lines("levels").size() == 5; }));
    REQUIRE(wait_until([&] { return export_runs().rows.size() == 2; }));
  }

  const LocalCluster& cluster = LocalCluster::get_instance();
  TempDir directory;
  LaunchOptions launch_options{.directory = directory.path()};
};

TEST_CASE_METHOD(BlockingStudy,
                 "a driver that is killed recovers its jobs, and matches a local study") {
  if (!cluster.is_up()) return;
  const Lines extra_flags{"--budget", "12", "--set", "design.batch=4"};
  Process first(make_run_command(extra_flags), launch_options);
  wait_until_blocked();
  first.signal(SIGKILL);
  first.wait();
  CHECK(run_and_get_lines({"squeue", "-h", "-o", "%k"}).back() == "passed on");

  // The second driver finds jobs that still run, and the third finds them finished.
  Process second(make_run_command(extra_flags), launch_options);
  directory.write("my study/go-3", "");
  REQUIRE(wait_until([&] { return export_runs().rows.size() == 3; }));
  second.signal(SIGKILL);
  second.wait();
  unblock_runs();
  REQUIRE(wait_until([&] { return run_and_get_lines({"squeue", "-h"}).empty(); }));
  REQUIRE(Process(make_run_command(extra_flags), launch_options).wait().code == 0);

  const Lines started = read_lines("started");
  const Lines tasks = read_lines("tasks");
  const Lines levels = read_lines("levels");
  CHECK(started.size() == 12);
  CHECK(std::set(started.begin(), started.end()).size() == 12);
  CHECK(std::set(tasks.begin(), tasks.end()).size() == 6);
  CHECK(std::set(levels.begin(), levels.end()) ==
        std::set<std::string>{"$(touch x)", "it's; \"x\""});
  CHECK(!fs::exists(get_path("study.runs")));

  Lines local = make_run_command(extra_flags);
  local.insert(local.end(), {"--db", "local.db", "--set", "executor.kind=local"});
  REQUIRE(Process(local, launch_options).wait().code == 0);
  CHECK(export_runs() == export_runs("local.db"));
}

TEST_CASE_METHOD(BlockingStudy,
                 "a cancelled task is retried, and an unresponsive controller waited for") {
  if (!cluster.is_up()) return;
  Process driver(make_run_command(), launch_options);
  wait_until_blocked();
  run_and_get_lines({"scancel", read_lines("task-3").at(0)});
  REQUIRE(wait_until([&] { return read_lines("started").size() == 7; }));
  CHECK(wait_until([&] { return driver.err().find("CANCELLED") != std::string::npos; }));

  REQUIRE(cluster.run_control_script("pause").code == 0);
  CHECK(wait_until([&] { return driver.err().find("is not responding") != std::string::npos; }));
  REQUIRE(cluster.run_control_script("resume").code == 0);
  unblock_runs();
  CHECK(driver.wait().code == 0);
  CHECK(export_runs().column("status") == Lines(8, "ok"));
  CHECK(read_lines("started").size() == 9);
  REQUIRE(wait_until([&] { return run_and_get_lines({"squeue", "-h"}).empty(); }));
}

TEST_CASE_METHOD(BlockingStudy, "Ctrl-C cancels only the study's jobs") {
  if (!cluster.is_up()) return;
  const Lines other = run_and_get_lines(
      {"sbatch", "--parsable", "--hold", "--job-name=sonde", "-o", "/dev/null", "--wrap=true"});
  Process driver(make_run_command(), launch_options);
  wait_until_blocked();
  driver.signal(SIGINT);
  CHECK(driver.wait().code == 130);
  CHECK(wait_for_exit(get_path("pids")).empty());
  CHECK(wait_until([&] { return run_and_get_lines({"squeue", "-h", "-o", "%i"}) == other; }));
  CHECK(run_and_get_lines({"squeue", "-h", "-t", "cancelled"}).size() >= 3);
  CHECK(export_runs().column("status") == Lines(2, "ok"));
  run_and_get_lines({"scancel", other.at(0)});
}

TEST_CASE_METHOD(BlockingStudy,
                 "a full queue or a lost response from sbatch submits nothing twice") {
  if (!cluster.is_up()) return;
  // The cluster accepts one task per job. The first submission never reaches it, and the response
  // to the second is lost.
  directory.write("bin/sbatch", R"(#!/bin/sh
    case "$*" in *--array=0-0*) ;; *) echo QOSMaxSubmitJobPerUserLimit >&2; exit 1;; esac
    if mkdir down; then echo "Unable to contact slurm controller" >&2; exit 1; fi
    PATH=${PATH#*:} sbatch "$@" && echo >>"my study/accepted"
    if mkdir lost; then echo "Socket timed out on send/recv operation" >&2; exit 1; fi
)");
  launch_options.environment = {"PATH=" + (directory / "bin").string() + ":" + std::getenv("PATH")};
  unblock_runs();
  CHECK(Process(make_run_command(), launch_options).wait().code == 0);
  CHECK(export_runs().column("status") == Lines(8, "ok"));
  CHECK(read_lines("accepted").size() == 4);
  CHECK(read_lines("started").size() == 8);
}

TEST_CASE_METHOD(BlockingStudy, "an option that Slurm rejects is an input error") {
  if (!cluster.is_up()) return;
  const Outcome outcome =
      Process(make_run_command({"--set", "executor.options=[--partition=absent]"}), launch_options)
          .wait();
  CHECK(outcome.code == 2);
  CHECK_THAT(outcome.err, has("executor.options") && has("nvalid partition"));
}

TEST_CASE("a simulator that exits with 0 when its task is cancelled is run again") {
  if (!LocalCluster::get_instance().is_up()) return;
  const TempDir directory;
  directory.write("sim", R"(#!/bin/sh
    trap 'echo y = 0; exit 0' TERM
    echo "$1" >scratch
    if mkdir "$2/first"; then
      echo "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" >"$2/task"; sleep 600 & wait
    fi
    sleep 0.2; cat scratch
)");
  directory.write("study.yaml", R"(
    factors: {x: {range: [1, 2]}}
    outputs: [y]
    simulator: {command: [./sim, '{x}', '{study_dir}']}
    design: {criterion: none, pilot: {points: 4, replications: 1}}
    executor: {kind: slurm, runs_per_task: 2}
  )");
  Process driver({"sonde", "run", "study.yaml"}, {.directory = directory.path()});
  REQUIRE(wait_until(
      [&] { return fs::exists(directory / "task") && fs::file_size(directory / "task") > 0; }));
  run_and_get_lines({"scancel", split_lines(read_text(directory / "task")).at(0)});
  REQUIRE(driver.wait().code == 0);
  const Csv runs(get_sonde_output(directory, {"export", "study.yaml"}));
  CHECK(runs.rows.size() == 4);
  CHECK(runs.numbers("y") == runs.numbers("x"));
}

TEST_CASE("the Slurm example runs, with its short runs packed") {
  if (!LocalCluster::get_instance().is_up()) return;
  const TempDir directory;
  fs::copy(get_source_dir() / "examples/slurm-inventory/study.yaml", directory.path());
  const Lines all_tasks{"squeue", "-h", "-r", "-t", "all"};
  const std::size_t before = run_and_get_lines(all_tasks).size();
  get_sonde_output(directory, {"run", "study.yaml", "--budget", "60"});
  CHECK(Csv(get_sonde_output(directory, {"export", "study.yaml"})).column("status") ==
        Lines(60, "ok"));
  CHECK(run_and_get_lines(all_tasks).size() <= before + 20);
}

}  // namespace
}  // namespace sonde::test
