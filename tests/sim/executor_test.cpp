#include "sonde/sim/executor.h"

#include <algorithm>
#include <cstdlib>

#include "sim/executor_fixture.h"
#include "sonde/base/error.h"
#include "sonde/sim/plugin.h"
#include "support/catch.h"
#include "support/cli.h"
#include "support/pids.h"

namespace sonde {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using test::has;

TEST_CASE_METHOD(ExecutorFixture, "a command gets each value as one argument, exactly as typed") {
  const std::string level = "it's; \"x\" $(touch x) {seed}";
  simulation.factors.push_back({"rule", FactorKind::qualitative, 0, 1, 0, false, {level, ""}});
  set_simulator(SimulatorKind::command,
                {"./sim", "{x}", "{rule}", "{n}", "{run}/{replication}/{seed}"});
  simulator().parameters = {{"n", "007"}};
  write_script(R"(printf '<%s>' "$@" >>seen; cat; echo "$1")");
  const auto results =
      execute_runs({{.id = 1, .point = {0.1 + 0.2, 0}, .replication = 2, .seed = 3},
                    {.id = 2, .point = {1e6, 1}, .seed = 4}});
  CHECK(get_y(results[0]) == 0.1 + 0.2);
  CHECK(test::read_text(get_path("seen")) ==
        "<0.30000000000000004><" + level + "><007><1/2/3><1000000><><007><2/1/4>");
  CHECK(!fs::exists(simulation.work_dir));
}

TEST_CASE_METHOD(ExecutorFixture,
                 "a failure keeps its cause, the tail of standard error and the command") {
  write_script("seq 100000 >&2; echo no licence >&2; echo 1; exit 9");
  const RunResult exited = execute_run();
  CHECK(exited.cause == "exit code 9");
  CHECK_THAT(exited.detail, has("100000\nno licence") && has("command: ./sim 1 101"));
  CHECK(exited.detail.size() < 3000);
  write_script("kill -KILL $$");
  CHECK(execute_run().cause == "killed by signal 9 (SIGKILL)");
  write_file("sim", "#!/bin/sh\r\necho 1\r\n");
#ifndef SONDE_NO_VFORK
  CHECK_THAT(execute_run().detail, has("Windows line ends"));
#endif
}

TEST_CASE_METHOD(ExecutorFixture,
                 "an error that would fail every run is reported before the first") {
  CHECK_THROWS_WITH(execute_run(), has("sim was not found"));
  write_file("sim", "echo 1");
  CHECK_THROWS_WITH(execute_run(), has("chmod +x"));
  set_simulator(SimulatorKind::worker, {"sim"});
  CHECK_THROWS_WITH(execute_run(), has("write ./sim"));
  set_simulator(SimulatorKind::command, {"sonde-sim", "mm1", "--rate", "2", "--seed", "{seed}"});
  simulation.outputs = {{"wait"}};
  CHECK(get_y(execute_run()) > 0);
  simulator().templates = {"deck.in"};
  CHECK_THROWS_AS(execute_run(), InputError);
}

TEST_CASE_METHOD(ExecutorFixture, "a retry has the same seed and a clean directory") {
  simulator().own_folder = true;
  write_script(R"([ -e left ] && exit 5; touch left; echo $2 >>../../seeds
            [ $(wc -l <../../seeds) = 5 ] && echo 4)");
  simulator().retries = 1;
  CHECK(execute_run().cause == "exit code 1");
  simulator().retries = 5;
  CHECK(get_y(execute_run()) == 4);
  CHECK(test::read_text(get_path("seeds")) == "101\n101\n101\n101\n101\n");
}

TEST_CASE_METHOD(ExecutorFixture,
                 "a run with templates has a directory, which is kept if it fails") {
  write_file("decks/model.in", "x {x} {other}\r\n");
  write_file("solve.sh", "grep -v 2 decks/model.in >out.log && echo z = 8");
  set_simulator(SimulatorKind::command, {"sh", "solve.sh"});
  simulator().templates = {"decks/model.in"};
  simulation.outputs = {{.name = "y", .pattern = R"(x (\S+))", .file = "out.log"}, {"z"}};

  const auto results = execute_runs(make_runs({1.5, 2}), 2);
  CHECK(get_y(results[0]) == 1.5);
  CHECK(results[0].outputs.at(1).value == 8);
  CHECK(!fs::exists(simulation.work_dir / "1"));
  CHECK(test::read_text(simulation.work_dir / "2/decks/model.in") == "x 2 {other}\r\n");
  CHECK_THAT(results[1].detail, has((simulation.work_dir / "2").string()));

  simulator().keep_folders = KeepFolders::all;
  execute_run();
  CHECK(fs::exists(simulation.work_dir / "1/out.log"));
  write_file("solve.sh", "true");
  CHECK(execute_run().cause == "output file out.log is missing");
}

TEST_CASE_METHOD(ExecutorFixture, "a UTF-16 template is filled, and keeps its encoding") {
  write_file("deck", std::string("\xff\xfex\0=\0{\0x\0}\0\n\0", 14));
  write_file("expected", std::string("\xff\xfex\0=\0"
                                     "7\0\n\0",
                                     10));
  simulator().templates = {"deck"};
  write_script("cmp deck ../../expected && echo $1");
  CHECK(get_y(execute_run(7)) == 7);
}

TEST_CASE_METHOD(ExecutorFixture, "a template may be the program, and a file may hold a series") {
  write_script("seq {x} 100 >waits-{run}");
  simulator().templates = {"sim"};
  simulation.outputs = {{.name = "y", .file = "waits-{run}", .series = {{.warmup = 0}}}};
  const auto results = execute_runs(make_runs(std::vector<double>(20, 2)), 4);
  for (const RunResult& result : results) CHECK(get_y(result) == 51);
}

TEST_CASE_METHOD(ExecutorFixture,
                 "a Dakota driver fails by its results file, not by its exit code") {
  set_simulator(SimulatorKind::command, {"sim", "own"});
  simulator().protocol = Protocol::dakota;
  write_script(R"([ "$1 $2" = "own $DAKOTA_PARAMETERS_FILE" -a -e sim ] || exit 255
            awk '$2 == "x" || $2 == "seed" {sum += $1} END {print sum, "f"}' "$2" >"$3"; exit 1)");
  CHECK(get_y(execute_run(0.5)) == 101.5);
  simulator().dakota_seed = false;
  CHECK(get_y(execute_run(0.5)) == 0.5);
  write_script("echo FAIL unstable >\"$3\"");
  CHECK_THAT(execute_run().detail, has("FAIL unstable"));
  write_script("echo 1");
  CHECK(execute_run().cause == "the results file is missing");
  write_script("echo 1 >\"$3\"; exit 255");
  CHECK(execute_run().cause == "exit code 255");
}

TEST_CASE_METHOD(ExecutorFixture,
                 "every adapter reads by `from`, and returns the run's other values") {
  const auto format_named_values = [&] {
    const RunResult result = execute_run();
    std::string text = std::to_string(static_cast<int>(get_y(result)));
    for (const NamedValue& other : result.named) {
      text += " " + other.name + "=" + std::to_string(static_cast<int>(other.value));
    }
    return text;
  };
  simulation.outputs = {{.name = "y", .from = "a.b"}};
  write_script(R"(echo '{"a": {"b": 1}, "c": 2}' | tee out.json)");
  CHECK(format_named_values() == "1 c=2 b=1");
  simulation.outputs[0].file = "*.json";
  CHECK(format_named_values() == "1 c=2 b=1 a.b=1 *.json:c=2 *.json:b=1");
  set_simulator(SimulatorKind::worker, {"./sim"});
  write_script(
      R"(while read -r line; do echo '{"log": {"b": 9}}'; echo '{"a": {"b": 1, "c": 2}}'; done)");
  CHECK(format_named_values() == "1 a.c=2");
  simulator() = {.kind = SimulatorKind::plugin, .plugin = "mm1"};
  simulation.factors[0].name = "rate";
  simulation.outputs = {{.name = "y", .from = "wait"}};
  const RunResult queued = execute_run(2);
  CHECK(get_y(queued) > 0);
  CHECK(!queued.named.empty());
}

TEST_CASE_METHOD(ExecutorFixture, "a simulator's numbers have a decimal point in any locale") {
  write_script(R"([ "$LC_ALL/$LC_NUMERIC/$LC_CTYPE" = /C/de_DE.UTF-8 ] && echo 1)");
  setenv("LC_ALL", "de_DE.UTF-8", 1);
  const RunResult result = execute_run();
  unsetenv("LC_ALL");
  CHECK(get_y(result) == 1);
}

TEST_CASE_METHOD(ExecutorFixture,
                 "a run ends when its process exits, and its descendants are killed") {
  write_script(
      "sleep 600 & echo $! >>pids; setsid sleep 600 >/dev/null 2>&1 & echo $! >>pids; echo 1");
  CHECK(get_y(execute_run()) == 1);
  CHECK(test::wait_for_exit(get_path("pids")).empty());
}

TEST_CASE_METHOD(ExecutorFixture,
                 "slots run concurrently, and each waits until its result is stored") {
  set_simulator(SimulatorKind::command, {"./sim", "{study_dir}"});
  write_script(
      "cd \"$1\"; echo $$ >>pids; until [ $(wc -l <pids) -ge 3 ]; do sleep 0.01; done; echo 1");
  std::size_t stored_count = 0;
  std::size_t max_unstored_count = 0;
  const auto executor =
      make_executor(simulation, {.jobs = 3}, {.store_result = [&](const Run&) {
                      const auto started = test::read_pids(get_path("pids")).size();
                      max_unstored_count = std::max(max_unstored_count, started - stored_count++);
                      if (stored_count == 20) throw std::runtime_error("disk full");
                    }});
  executor->submit(make_runs(std::vector<double>(40, 1)));
  const auto wait_for_all = [&] {
    while (!executor->wait(60s).empty()) {
    }
  };
  CHECK_THROWS_WITH(wait_for_all(), "disk full");
  executor->cancel();
  CHECK(max_unstored_count == 3);
  CHECK(stored_count < 25);
}

TEST_CASE_METHOD(ExecutorFixture, "queued runs can be withdrawn, and started runs cancelled") {
  write_script("echo $$ >>pids; exec sleep 600");
  const auto executor = make_executor(simulation, {});
  executor->submit(make_runs({1, 2, 3}));
  REQUIRE(test::wait_until([&] { return !test::read_pids(get_path("pids")).empty(); }));
  CHECK(executor->withdraw_queued_runs() == std::vector<std::int64_t>{2, 3});
  executor->cancel();
  CHECK(executor->wait(0ms).empty());
  CHECK(test::wait_for_exit(get_path("pids")).empty());
}

TEST_CASE_METHOD(ExecutorFixture,
                 "one worker serves every fidelity, and another may have a command") {
  set_simulator(SimulatorKind::worker, {"./sim"});
  simulation.factors.push_back({"size", FactorKind::qualitative, 0, 1, 0, false, {"2", "4"}});
  simulation.fidelities = {{"short", simulator()}, {"long", simulator()}, {"exact", {}}};
  simulation.fidelities[1].simulator.parameters = {{"n", "9", ValueKind::number}, {"mode", "a"}};
  simulation.fidelities[2].simulator = {SimulatorKind::command, {"echo", "y = 7"}};
  write_script(R"(while read -r line; do echo "$line" >>seen; echo busy; echo '{"progress": 1}'
            echo '{"run": 99, "y": 0}'; echo "{\"y\": $$}"; done; touch ended)");
  const auto results = execute_runs({{.id = 1, .point = {1.5, 0}, .fidelity = 0, .seed = 5},
                                     {.id = 2, .point = {3, 1}, .fidelity = 1, .seed = 6},
                                     {.id = 3, .point = {3, 1}, .fidelity = 2, .seed = 7}});
  CHECK(get_y(results[0]) > 0);
  CHECK(get_y(results[0]) == get_y(results[1]));
  CHECK(get_y(results[2]) == 7);
  CHECK_THAT(test::read_text(get_path("seen")),
             has(R"({"run": 2, "seed": 6, "replication": 1, "fidelity": "long", )"
                 R"("inputs": {"x": 3, "size": 4, "n": 9, "mode": "a"}})"));
  CHECK(fs::exists(get_path("ended")));
}

TEST_CASE_METHOD(ExecutorFixture, "a worker's failure affects only the current run") {
  set_simulator(SimulatorKind::worker, {"./sim"});
  simulation.outputs = {{"y"}, {"z"}};
  simulator().timeout_seconds = 2;
  write_script(R"(while read -r line; do case "$line" in
              *'"x": 1}'*) echo oops >&2; exit 4;;
              *'"x": 2}'*) sleep 600;;
              *'"x": 3}'*) echo '{"error": "no mesh"}';;
              *'"x": 4}'*) echo '{"y": NaN, "z": 1}';;
              *'"x": 5}'*) echo '{"y": 5}'; sleep 0.1; echo '{"y": 5, "z": 5}';;
              *'"x": 6}'*) echo '{"y": 6, "z": 6}'; exit;;
              *) echo '{"y": 0, "z": 0}';;
            esac; done)");
  const auto results = execute_runs(make_runs({1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0}));
  CHECK(results[0].cause == "the worker died: exit code 4");
  CHECK_THAT(results[0].detail, has("oops"));
  CHECK(results[2].cause == "timeout");
  CHECK_THAT(results[4].detail, has("no mesh"));
  CHECK(results[6].cause == "output y is not finite");
  CHECK(results[8].cause == "output z is missing");
  CHECK(get_y(results[10]) == 6);
  for (std::size_t i = 1; i < results.size(); i += 2) CHECK(get_y(results[i]) == 0);
}

TEST_CASE_METHOD(ExecutorFixture, "a worker may reply with a series") {
  set_simulator(SimulatorKind::worker, {"./sim"});
  simulation.outputs = {{.name = "y", .series = {{.warmup = 0}}}};
  write_script(R"(while read -r line; do echo "{\"y\": [$(seq -s, 50000)]}"; done)");
  CHECK(get_y(execute_run()) == 25000.5);
}

TEST_CASE_METHOD(ExecutorFixture,
                 "a plugin gives the same results in its host as in this process") {
  set_test_plugin("none");
  simulation.outputs = {{.name = "y", .se = "y_se"}};
  const Run run = make_runs({0.1})[0];
  CHECK(get_y(PluginSimulator(simulation).run(run)) == 101.1);
  CHECK(get_y(execute_run(0.1)) == 101.1);
  CHECK(execute_run(0.1).outputs.at(0).variance == 0.25);

  simulation.outputs = {{.name = "y", .series = {{.warmup = 10}}}};
  CHECK(get_y(execute_run()) == 55.5);
  CHECK(execute_run().outputs[0].variance ==
        PluginSimulator(simulation).run(run).outputs[0].variance);
}

TEST_CASE_METHOD(ExecutorFixture, "a plugin's failure affects only the current run") {
  const auto [failure_mode, expected_report] = GENERATE(table<std::string, std::string>({
      {"crash", "the plugin died: killed by signal 6 (SIGABRT)\nlast words"},
      {"hang", "timeout"},
      {"exit", "the plugin died: exit code 0"},
      {"refuse", "the plugin reported a failure\nx is too large"},
      {"code", "it returned 7"},
      {"misread", "must be a number, not 'misread'"},
      {"silence", "output y is missing"},
      {"nan", "output y is not finite"},
  }));
  set_test_plugin(failure_mode);
  if (failure_mode == "hang") simulator().timeout_seconds = 2;
  const auto results = execute_runs(make_runs({0, 1, 0}));
  CHECK_THAT(results[1].cause + "\n" + results[1].detail, has(expected_report));
  CHECK(get_y(results[0]) == 101);
  CHECK(get_y(results[2]) == 103);
}

TEST_CASE_METHOD(ExecutorFixture, "a plugin that forks or leaks descriptors gives every result") {
  set_test_plugin(GENERATE("fork", "leak"));
  const auto results = execute_runs(make_runs(std::vector<double>(8, 1)));
  for (std::size_t i = 0; i < results.size(); ++i) CHECK(get_y(results[i]) == 102 + i);
}

TEST_CASE_METHOD(ExecutorFixture, "a worker that has run out of memory is restarted") {
  set_simulator(SimulatorKind::worker, {"./sim"});
  const std::string failure = GENERATE(R"(echo '{"error": "MemoryError"}')", "kill -KILL $$");
  write_script(R"(count=0; while read -r line; do count=$((count + 1))
                  if [ $count -le 2 ]; then echo "{\"y\": $count}"; else )" +
               failure + "; fi; done");
  const auto results = execute_runs(make_runs({1, 2, 3, 4, 5}));
  for (std::size_t i = 0; i < results.size(); ++i) CHECK(get_y(results[i]) == 1 + i % 2);
}

TEST_CASE_METHOD(ExecutorFixture, "a worker's surplus reply is not the result of the next run") {
  set_simulator(SimulatorKind::worker, {"./sim"});
  std::string replies;
  SECTION("if it follows the reply") { replies = R"(printf '{"y": %s}\n' $x $x)"; }
  SECTION("if it is late, and replies are numbered") {
    replies = R"([ $x = 1 ] || echo '{"y": 0}'; echo "{\"run\": $x, \"y\": $x}")";
  }
  write_script("while read -r line; do x=${line##*: }; x=${x%??}; " + replies + "; done");
  const auto results = execute_runs(make_runs({1, 2, 3, 4}));
  for (std::size_t i = 0; i < results.size(); ++i) CHECK(get_y(results[i]) == i + 1);
}

TEST_CASE_METHOD(ExecutorFixture, "a plugin that does not match the study is rejected") {
  set_test_plugin("none");
  std::string expected_message;
  SECTION("an unknown input") {
    simulator().parameters[0].name = "failure_mdoe";
    expected_message = "did you mean 'failure_mode'";
  }
  SECTION("an unknown output") {
    simulation.outputs[0].name = "z";
    expected_message = "has no output 'z'";
  }
  SECTION("a missing input") {
    simulation.factors.clear();
    expected_message = "needs the input 'x'";
  }
  SECTION("another ABI") {
    simulator().plugin = test::get_build_dir() / "tests/future_plugin.so";
    expected_message = "built for plugin ABI 2";
  }
  SECTION("no library") {
    write_script("true");
    simulator().plugin = "./sim";
    expected_message = "cannot load the plugin";
  }
  SECTION("an unknown name") {
    simulator().plugin = "mm2";
    expected_message = "did you mean 'mm1'";
  }
  CHECK_THROWS_AS(execute_run(), InputError);
  CHECK_THROWS_WITH(execute_run(), has(expected_message));
}

}  // namespace
}  // namespace sonde
