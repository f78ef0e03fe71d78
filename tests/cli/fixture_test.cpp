#include "cli/study_directory.h"

namespace sonde::test {

// Beside each NAME.db lie its export and its predictions, as the version that wrote it gave them.
TEST_CASE("the databases of earlier versions can be read and extended") {
  int fixtures = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(get_source_dir() / "tests/fixtures")) {
    if (entry.path().extension() != ".db") continue;
    ++fixtures;
    INFO(entry.path());
    const auto beside = [&](const char* ending) {
      return read_text(std::filesystem::path(entry.path()).replace_extension(ending));
    };
    const TempDir directory;
    directory.write("old.db", read_text(entry.path()));

    const Csv runs(beside(".export.csv"));
    CHECK(Csv(get_sonde_output(directory, {"export", "old.db", "--details"})) == runs);

    // A later version may model better, but must not contradict.
    const Csv then(beside(".predict.csv"));
    const Csv now(get_sonde_output(directory, {"predict", "old.db", "--grid", "4"}));
    REQUIRE(now.rows.size() == then.rows.size());
    for (std::size_t i = 0; i < now.rows.size(); ++i) {
      CHECK(now.numbers("wait_mean")[i] ==
            Approx(then.numbers("wait_mean")[i]).margin(3 * then.numbers("wait_se")[i]));
    }

    const std::size_t budget = runs.rows.size() + 10;
    get_sonde_output(directory, {"run", "old.db", "--budget", std::to_string(budget)});
    const Csv extended(get_sonde_output(directory, {"export", "old.db", "--details"}));
    REQUIRE(extended.rows.size() == budget);
    CHECK(std::equal(runs.rows.begin(), runs.rows.end(), extended.rows.begin()));
  }
  CHECK(fixtures > 0);
}

}  // namespace sonde::test
