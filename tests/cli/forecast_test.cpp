// The forecasts that are stored with each batch, and the database format that holds them.
#include <csignal>

#include "cli/study_directory.h"
#include "sonde/store/sqlite.h"

namespace sonde::test {
namespace {

std::string read_forecasts(const StudyDirectory& directory) {
  return Connection(directory / "study.db")
      .query_text(
          "SELECT group_concat(run || quote(mean) || quote(se) || hex(law_values)) FROM forecast");
}

TEST_CASE("what `ask` stores with a batch is what `predict` said before it") {
  const StudyDirectory directory;
  directory.write("told.csv", StudyDirectory::make_results_table(Csv(directory.sonde("ask"))));
  directory.sonde("tell", {"told.csv"});
  directory.write("asked.csv", directory.sonde("ask", {"--runs", "6"}));
  const Csv predicted(directory.sonde("predict", {"--at", "asked.csv"}));

  Connection database(directory / "study.db");
  Statement row = database.query("SELECT mean, se, noise_sd FROM forecasts");
  for (std::size_t i = 0; i < 6; ++i) {
    REQUIRE(row.step());
    CHECK(row.real(0) == Approx(predicted.numbers("y_mean")[i]));
    CHECK(row.real(1) == Approx(predicted.numbers("y_se")[i]));
    CHECK(row.real(2) == Approx(predicted.numbers("y_noise_sd")[i]));
  }
  CHECK_FALSE(row.step());
}

TEST_CASE("a study's runs and forecasts are the same with more jobs and a kill") {
  const StudyDirectory steady;
  const StudyDirectory killed;
  steady.sonde("run");
  killed.write("hang_from", "27");
  {
    Process driver = killed.start({"--jobs", "3"});
    REQUIRE(wait_until([&] { return killed.exists("hanging"); }));
    driver.signal(SIGKILL);
    driver.wait();
  }
  killed.remove("hang_from");
  killed.sonde("run", {"--jobs", "2"});
  CHECK(killed.runs() == steady.runs());
  CHECK(read_forecasts(killed) == read_forecasts(steady));
  CHECK(killed.predictions() == steady.predictions());
  CHECK(Connection(killed / "study.db").query_integer("SELECT count(*) FROM forecasts") == 40 - 12);
}

TEST_CASE("commands that read leave a read-only file of format 1 as it is") {
  const TempDir directory;
  const std::string bytes = read_text(get_source_dir() / "tests/fixtures/format-1.db");
  directory.write("old.db", bytes);
  std::filesystem::permissions(directory / "old.db", std::filesystem::perms::owner_read);
  for (const char* command : {"status", "export", "validate"})
    get_sonde_output(directory, {command, "old.db"});
  CHECK(read_text(directory / "old.db") == bytes);
}

}  // namespace
}  // namespace sonde::test
