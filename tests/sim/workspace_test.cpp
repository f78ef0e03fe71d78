// The files of concurrent runs, and the user's files beside them.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "sim/executor_fixture.h"
#include "sonde/base/error.h"

namespace sonde {
namespace {

namespace fs = std::filesystem;
using test::has;
using test::read_text;

struct WorkspaceFixture : ExecutorFixture {
  /// Executes x = 1 ... run_count, and checks that y = x.
  void check_results(int jobs, int run_count = 9) const {
    std::vector<double> x_values(run_count);
    std::iota(x_values.begin(), x_values.end(), 1);
    const std::vector<RunResult> results = execute_runs(make_runs(x_values), jobs);
    for (int i = 0; i < run_count; ++i) CHECK(get_y(results[i]) == x_values[i]);
  }

  /// The same shell code as a command or as a worker. It gets $x, and sets $y.
  void write_simulator(SimulatorKind kind, const std::string& body) {
    if (kind == SimulatorKind::command) return write_script("x=$1; " + body + "; echo $y");
    set_simulator(kind, {"./sim"});
    write_script("while read -r line; do x=${line##*: }; x=${x%??}; " + body +
                 R"(; echo "{\"y\": ${y:-0}}"; done)");
  }

  const std::string large_text = std::string(2 << 20, '#');
};

TEST_CASE_METHOD(WorkspaceFixture, "concurrent runs have private scratch files") {
  const SimulatorKind kind = GENERATE(SimulatorKind::command, SimulatorKind::worker);
  std::string file = "scratch";
  std::string before_write = "true";
  std::string after_read = "true";
  SECTION("new") {}
  SECTION("deleted by the run") { after_read = "rm scratch"; }
  SECTION("left by an earlier run") { write_file("scratch", "99\n"); }
  SECTION("large, and left by an earlier run") {
    write_file("scratch", large_text);
    after_read = "head -c 2000000 /dev/zero >>scratch";
  }
  SECTION("large and new") { after_read = "head -c 2000000 /dev/zero >>scratch"; }
  SECTION("in a subdirectory") { write_file(file = "case/system/scratch", "99\n"); }
  SECTION("in a new subdirectory") {
    file = "work/scratch";
    before_write = "mkdir work || exit";
    after_read = "rm -r work";
  }
  SECTION("in the parent directory") { write_file(file = "../scratch", "99\n"); }
  SECTION("beside the program") { file = "\"${0%/*}/scratch\""; }
  SECTION("written by some runs only") { file = "$([ $x -le 3 ] && echo only-$x || echo scratch)"; }
  write_simulator(kind, fmt::format("{1}; echo $x >{0}; sleep 0.0$((x % 3 * 2 + 1)); y=$(head -1 "
                                    "{0}); {2}",
                                    file, before_write, after_read));
  check_results(3);
  // As on a resume.
  check_results(3);
  CHECK(!fs::exists(simulation.work_dir / "workspaces"));
}

TEST_CASE_METHOD(WorkspaceFixture,
                 "concurrent runs read inputs by relative paths, without copies") {
  write_file("data/mesh", large_text);
  write_file("../common/offset", "0\n");
  fs::create_symlink("../common/offset", get_path("offset"));
  set_simulator(SimulatorKind::command, {"./sim", "{x}", "{study_dir}"});
  write_script(
      R"([ data/mesh -ef "$2/data/mesh" ] && echo $(($1 + $(cat offset ../common/offset | uniq))))");
  check_results(2);
  CHECK(!fs::exists(simulation.work_dir));
}

TEST_CASE_METHOD(WorkspaceFixture, "files that concurrent runs keep reach the study directory") {
  const SimulatorKind kind = GENERATE(SimulatorKind::command, SimulatorKind::worker);
  const std::string initial_log = GENERATE("", "0\n");
  if (!initial_log.empty()) write_file("calls.log", initial_log);
  write_file("out-1", "stale\n");
  write_file("input", "kept\n");
  write_simulator(kind,
                  "echo $x >>calls.log; sleep 0.02; y=$(tail -1 calls.log); echo $x >out-$x; "
                  "mkdir -p fields/$x; head -c 2000000 /dev/zero >fields/$x/u; rm -f input");
  check_results(3);
  const std::string log = read_text(get_path("calls.log"));
  CHECK(log.starts_with(initial_log));
  CHECK(log.size() == initial_log.size() + 18);
  for (int x = 1; x <= 9; ++x) {
    CHECK_THAT(log, has(fmt::format("{}\n", x)));
    CHECK(read_text(get_path(fmt::format("out-{}", x))) == fmt::format("{}\n", x));
    CHECK(fs::file_size(get_path(fmt::format("fields/{}/u", x))) == 2'000'000);
  }
  CHECK(read_text(get_path("input")) == "kept\n");
}

TEST_CASE_METHOD(WorkspaceFixture, "a cache that concurrent runs create is never concatenated") {
  write_script(
      "[ -e cache ] || { sleep 0.05; echo 0 >cache; }; echo $(($1 + $(wc -l <cache) - 1))");
  check_results(3);
  CHECK(read_text(get_path("cache")) == "0\n");
}

TEST_CASE_METHOD(WorkspaceFixture, "a running simulator sees a file that the user creates") {
  set_simulator(SimulatorKind::command, {"./sim", "{x}", "{study_dir}"});
  simulator().timeout_seconds = 30;
  write_script(R"(touch "$2/stop"; until [ -e stop ]; do sleep 0.02; done; echo $1)");
  check_results(2, 2);
}

TEST_CASE_METHOD(WorkspaceFixture,
                 "Dakota files do not replace the user's files of the same names") {
  const int jobs = GENERATE(1, 2);
  simulator().protocol = Protocol::dakota;
  simulator().command = {"./sim"};
  simulator().parameters_file = "params.in";
  simulator().results_file = "out/results";
  SECTION("in the study directory") {}
  SECTION("through link_files") { simulator().link_files = {"params.in.*", "out"}; }
  for (const char* name : {"params.in.1", "out/results.1"}) write_file(name, "7 saved\n");
  write_script(R"(awk '$2 == "x" {print $1}' "$PWD/$1" >"$2")");
  check_results(jobs, 3);
  CHECK(read_text(get_path("params.in.1")) == "7 saved\n");
  CHECK(read_text(get_path("out/results.1")) == "7 saved\n");
  CHECK(!fs::exists(get_path("out/results.2")));
}

TEST_CASE_METHOD(WorkspaceFixture, "a run does not write through link_files") {
  const int jobs = GENERATE(1, 3);
  std::string file = "out.txt";
  std::string content = "y = 42, from a manual run\n";
  simulator().link_files = {"*.txt", "data"};
  SECTION("to an output file") {
    simulation.outputs[0].file = file;
    content += large_text;
  }
  SECTION("to an output file with a wildcard") { simulation.outputs[0].file = "*.txt"; }
  SECTION("to an output file in a linked directory") {
    simulation.outputs[0].file = file = "data/out";
    content += large_text;
  }
  SECTION("to a scratch file") {}
  SECTION("to a scratch file in a linked directory") { file = "data/scratch"; }
  SECTION("to a template in a linked directory") { simulator().templates = {file = "data/deck"}; }
  write_file(file, content);
  write_file("mesh.txt", "mesh\n");
  write_file("data/mesh", "mesh\n");
  write_script(
      fmt::format("cmp mesh.txt data/mesh && echo y = $1 >{0} && sleep 0.02 && cat {0}", file));
  check_results(jobs, 6);
  CHECK((read_text(get_path(file)) == content));
}

TEST_CASE_METHOD(WorkspaceFixture, "a run directory replaces only an unmodified one of sonde's") {
  simulator().own_folder = true;
  simulator().keep_folders = KeepFolders::all;
  write_file("study.runs/1/notes", "mine\n");
  write_script("echo $1 | tee out");
  check_results(1, 3);
  write_file("study.runs/2/notes", "mine\n");
  fs::last_write_time(get_path("study.runs/2/notes"),
                      fs::file_time_type::clock::now() + std::chrono::seconds(1));
  check_results(1, 3);
  CHECK(read_text(get_path("study.runs/1/notes")) == "mine\n");
  CHECK(read_text(get_path("study.runs/2/notes")) == "mine\n");
  CHECK(read_text(get_path("study.runs/2.1/out")) == "2\n");
  CHECK(!fs::exists(get_path("study.runs/1.2")));
  CHECK(!fs::exists(get_path("study.runs/3.1")));
}

TEST_CASE_METHOD(WorkspaceFixture,
                 "an output file outside the run directory is never another run's") {
  simulation.outputs[0].file = "{study_dir}/out";
  set_simulator(SimulatorKind::command, {"./sim", "{x}", "{study_dir}"});
  write_script(R"([ $1 = 3 ] || echo $1 >"$2/out")");
  const std::vector<RunResult> results = execute_runs(make_runs({1, 2, 3}));
  CHECK(get_y(results[1]) == 2);
  CHECK_THAT(results[2].cause, has("is missing"));
  CHECK_THROWS_AS(execute_runs(make_runs({1, 2}), 2), InputError);
}

}  // namespace
}  // namespace sonde
