// Failures of simulators and drivers, from the command line and with real processes.
#include <csignal>
#include <fstream>
#include <thread>

#include "support/catch.h"
#include "support/cli.h"
#include "support/pids.h"

namespace sonde::test {
namespace {

namespace fs = std::filesystem;

// A pilot of x = 1 ... 6, in which the simulator prints y = x but runs `failure_mode` at x = 4.
struct FailureFixture {
  void write_command_study(const std::string& failure_mode,
                           const std::string& extra_keys = "") const {
    directory.write("sim",
                    "#!/bin/sh\necho $1 >>started\n[ $1 != 4 -o -e fixed ] && exec echo y = $1\n" +
                        failure_mode + "\n");
    write_study("command: [./sim, '{x}'], " + extra_keys);
  }

  void write_worker_study(const std::string& failure_mode) const {
    directory.write("sim", R"(#!/bin/sh
      while read -r line; do
        x=${line##*: }; x=${x%??}; echo $x >>started
        if [ $x != 4 -o -e fixed ]; then echo "{\"y\": $x}"; else )" +
                               failure_mode + "; fi\ndone\n");
    write_study("worker: [./sim]");
  }

  void write_study(const std::string& simulator) const {
    directory.write("points.csv", "x\n1\n2\n3\n4\n5\n6\n");
    directory.write("study.yaml",
                    "factors: {x: {range: [0, 7]}}\noutputs: [y]\nbudget: {runs: 6}\n"
                    "design: {criterion: none, pilot: {file: points.csv, replications: 1}}\n"
                    "simulator: {" +
                        simulator + "}\n");
  }

  std::string export_column(const std::string& column) const {
    std::string cells;
    for (const std::string& cell :
         Csv(get_sonde_output(directory, {"export", "study.yaml"})).column(column)) {
      cells += cell + ";";
    }
    return cells;
  }

  void expect_one_failure(const std::string& cause) const {
    get_sonde_output(directory, {"run", "study.yaml", "--jobs", "2"});
    CHECK(export_column("status") == "ok;ok;ok;failed;ok;ok;");
    CHECK(export_column("y") == "1;2;3;;5;6;");
    CHECK_THAT(get_sonde_output(directory, {"status", "study.yaml"}), has(cause));
    CHECK(wait_for_exit(directory / "pids").empty());
  }

  TempDir directory;
};

// Four processes that ignore SIGTERM: itself, a child, one that has left its process group and its
// parent, and one that has cleared its environment.
constexpr const char* kSigtermIgnoringTree =
    "trap '' TERM INT HUP; sleep 600 & echo $! >>pids; (setsid sleep 600 & echo $! >>pids); "
    "env -i sleep 600 & echo $! >>pids; echo $$ >>pids; wait";

long read_peak_megabytes(int pid) {
  std::ifstream status("/proc/" + std::to_string(pid) + "/status");
  std::string word;
  while (status >> word && word != "VmHWM:") {
  }
  long kilobytes = 0;
  status >> kilobytes;
  REQUIRE(kilobytes > 0);
  return kilobytes / 1024;
}

TEST_CASE_METHOD(FailureFixture, "a hang that ignores SIGTERM is killed with all its children") {
  write_command_study(kSigtermIgnoringTree, "timeout: 2s");
  expect_one_failure("timeout");
  CHECK(read_pids(directory / "pids").size() == 4);
}

TEST_CASE_METHOD(FailureFixture, "a run that times out gets SIGTERM first, and still fails") {
  write_command_study("trap 'touch warned; echo y = 4; exit 0' TERM; sleep 600 & wait",
                      "timeout: 2s");
  expect_one_failure("timeout");
  CHECK(fs::exists(directory / "warned"));
}

TEST_CASE_METHOD(FailureFixture, "a crash or a bad output fails that run alone") {
  const auto [failure_mode, cause] = GENERATE(table<std::string, std::string>({
      {"echo y = 4; ulimit -c 0; kill -SEGV $$", "SIGSEGV"},
      {"echo y = 4; exit 3", "exit code 3"},
      {R"(printf '\377\376\000\033[2J{"y' | tee /dev/stderr)", "output y is missing"},
      {"true", "output y is missing"},
      {"echo '{\"y\": NaN}'", "output y is not finite"},
      {"echo 'y = *******'", "output y is not a number"},
  }));
  write_command_study(failure_mode);
  expect_one_failure(cause);
}

TEST_CASE_METHOD(FailureFixture, "a worker that dies in mid-line is restarted") {
  write_worker_study("sleep 600 & echo $! >>pids; printf '{\"y\": 4'; kill -KILL $$");
  expect_one_failure("the worker died");
}

TEST_CASE_METHOD(FailureFixture,
                 "30 MB on both streams neither blocks a run nor fills the database") {
  const std::string large_output_script =
      "yes 'step 17 of 100000: all is well' | head -c 30000000 & "
      "head -c 30000000 /dev/zero >&2; wait; echo; echo y = 4; ";
  SECTION("in a good run") {
    write_command_study(large_output_script);
    get_sonde_output(directory, {"run", "study.yaml"});
    CHECK(export_column("y") == "1;2;3;4;5;6;");
  }
  SECTION("in a failed run") {
    write_command_study(large_output_script + "exit 1");
    expect_one_failure("exit code 1");
  }
  CHECK(fs::file_size(directory / "study.db") < 500'000);
}

TEST_CASE_METHOD(FailureFixture, "400 MB with no line end costs bounded memory") {
  write_command_study(
      "touch waiting; until [ -e go ]; do sleep 0.02; done; head -c 400000000 /dev/zero; "
      "echo $$ >>pids; exec sleep 600");
  Process driver({"sonde", "run", "study.yaml"}, {.directory = directory.path()});
  REQUIRE(wait_until([&] { return fs::exists(directory / "waiting"); }));
  const long before = read_peak_megabytes(driver.pid());
  directory.write("go", "");
  REQUIRE(wait_until([&] { return !read_pids(directory / "pids").empty(); }, 300));
  CHECK(read_peak_megabytes(driver.pid()) - before < 100);
}

TEST_CASE_METHOD(FailureFixture, "a signal to the driver loses no result and leaves no process") {
  const auto [signal, is_worker] = GENERATE(table<int, bool>({{SIGINT, false},
                                                              {SIGTERM, false},
                                                              {SIGHUP, false},
                                                              {SIGKILL, false},
                                                              {SIGINT, true},
                                                              {SIGKILL, true}}));
  CAPTURE(signal, is_worker);
  is_worker ? write_worker_study(kSigtermIgnoringTree) : write_command_study(kSigtermIgnoringTree);

  Process driver({"sonde", "run", "study.yaml"}, {.directory = directory.path()});
  REQUIRE(wait_until([&] { return read_pids(directory / "pids").size() == 4; }));
  driver.signal(signal);
  CHECK(driver.wait().code == (signal == SIGKILL ? 128 + SIGKILL : 130));
  CHECK(wait_for_exit(directory / "pids").empty());
  CHECK(export_column("y") == "1;2;3;");

  directory.write("fixed", "");
  get_sonde_output(directory, {"run", "study.yaml"});
  CHECK(export_column("y") == "1;2;3;4;5;6;");
  CHECK(read_text(directory / "started") == "1\n2\n3\n4\n4\n5\n6\n");
}

TEST_CASE_METHOD(FailureFixture,
                 "a run that ends on SIGTERM just before the driver gets it is pending") {
  const std::string handler = "trap 'echo {\\\"y\\\": 0}; exit 0' TERM; ";
  const std::string wait_for_signal = "sleep 0.2; echo $$ >>pids; sleep 600 & wait";
  SECTION("a command that exits with 0") { write_command_study(handler + wait_for_signal); }
  SECTION("a command that is killed") { write_command_study(wait_for_signal); }
  SECTION("a worker that replies") { write_worker_study(handler + wait_for_signal); }
  SECTION("the child of a wrapper") {
    directory.write("inner", handler + wait_for_signal);
    write_command_study("sh inner; true");
  }
  Process driver({"sonde", "run", "study.yaml"}, {.directory = directory.path()});
  REQUIRE(wait_until([&] { return !read_pids(directory / "pids").empty(); }));
  std::this_thread::sleep_for(std::chrono::milliseconds(600));
  kill(read_pids(directory / "pids")[0], SIGTERM);
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  driver.signal(SIGTERM);
  CHECK(driver.wait().code == 130);
  directory.write("fixed", "");
  get_sonde_output(directory, {"run", "study.yaml"});
  CHECK(export_column("y") == "1;2;3;4;5;6;");
}

TEST_CASE_METHOD(FailureFixture, "files of a killed driver's workspaces are recovered on resume") {
  write_command_study("echo partial >checkpoint; echo $$ >>pids; exec sleep 600");
  Process driver({"sonde", "run", "study.yaml", "--jobs", "2"}, {.directory = directory.path()});
  REQUIRE(wait_until(
      [&] { return fs::exists(directory / "checkpoint") && fs::exists(directory / "pids"); }));
  driver.signal(SIGKILL);
  driver.wait();
  directory.write("fixed", "");
  get_sonde_output(directory, {"run", "study.yaml", "--jobs", "2"});
  CHECK(export_column("y") == "1;2;3;4;5;6;");
  CHECK(!fs::is_symlink(directory / "checkpoint"));
  CHECK(read_text(directory / "checkpoint") == "partial\n");
}

TEST_CASE_METHOD(FailureFixture,
                 "a plugin that always crashes stops the study and does not damage it") {
  write_study("plugin: '" + (get_build_dir() / "tests/test_plugin.so").string() +
              "', parameters: {failure_mode: crash}");
  const Outcome crashed = run_sonde(directory, {"run", "study.yaml"});
  CHECK(crashed.code == 3);
  CHECK_THAT(crashed.err, has("SIGABRT") && has("last words"));
  get_sonde_output(directory,
                   {"run", "study.yaml", "--set", "simulator.parameters.failure_mode=none"});
  CHECK(export_column("status") == "ok;ok;ok;ok;ok;ok;");
}

}  // namespace
}  // namespace sonde::test
