#include "cli/study_directory.h"

namespace sonde::test {

TEST_CASE("a table's shared seeds go on through tell and ask") {
  const TempDir directory;
  const std::string table = (get_source_dir() / "tests/fixtures/tables/shared-seeds.csv").string();
  get_sonde_output(directory,
                   {"fit", table, "--outputs", "wait", "--db", "s.db", "--where", "rate < 2"});
  directory.write("more.jsonl", R"({"rate": 2, "seed": 103, "step": 0, "wait": 0}
{"rate": 2, "seed": 103, "step": 1, "wait": 2.5}
{"rate": 2, "seed": 101, "step": 0, "wait": 0}
{"rate": 2, "seed": 101, "step": 1, "wait": 2})");
  get_sonde_output(directory, {"tell", "s.db", "more.jsonl"});
  const Csv runs(get_sonde_output(directory, {"export", "s.db"}));
  REQUIRE(runs.rows.size() == 22);
  CHECK((runs.numbers("wait")[20] == 2.5 && runs.numbers("replication")[20] == 3));

  const Csv asked(get_sonde_output(directory, {"ask", "s.db", "--runs", "20"}));
  int shared = 0;
  for (std::size_t i = 0; i < asked.rows.size(); ++i) {
    const double number = asked.numbers("replication")[i];
    shared += number <= 4;
    CHECK((asked.numbers("seed")[i] == 100 + number) == (number <= 4));
  }
  CHECK(shared > 0);
}

}  // namespace sonde::test
