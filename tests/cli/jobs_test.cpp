#include "cli/study_directory.h"

namespace sonde::test {

TEST_CASE("--jobs never changes the runs, also when the database is resumed by itself") {
  const std::vector<std::string> sections{"design: {}", "executor: {jobs: 5}"};
  const StudyDirectory plain;
  const StudyDirectory hurried;
  for (const StudyDirectory* directory : {&plain, &hurried}) directory->write_study(sections);
  plain.sonde("run");
  CHECK_THAT(hurried.attempt("run", {"--jobs", "12"}).err, has("set executor.jobs to 12"));
  for (const StudyDirectory* directory : {&plain, &hurried}) {
    get_sonde_output(*directory, {"run", "study.db", "--budget", "70"});
  }
  CHECK(hurried.runs() == plain.runs());
  const std::vector<std::string> batches = plain.runs().column("batch");
  for (const std::string& batch : batches) CHECK(std::ranges::count(batches, batch) % 5 == 0);
}

TEST_CASE("an outage under a lag costs nothing once it is fixed") {
  const std::vector<std::string> sections{"budget: {runs: 70}", "design: {lag: 2, batch: 6}"};
  const StudyDirectory unbroken;
  unbroken.write_study(sections);
  unbroken.sonde("run");
  for (const char* first : {"1", "41"}) {
    const StudyDirectory directory;
    directory.write_study(sections);
    directory.write("fail_from", first);
    check_refused(directory.attempt("run", {"--jobs", "3"}), "no licence", 3);
    directory.remove("fail_from");
    directory.sonde("run", {"--jobs", "2"});
    CHECK(directory.runs() == unbroken.runs());
    CHECK(directory.predictions() == unbroken.predictions());
  }
}

}  // namespace sonde::test
