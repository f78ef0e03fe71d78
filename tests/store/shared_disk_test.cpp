// The database among other programs and other hosts.
#include <cstdlib>
#include <future>

#include "sonde/base/text.h"
#include "sonde/store/database_file.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde::test {
namespace {

struct SharedDisk {
  SharedDisk() {
    DatabaseFile(file, Access::write)
        .connection()
        .execute("INSERT INTO study (id, config, folder, file_key) VALUES (1, '', '', '')");
  }
  ~SharedDisk() {
    unsetenv("SONDE_JOURNAL");
    unsetenv("SONDE_LOCKS");
  }

  DatabaseFile open_driver() { return {file, Access::drive, get_released_migrations(), hooks}; }
  static void increment_run_count(DatabaseFile& database) {
    Transaction change(database.connection(), Transaction::Kind::write);
    database.connection().execute("UPDATE study SET next_run = next_run + 1");
    change.commit();
  }
  std::int64_t read_run_count() const {
    return DatabaseFile(file, Access::read)
        .connection()
        .query_integer("SELECT next_run - 1 FROM study");
  }

  TempDir directory;
  std::filesystem::path file = directory / "s.db";
  std::vector<std::string> warnings;
  StoreHooks hooks{.warn = [this](const std::string& text) { warnings.push_back(text); }};
};

TEST_CASE_METHOD(SharedDisk, "a driver warns of an open cursor, lets others read, and waits") {
  setenv("SONDE_JOURNAL", "rollback", 1);
  std::promise<void> warned;
  hooks.warn = [&](const std::string& text) {
    warnings.push_back(text);
    warned.set_value();
  };
  DatabaseFile driver = open_driver();
  CHECK(driver.connection().query_integer("PRAGMA synchronous") == 3);  // EXTRA
  Connection notebook(file);
  std::future<void> writing;
  {
    Statement cursor = notebook.query("SELECT * FROM study");
    REQUIRE(cursor.step());
    writing = std::async(std::launch::async, [&] { increment_run_count(driver); });
    REQUIRE(warned.get_future().wait_for(std::chrono::minutes(1)) == std::future_status::ready);
    CHECK(Connection(file).query_integer("SELECT next_run FROM study") == 1);
  }
  writing.get();
  CHECK(read_run_count() == 1);
  CHECK_THAT(join(warnings), has("s.db") && has("is waiting") && has("cursor"));
}

TEST_CASE_METHOD(SharedDisk, "a driver that is interrupted stops waiting") {
  hooks.interrupted = [] { return true; };
  Connection notebook(file);
  Statement cursor = notebook.query("SELECT * FROM study");
  REQUIRE(cursor.step());
  CHECK_THROWS_WITH(open_driver(), has("still keeps it locked"));
}

TEST_CASE_METHOD(SharedDisk, "where the write-ahead log fails, the rollback journal takes over") {
  setenv("SONDE_JOURNAL", "wal", 1);
  SECTION("from the start") {}
  SECTION("or for a file that is in that mode") {
    Connection(file).execute("PRAGMA journal_mode = WAL");
  }
  // SQLite follows no link to its shared memory.
  std::filesystem::create_symlink("nowhere", directory / "s.db-shm");
  {
    DatabaseFile driver = open_driver();
    increment_run_count(driver);
    CHECK(driver.connection().query_text("PRAGMA journal_mode") == "delete");
    CHECK(driver.connection().query_integer("PRAGMA synchronous") == 3);
    CHECK(read_run_count() == 1);
  }
  CHECK_THAT(join(warnings), has("write-ahead log does not work") && has("SONDE_JOURNAL"));
}

TEST_CASE("a mount's options tell whether its locks reach other hosts") {
  const TempDir directory;
  directory.write("mounts",
                  "/dev/sda1 / ext4 rw 0 0\n"
                  "mds@o2ib:/a /my\\040scratch lustre rw,localflock,lazystatfs 0 0\n"
                  "mds@o2ib:/b /my\\040scratch/safe lustre rw,flock 0 0\n"
                  "nas:/h /home nfs4 rw,local_lock=none 0 0\n"
                  "nas:/o /old nfs rw,nolock,local_lock=all 0 0\n");
  const auto local = [&](const char* file) { return has_local_locks(file, directory / "mounts"); };
  CHECK(local("/my scratch/a/s.db"));
  CHECK(local("/old/s.db"));
  CHECK_FALSE(local("/my scratch/safe/s.db"));
  CHECK_FALSE(local("/older/s.db"));
  CHECK_FALSE(local("/home/s.db"));
}

TEST_CASE_METHOD(SharedDisk, "where locks are local, a writer creates a host lock file") {
  setenv("SONDE_LOCKS", "local", 1);
  std::string claim;
  {
    const DatabaseFile driver = open_driver();
    claim = read_text(directory / "s.db-host");
    CHECK(read_run_count() == 0);
  }
  CHECK_THAT(join(warnings), has("on this host only"));
  CHECK_FALSE(std::filesystem::exists(directory / "s.db-host"));

  // As a killed driver leaves it, here and elsewhere.
  directory.write("s.db-host", claim);
  CHECK_NOTHROW(open_driver());
  directory.write("s.db-host", "not-" + claim);
  for (const Access access : {Access::read, Access::write, Access::drive}) {
    CHECK_THROWS_WITH(DatabaseFile(file, access),
                      has("in use on the host 'not-") && has("s.db-host"));
  }
  CHECK(read_text(directory / "s.db-host") == "not-" + claim);
}

TEST_CASE("the jobs of a format 1 study become its slots, and no other key of that name does") {
  const auto [before, after] = GENERATE(table<std::string, std::string>({
      {"executor:\n  jobs: 8\nname: a\n", "executor:\n  slots: 8\nname: a\n"},
      {"factors:\n  jobs: {}\nexecutor:\n  kind: slurm\n  jobs: 8\n",
       "factors:\n  jobs: {}\nexecutor:\n  kind: slurm\n  slots: 8\n"},
      {"executor:\n  async: true\nfactors:\n  jobs: {}\n", ""},
      {"factors:\n  jobs: {}\n", ""},
  }));
  const TempDir directory;
  directory.write("old.db", read_text(get_source_dir() / "tests/fixtures/format-1.db"));
  Connection(directory / "old.db").execute("UPDATE study SET config = " + quote_sql(before));
  CHECK(DatabaseFile(directory / "old.db", Access::write)
            .connection()
            .query_text("SELECT config FROM study") == (after.empty() ? before : after));
}

}  // namespace
}  // namespace sonde::test
