#include "sonde/store/store.h"

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cmath>
#include <csignal>

#include "sonde/base/error.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde::test {
namespace {

namespace fs = std::filesystem;

RunLayout make_test_layout() {
  return {.factors = {{.name = "rate"},
                      {.name = "rule", .kind = FactorKind::qualitative, .levels = {"fifo", "007"}}},
          .outputs = {"wait", "cost"},
          .fidelities = {"short", "long"}};
}

Run make_pending_run(std::int64_t id, int batch = 0) {
  return {.id = id,
          .batch = batch,
          .point = {0.1 * static_cast<double>(id), static_cast<double>(id % 2)},
          .fidelity = 1,
          .seed = 100 + id};
}

Run make_successful_run(std::int64_t id) {
  Run run = make_pending_run(id);
  run.result = {.status = RunStatus::ok, .outputs = {{1.0 / 3}, {1e-300}}, .seconds = 0.5};
  return run;
}

void initialize_store(Store& store) {
  store.save_config({"text", ".", "key"}, make_test_layout());
  store.load(make_test_layout());
}

/// A closed database with the given number of successful runs.
fs::path make_database(const TempDir& directory, std::int64_t runs = 4) {
  Store store(directory / "shop.db", Access::drive);
  initialize_store(store);
  std::vector<Run> added;
  for (std::int64_t id = 1; id <= runs; ++id) added.push_back(make_successful_run(id));
  store.save(added, {}, {.next_run = runs + 1, .next_batch = 1});
  return directory / "shop.db";
}

std::size_t count_stored_runs(const fs::path& file) {
  return Store(file, Access::read).load(make_test_layout()).runs.size();
}

/// For irreversible changes to a process. Returns the exit code, which is 99 on an exception.
int run_in_child_process(const std::function<int()>& work) {
  const pid_t child = fork();
  if (child == 0) {
    try {
      _exit(work());
    } catch (...) {
      _exit(99);
    }
  }
  int status = 0;
  waitpid(child, &status, 0);
  return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

/// Leaves run 5 in the write-ahead log alone.
void kill_a_driver(const fs::path& file) {
  REQUIRE(run_in_child_process([&] {
            Store store(file, Access::drive);
            store.load(make_test_layout());
            store.save(std::array{make_successful_run(5)}, {}, {.next_run = 6});
            return raise(SIGKILL);
          }) == 128 + SIGKILL);
  REQUIRE(fs::file_size(file.string() + "-wal") > 0);
}

bool throws_store_error(const std::function<void()>& work, const std::string& tokens) {
  try {
    work();
  } catch (const StoreError& error) {
    return std::string(error.what()).find(tokens) != std::string::npos;
  }
  return false;
}

void save_test_fit(Store& store, int batch, std::int64_t runs, std::int64_t good_runs) {
  const double mark = batch;
  store.save_fit({.batch = batch, .runs = runs, .rmse = {mark, 1}, .relative_rmse = {kNaN, 2}},
                 {"model", good_runs, {{{"theta", {mark, 0.1}}, {"empty", {}}}, {}}});
}

}  // namespace

TEST_CASE("runs read back exactly") {
  const TempDir directory;
  Run series = make_successful_run(1);
  series.result.outputs[0] = {1.5, 3, 0.25, 19, 1000, 50, 40, true};
  series.result.outputs[1].variance = 0;
  Run failed = make_pending_run(2);
  failed.result = {RunStatus::failed, {}, 2, "exit code 2", std::string("bad \xFF\0 bytes", 12)};
  {
    Store store(directory / "odd ?name#%20.db", Access::drive);
    initialize_store(store);
    store.save(std::array{make_pending_run(1), make_pending_run(2), make_pending_run(3)}, {},
               {4, 1, true, 3, 2, true, "time", 1.5});
    store.save_result(series);
    store.save_result(failed);
  }
  CHECK(std::distance(fs::directory_iterator(directory.path()), {}) == 1);

  const StudyState state =
      Store(directory / "odd ?name#%20.db", Access::read).load(make_test_layout());
  REQUIRE(state.runs.size() == 3);
  CHECK(state.runs[2].point == make_pending_run(3).point);
  CHECK(state.runs[2].seed == 103);
  CHECK(state.runs[2].fidelity == 1);
  CHECK(state.runs[2].result.status == RunStatus::pending);
  CHECK(state.runs[1].result.detail == failed.result.detail);
  const Measurement& wait = state.runs[0].result.outputs.at(0);
  CHECK(std::tie(wait.value, wait.weight, wait.variance, wait.variance_dof) ==
        std::tuple(1.5, 3.0, 0.25, 19.0));
  CHECK(std::tie(wait.series_length, wait.series_warmup, wait.series_batch) ==
        std::tuple(1000, 50, 40));
  CHECK(wait.series_too_short);
  const Measurement& cost = state.runs[0].result.outputs.at(1);
  CHECK(std::tie(cost.value, cost.variance, cost.variance_dof) ==
        std::tuple(1e-300, 0.0, kInfinity));
  CHECK(state.progress.last_released_run == 3);
  CHECK(state.progress.last_final_run == 2);
  CHECK(state.progress.stop_reason == "time");
  CHECK(state.progress.elapsed_seconds == 1.5);
}

TEST_CASE("runs are matched to a layout by name") {
  const TempDir directory;
  Store store(make_database(directory), Access::read);
  RunLayout layout = make_test_layout();

  SECTION("in another order, with more levels") {
    layout.factors[1].levels = {"7", "007", "lifo", "fifo"};
    std::swap(layout.factors[0], layout.factors[1]);
    layout.outputs = {"cost", "wait"};
    layout.fidelities = {"short", "medium", "long"};
    const std::vector<Run> runs = store.load(layout).runs;
    CHECK(runs.at(0).point == Point{1, 0.1});
    CHECK(runs.at(1).point == Point{3, 0.2});
    CHECK(runs[0].fidelity == 2);
    CHECK(runs[0].result.outputs[0].value == 1e-300);
  }
  SECTION("runs at a removed level are excluded") {
    layout.factors[1].levels = {"fifo"};
    const StudyState state = store.load(layout);
    CHECK(state.runs.size() == 2);
    CHECK(state.excluded_count() == 2);
  }
  SECTION("so are runs that lack every output") {
    layout.outputs = {"loss"};
    CHECK(store.load(layout).excluded_count() == 4);
  }
  SECTION("a run that lacks one output has the others") {
    layout.outputs.emplace_back("loss");
    const std::vector<Run> runs = store.load(layout).runs;
    REQUIRE(runs.size() == 4);
    CHECK(runs[0].result.outputs[0].value == 1.0 / 3);
    CHECK(std::isnan(runs[0].result.outputs[2].value));
  }
}

TEST_CASE("the runs view shows finished runs under the user's names, whatever they are") {
  const TempDir directory;
  RunLayout layout = make_test_layout();
  layout.factors[0].name = "a\"; DROP TABLE study; --";
  layout.outputs = {"select", "v1"};
  {
    Store store(directory / "s.db", Access::write);
    store.save_config({}, layout);
    store.load(layout);
    store.save(std::array{make_successful_run(1), make_pending_run(2)}, {}, {.next_run = 3});
  }
  Connection sql(directory / "s.db");
  CHECK(sql.query_text("SELECT group_concat(name, '|') FROM pragma_table_info('runs')") ==
        "run|batch|a\"; DROP TABLE study; "
        "--|rule|fidelity|replication|seed|status|seconds|select|v1");
  CHECK(sql.query_integer("SELECT count(*) FROM runs") == 1);
  CHECK(sql.query_text("SELECT rule || ' ' || fidelity || ' ' || v1 FROM runs") ==
        "007 long 1.0e-300");
  CHECK(sql.query_integer("PRAGMA application_id") == kApplicationId);
  CHECK(sql.query_integer("PRAGMA user_version") == 3);
}

TEST_CASE("an outage can go back to the last fit that did not see it") {
  const TempDir directory;
  Store store(make_database(directory), Access::write);
  store.load(make_test_layout());
  save_test_fit(store, 0, 2, 2);
  save_test_fit(store, 1, 3, 3);
  Run failed = make_pending_run(5, 2);
  failed.result.status = RunStatus::failed;
  store.save(std::array{failed, make_pending_run(6, 3)}, {}, {.next_run = 7, .next_batch = 4});
  save_test_fit(store, 2, 5, 4);
  save_test_fit(store, 3, 6, 4);
  CHECK(store.load(make_test_layout()).history.size() == 4);

  store.roll_back_outage(std::array{failed}, {.next_run = 6, .next_batch = 3});
  const StudyState state = store.load(make_test_layout());
  CHECK(state.runs.size() == 5);
  CHECK(state.runs.back().result.status == RunStatus::pending);
  REQUIRE(state.history.size() == 2);
  CHECK(state.history[1].rmse == std::vector{1.0, 1.0});
  CHECK(std::isnan(state.history[1].relative_rmse[0]));
  CHECK(state.estimates.states.at(0).at("theta") == std::vector{1.0, 0.1});
  CHECK(state.estimates.states[0].at("empty").empty());
}

TEST_CASE("a change that is not committed leaves no trace, not even a file") {
  const TempDir directory;
  {
    Store store(directory / "new.db", Access::drive);
    const Transaction change = store.begin_transaction();
    initialize_store(store);
  }
  CHECK(fs::is_empty(directory.path()));
}

TEST_CASE("an old format is migrated") {
  const TempDir directory;
  const fs::path file = make_database(directory);
  const std::string before = read_text(file);
  std::vector<std::string_view> steps(get_released_migrations().begin(),
                                      get_released_migrations().end());
  steps.emplace_back("ALTER TABLE run_data ADD host TEXT; UPDATE run_data SET host = 'here'");
  const std::string migrated = "SELECT count(*) FROM run_data WHERE host = 'here'";

  SECTION("in memory by a reader") {
    CHECK(DatabaseFile(file, Access::read, steps).connection().query_integer(migrated) == 4);
    CHECK(read_text(file) == before);
  }
  SECTION("on disk by a writer, after which an older version refuses it") {
    CHECK(DatabaseFile(file, Access::write, steps).connection().query_integer(migrated) == 4);
    const Access access = GENERATE(Access::read, Access::write, Access::drive);
    const std::string newer = read_text(file);
    CHECK_THROWS_WITH(Store(file, access), has("newer version of sonde"));
    CHECK(read_text(file) == newer);
  }
  SECTION("wholly or not at all") {
    steps.emplace_back("UPDATE no_such_table SET x = 1");
    CHECK_THROWS(DatabaseFile(file, Access::write, steps));
    CHECK(read_text(file) == before);
  }
}

TEST_CASE("a kill at any write of the migration from format 1 loses nothing") {
  const std::string fixture = read_text(get_source_dir() / "tests/fixtures/format-1.db");
  const std::string runs = "SELECT group_concat(run || status || quote(wait)) FROM runs";
  const Access access = GENERATE(Access::write, Access::drive);
  int kills = 0;
  // Exceeding the file size limit raises a fatal signal, here at each page in turn.
  for (rlim_t limit = 512;; limit += 2048, ++kills) {
    const TempDir directory;
    const fs::path file = directory / "old.db";
    directory.write("old.db", fixture);
    const std::string before = Connection(file).query_text(runs);
    const int code = run_in_child_process([&] {
      std::signal(SIGXFSZ, [](int) { std::raise(SIGKILL); });
      const rlimit size{limit, limit};
      setrlimit(RLIMIT_FSIZE, &size);
      const DatabaseFile migrated(file, access);
      return 0;
    });
    CAPTURE(limit);
    CHECK(DatabaseFile(file, Access::read).connection().query_text(runs) == before);
    DatabaseFile resumed(file, Access::write);
    CHECK(resumed.connection().query_text(runs) == before);
    for (const std::string view : {"forecasts", "retries", "named_values", "versions"}) {
      CHECK(resumed.connection().query_integer("SELECT count(*) FROM " + view) == 0);
    }
    CHECK(resumed.connection().query_integer("PRAGMA user_version") == 3);
    if (code == 0) break;
    REQUIRE(kills < 200);
  }
  CHECK(kills > 5);
}

TEST_CASE("forecasts read back exactly, and go when their runs do") {
  const TempDir directory;
  const fs::path file = make_database(directory, 0);
  std::array runs{make_pending_run(1), make_pending_run(2), make_pending_run(3)};
  runs[0].forecast = runs[2].forecast = std::make_shared<PointForecast>(
      PointForecast{1, "key", {{}, {1e-200, 0.1, 0.2, {0, 0, 1}, {-4, 0.5, 4}}}});
  Store store(file, Access::write);
  store.load(make_test_layout());
  store.save(runs, {}, {.next_run = 4});

  const std::vector<Run> read = store.load(make_test_layout()).runs;
  REQUIRE(read[0].forecast);
  CHECK(read[0].forecast == read[2].forecast);
  CHECK_FALSE(read[1].forecast);
  CHECK(std::isnan(read[0].forecast->outputs[0].mean));
  CHECK(read[0].forecast->outputs[1].mean == 1e-200);
  CHECK(read[0].forecast->outputs[1].scores == std::vector{-4.0, 0.5, 4.0});

  store.roll_back_outage({}, {.next_run = 1});
  store.save(std::array{runs[0]}, {}, {.next_run = 2});
  CHECK(store.load(make_test_layout()).runs[0].forecast);
}

TEST_CASE("a file that is not our database is refused and left as it is") {
  const TempDir directory;
  const Access access = GENERATE(Access::read, Access::write, Access::drive);
  const fs::path file = directory.write("other.db", GENERATE("", "x", "rate,wait\n1,2\n"));
  if (fs::file_size(file) == 0) Connection(file).execute("CREATE TABLE invoices (total)");
  const std::string before = read_text(file);
  CHECK_THROWS_AS(Store(file, access), InputError);
  CHECK_THROWS_WITH(Store(file, access), has("not a sonde database"));
  CHECK(read_text(file) == before);
}

TEST_CASE("a damaged database is refused and left as it is") {
  const TempDir directory;
  const Access access = GENERATE(Access::read, Access::drive);
  std::string bytes = read_text(make_database(directory, 1000));
  SECTION("cut short") { bytes.resize(bytes.size() / 2); }
  SECTION("overwritten") { bytes.replace(bytes.size() - 8192, 4096, 4096, '\xEE'); }
  const fs::path file = directory.write("damaged.db", bytes);
  CHECK_THROWS_WITH(Store(file, access).load(make_test_layout()),
                    has("damaged.db: the database is damaged"));
  CHECK(read_text(file) == bytes);
}

TEST_CASE("a driver locks out other writers, under any name of the file") {
  const TempDir directory;
  const fs::path file = make_database(directory);
  fs::create_symlink(file, directory / "link.db");
  {
    const Store driver(file, Access::drive);
    CHECK_THROWS_WITH(Store(directory / "link.db", Access::drive), has("already running"));
    CHECK_THROWS_WITH(Store(file, Access::write), has("already running"));
    CHECK(Store(file, Access::read).has_driver());
  }
  CHECK_FALSE(Store(file, Access::read).has_driver());
  CHECK_NOTHROW(Store(file, Access::drive));
}

TEST_CASE("what a killed driver had stored is there for readers and for the next driver") {
  const TempDir directory;
  const fs::path file = make_database(directory);
  kill_a_driver(file);
  CHECK(Store(file, GENERATE(Access::read, Access::drive)).load(make_test_layout()).runs.size() ==
        5);
}

TEST_CASE("a read-only directory can be read, and refuses writers clearly") {
  const TempDir directory;
  const fs::path file = make_database(directory);
  std::size_t runs = 4;
  SECTION("at rest") {}
  SECTION("as a killed driver left it") {
    kill_a_driver(file);
    fs::remove(file.string() + "-shm");
    runs = 5;
  }
  SECTION("still in write-ahead mode") { Connection(file).execute("PRAGMA journal_mode = WAL"); }
  for (const auto& entry : fs::directory_iterator(directory.path()))
    fs::permissions(entry, fs::perms(0444));
  fs::permissions(directory.path(), fs::perms(0555));

  const int exit_code = run_in_child_process([&] {
    constexpr uid_t kNobody = 65534;  // Permissions do not apply to root.
    if (getuid() == 0 && setuid(kNobody) != 0) return 1;
    if (count_stored_runs(file) != runs) return 2;
    if (!throws_store_error([&] { Store(file, Access::drive).has_driver(); }, "read-only"))
      return 3;
    return throws_store_error([&] { Store(directory / "new.db", Access::write).has_driver(); },
                              "read-only")
               ? 0
               : 4;
  });
  fs::permissions(directory.path(), fs::perms::owner_all);
  CHECK(exit_code == 0);
}

TEST_CASE("a full disk gives a clear error and loses nothing") {
  const TempDir directory;
  const fs::path file = make_database(directory);
  const char* journal = GENERATE("wal", "rollback");
  const int stored = run_in_child_process([&] {
    setenv("SONDE_JOURNAL", journal, 1);
    std::signal(SIGXFSZ, SIG_IGN);
    const rlimit size_limit{150'000, 150'000};
    setrlimit(RLIMIT_FSIZE, &size_limit);
    Store store(file, Access::drive);
    store.load(make_test_layout());
    if (fs::exists(file.string() + "-wal") != (journal == std::string("wal"))) return 0;
    int last = 4;
    const auto fill = [&] {
      for (; last < 90; ++last) {
        Run run = make_pending_run(last + 1);
        run.result = {.status = RunStatus::failed, .detail = std::string(20'000, 'x')};
        store.save(std::array{run}, {}, {.next_run = last + 2});
      }
    };
    return throws_store_error(fill, "free space") || throws_store_error(fill, "disk is full") ? last
                                                                                              : 0;
  });
  REQUIRE(stored > 4);
  CHECK(count_stored_runs(file) == static_cast<std::size_t>(stored));
  CHECK_NOTHROW(Store(file, Access::drive));
}

TEST_CASE("network file systems are distinguished from local ones") {
  CHECK(is_network_file_system(0x6969));
  CHECK(is_network_file_system(static_cast<unsigned long>(static_cast<int>(0xFF534D42))));
  CHECK(is_network_file_system(0x18031977));  // WekaFS
  CHECK_FALSE(is_network_file_system(0xEF53));
}

}  // namespace sonde::test
