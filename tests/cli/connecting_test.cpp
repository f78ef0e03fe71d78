// Connecting a simulator as a user does: `check`, and the keys that say what goes in and out.
#include <filesystem>

#include "study_directory.h"

namespace sonde::test {
namespace {

TEST_CASE_METHOD(StudyDirectory,
                 "check shows each value's line, and an ambiguous name is an error") {
  write("sim.sh", "#!/bin/sh\nprintf 'Cars:\\n y: %s\\nWalkers:\\n y: %s\\n' $2 $3\n");
  const Outcome checked = attempt("check");
  CHECK(checked.code != 0);
  CHECK_THAT(checked.out + checked.err, has("Cars.y = 0.5 (line 2)") && has("Walkers.y = "));
  const Outcome failed = attempt("run", {"--budget", "12", "-j", "2"});
  CHECK(failed.code != 0);
  CHECK_THAT(failed.err, has("output y is ambiguous"));

  write_study({"outputs: {y: {from: Cars.y}}"});
  CHECK_THAT(sonde("check"), has("y = 0.5\n") && has("from stdout, line 2: y: 0.5"));
  CHECK(attempt("run", {"--budget", "12"}).code == 0);
}

TEST_CASE_METHOD(StudyDirectory,
                 "check warns of a loose factor, a slip and an output that never moves") {
  write("deck",
        "seed = {seed}\ndemand = {demnd}\ny = {= x * 2}\nz = 7\nspice = {r1} {x*2} ${demnd2}\n");
  write_study({"factors: {x: {range: [0, 1]}, demand: {range: [0, 1]}}", "outputs: [y, z]",
               "simulator: {command: [cat], stdin: deck}"});
  const Outcome checked = attempt("check");
  CHECK(checked.code == 0);
  CHECK_THAT(checked.out, has("y = 1\n"));
  CHECK_THAT(checked.err, has("the factor 'demand' reaches the simulator nowhere") &&
                              has("deck, line 2: {demnd}") && has("did you mean {demand}") &&
                              has("z: The output is constant"));
  CHECK_THAT(checked.err, !has("'x'") && !has("'y'") && !has("line 5"));
  CHECK(!exists("study.runs"));
}

TEST_CASE_METHOD(StudyDirectory,
                 "a file that is only beside the study is pointed out, and can be linked") {
  write("mesh.dat", "y = 3\n");
  write("sim.sh", "#!/bin/sh\ncat mesh.dat\n");
  write_study({"simulator: {command: [./sim.sh, '{x}'], own_folder: true}"});
  const Outcome checked = attempt("check");
  CHECK(checked.code == 3);
  CHECK_THAT(checked.out, has("{study_dir}/mesh.dat"));
  CHECK_THAT(sonde("check", {"--once", "--set", "simulator.link_files=m*.dat"}), has("y = 3"));
  CHECK(exists("mesh.dat"));
}

TEST_CASE_METHOD(StudyDirectory, "a wildcard finds one file, whose column can be reduced") {
  write("sim.sh", "#!/bin/sh\nprintf 't,q\\n1,%s\\n2,4\\n' $2 >out-$$.csv; touch other.txt\n");
  write_study({"outputs: {y: {file: 'out-*.csv', from: q, reduce: mean}}"});
  CHECK_THAT(sonde("check", {"--once"}), has("y = 2.25") && has("the mean of column 'q'"));
  CHECK_THAT(attempt("check", {"--set", "outputs.y.file=o*"}).out, has("several files match o*"));
  check_refused(attempt("check", {"--set", "outputs.y.file=null"}), "name that with `file`");
}

// As Dakota's examples do: no #! line, a directory named by the tag, and names taken as relative.
constexpr const char* kTaggedDriver = R"sh(top=$(pwd); work=$top/work.${1##*.}
mkdir -p "$work" && cp "$top/$1" "$work/in" && cd "$work" || exit 255
awk '$2 == "x" {print 2 * $1, "y"; print 0.1, "seconds"}' in >"$top/$2"
cd "$top"; rm -r "$work"
)sh";

TEST_CASE_METHOD(StudyDirectory, "check finds the keys that a Dakota driver needs, and they work") {
  write("driver", kTaggedDriver);
  std::filesystem::permissions(path() / "driver", std::filesystem::perms::owner_all);
  write_study({"simulator: {command: [driver], protocol: dakota}"});
  CHECK_THAT(attempt("check").err,
             has("add `parameters_file: params.in` and `results_file: results.out`"));

  write_study(
      {"simulator: {command: [driver], protocol: dakota, parameters_file: p, results_file: r}"});
  sonde("run", {"--budget", "12", "-j", "4"});
  const Csv made = runs();
  for (std::size_t i = 0; i < 12; ++i) {
    CHECK(made.numbers("y").at(i) == Approx(2 * made.numbers("x")[i]).epsilon(1e-5));
  }
  CHECK((!exists("p.1") && !exists("r.1")));
}

TEST_CASE_METHOD(StudyDirectory,
                 "a Dakota driver gets tagged paths, and its variables in Dakota's order") {
  write("sim.sh",
        "#!/bin/sh\nawk '{print $1, $2}' \"$1\" >\"$SEEN\"; echo \"${1##*/}\" >>\"$SEEN\"\necho "
        "1 2 >\"$2\"\n");
  write_study(
      {"simulator: {command: [env, 'SEEN={study_dir}/seen', sim.sh], protocol: dakota, own_folder: "
       "true,"
       " metadata: [seconds], parameters: {n: 7, E: 2.0e11, nu: 0.3}}"});
  CHECK_THAT(sonde("check", {"--once"}), has("y = 1\n"));
  CHECK_THAT(read_text(path() / "seen"),
             has("2.000000000000000e+11 E\n3.000000000000000e-01 nu\n7 n\n") &&
                 has("1 metadata\nseconds MD_1\nparams.in.1\n"));
}

}  // namespace
}  // namespace sonde::test
