// Commands that write a named output keep other files intact, and secrets out of what they write.
#include <filesystem>

#include "support/catch.h"
#include "support/cli.h"

namespace sonde::test {
namespace {

namespace fs = std::filesystem;

constexpr const char* kUserNotes = "<p>my notes</p>\n";

/// The simulator traces its commands, prints the environment's PIN, and fails for large x.
struct TracedStudy : TempDir {
  TracedStudy() {
    write("sim.sh", R"sh(set -x
: "$LICENSE_TOKEN" "$DATABASE_URL" "${PGPASSWORD#??}" "$PLAIN_SETTING"
echo "DOOR_KEY=$DOOR_KEY"
awk -v x="$1" 'BEGIN { if (x > 0.7) exit 1; print "y =", x }'
)sh");
    write("study.yaml", R"(factors: {x: {range: [0, 1]}}
outputs: [y]
simulator: {command: [sh, sim.sh, "{x}", "{client}"], parameters: {client: CLIENT-1111}}
design: {pilot: {points: 8, replications: 1}}
budget: {runs: 8}
)");
    const LaunchOptions options{
        path(),
        {"LICENSE_TOKEN=SECRET-2222", "DATABASE_URL=pg://me:hunter2@db/x",
         "PGPASSWORD=12correct horse", "DOOR_KEY=90817263", "PLAIN_SETTING=visible-3333"}};
    REQUIRE(Process({"sonde", "run", "study.yaml"}, options).wait().code == 0);
  }

  std::string read(const std::string& name) const { return read_text(path() / name); }
};

TEST_CASE("secrets in the environment are not stored, and the report quotes nothing by default") {
  const TracedStudy study;
  const std::string database = study.read("study.db");
  for (const char* secret : {"SECRET-2222", "hunter2", "correct horse", "90817263"}) {
    CHECK(database.find(secret) == std::string::npos);
  }
  CHECK(Process({"sqlite3", "study.db", "SELECT count(*) FROM named_values"}, {study.path()})
            .wait()
            .out == "0\n");

  const std::string page = get_sonde_output(study, {"report", "study.yaml", "-o", "-"});
  CHECK_THAT(page,
             has("exit code 1") && !has("CLIENT-1111") && !has("sim.sh") && !has("visible-3333"));
  CHECK_THAT(get_sonde_output(study, {"report", "study.yaml", "-o", "-", "--details"}),
             has("CLIENT-1111") && has("visible-3333") && has("pg://me:[redacted]@db"));
}

TEST_CASE("report replaces only its own page, and atomically") {
  const TracedStudy study;
  study.write("study.html", kUserNotes);
  const Outcome refused = run_sonde(study, {"report", "study.yaml"});
  CHECK(refused.code == 2);
  CHECK_THAT(refused.err, has("study.html") && has("--force"));
  CHECK(study.read("study.html") == kUserNotes);
  CHECK(run_sonde(study, {"report", "study.yaml", "--force", "-o", "study.db"}).code == 2);

  get_sonde_output(study, {"report", "study.yaml", "--force"});
  const std::string page = study.read("study.html");
  fs::create_symlink("study.html", study.path() / "link.html");
  get_sonde_output(study, {"report", "study.yaml", "--details", "-o", "link.html"});
  const std::string detailed_page = study.read("study.html");
  CHECK(detailed_page.size() > page.size());

  const auto count_files = [&] { return std::distance(fs::directory_iterator(study.path()), {}); };
  const auto file_count = count_files();
  const std::string command =
      "ulimit -f 80; exec " + (get_build_dir() / "sonde").string() + " report study.yaml";
  const Outcome full_disk = Process({"sh", "-c", command}, {study.path()}).wait();
  CHECK(full_disk.code == 1);
  CHECK_THAT(full_disk.err, has("cannot write study.html"));
  CHECK(study.read("study.html") == detailed_page);
  CHECK(count_files() == file_count);
}

TEST_CASE("experiment and man replace only their own files") {
  const TempDir directory;
  const auto write_simulator = [&](const std::string& offset) {
    directory.write("sim.sh", "#!/bin/sh\nawk \"BEGIN { print $1 + " + offset + " }\"\n");
  };
  write_simulator("0");
  directory.write("trial.yaml", R"(factors: {x: {range: [0, 1]}}
outputs: [y]
simulator: {command: [./sim.sh, "{x}"]}
truth: x
repeats: 1
methods:
  - {name: line, design: {pilot: {points: 4, replications: 1}, criterion: none}, model: {kind: ols, trend: linear}}
)");
  const std::vector<std::string> experiment{"experiment", "trial.yaml", "--csv", "--out", "out"};
  const std::vector<std::string> man{"man", "--folder", "out"};
  const auto [command, name] = GENERATE_REF(table<std::vector<std::string>, std::string>(
      {{experiment, "out/results.csv"}, {experiment, "out/journal"}, {man, "out/sonde-run.1"}}));
  directory.write(name, kUserNotes);
  CHECK(run_sonde(directory, command).code == 2);
  CHECK(read_text(directory.path() / name) == kUserNotes);

  std::vector<std::string> forced = command;
  forced.emplace_back("--force");
  const std::string first_output = get_sonde_output(directory, forced);
  CHECK(read_text(directory.path() / name) != kUserNotes);
  CHECK(get_sonde_output(directory, command) == first_output);
  if (command == experiment) {
    write_simulator("1");
    CHECK(get_sonde_output(directory, command) != first_output);
  }
}

}  // namespace
}  // namespace sonde::test
