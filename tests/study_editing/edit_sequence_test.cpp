#include <csignal>
#include <map>
#include <thread>

#include "sonde/stats/random.h"
#include "study_editing/fault_injection_study.h"

namespace sonde::test {
namespace {

/// Runs commands on a study, first killing each one twice if `killed` is set.
class KillableStudy : public FaultInjectionStudy {
 public:
  explicit KillableStudy(bool killed) : kills_commands_(killed) {}

  /// A step that `replays` may repeat stored runs, but must still not change them.
  void run_step(std::vector<std::string> tokens, bool replays = false) {
    replays_ = replays;
    tokens.insert(tokens.begin() + 1, "study.yaml");
    std::vector<std::string> line = tokens;
    line.insert(line.begin(), "sonde");
    for (int attempt = 0; kills_commands_ && attempt < 2; ++attempt) {
      const std::size_t before = calls().size();
      const std::size_t runs = tokens[0] == "run" ? attempt * (1 + random_.uniform_index(3)) : 0;
      Process command(line, {.directory = path()});
      REQUIRE(wait_until([&] { return calls().size() >= before + runs || !command.is_running(); }));
      std::this_thread::sleep_for(
          std::chrono::microseconds(random_.uniform_index(runs == 0 ? 40'000 : 3'000)));
      command.signal(SIGKILL);
      kills += command.wait().code == 128 + SIGKILL ? 1 : 0;
      check_nothing_lost_or_repeated(before);
    }
    const std::size_t before = calls().size();
    get_sonde_output(*this, tokens);
    check_nothing_lost_or_repeated(before);
  }

  int kills = 0;

 private:
  void check_nothing_lost_or_repeated(std::size_t first_call) {
    const std::vector<std::string> started_runs = calls();
    for (std::size_t i = first_call; i < started_runs.size() && !replays_; ++i)
      CHECK_FALSE(successful_runs_.contains(started_runs[i]));
    if (started_runs.empty() || !exists("study.db")) return;
    // The first two variables are x and y, whatever they are called by now.
    std::map<std::string, std::string> current;
    Connection sql(path() / "study.db");
    Statement row = sql.query(
        "SELECT run, seed || ' ' || quote(v1) || ' ' || quote(v2) FROM run_data WHERE status = "
        "'ok'");
    while (row.step()) current.emplace(row.text(0), row.text(1));
    CHECK(std::ranges::includes(current, successful_runs_));
    successful_runs_ = std::move(current);
  }

  bool kills_commands_;
  bool replays_ = false;
  Random random_{7};
  std::map<std::string, std::string> successful_runs_;
};

void run_edit_sequence(KillableStudy& study) {
  std::map<std::string, std::string> file{
      {"factors", "{x: {range: [0, 1]}}"},
      {"outputs", "[y]"},
      {"simulator",
       R"({command: [./sim.sh, "{run}", "{x}", "{seed}", "{k}"], parameters: {k: 2}})"}};
  const auto edit = [&](const std::map<std::string, std::string>& changes) {
    for (const auto& [key, value] : changes) file[key] = value;
    std::vector<std::string> sections;
    sections.reserve(file.size());
    for (const auto& [key, value] : file) sections.push_back(fmt::format("{}: {}", key, value));
    study.write_study(sections);
  };

  study.write("wild", "14");
  study.write("broken", "");
  edit({{"budget", "{runs: 24}"}});
  study.run_step({"run"});
  study.run_step({"discard", "1-2"});
  study.run_step({"discard", "--where", "y > 1e6"});
  study.run_step({"discard", "--undo", "2"});
  study.run_step({"run"});

  study.remove("broken");
  study.write("sim.sh", FaultInjectionStudy::kScript + std::string("# fixed\n"));
  study.run_step({"run"}, true);
  study.run_step({"retry"});
  study.run_step({"run"});

  edit({{"outputs", "[y, cost]"}, {"budget", "{runs: 28}"}});
  study.run_step({"run"});

  edit(
      {{"factors", "{x: {range: [0, 1]}, k: {range: [1, 3]}, mode: {levels: [a, b], was: a}}"},
       {"simulator", R"({command: [./sim.sh, "{run}", "{x}", "{seed}", "{k}", --mode, "{mode}"]})"},
       {"budget", "{runs: 32}"}});
  study.run_step({"run"});

  std::filesystem::rename(study / "sim.sh", study / "model.sh");
  edit({{"factors", "{gain: {range: [1, 3]}, place: {range: [0, 1]}, mode: {levels: [a, b]}}"},
        {"simulator",
         R"({command: [./model.sh, "{run}", "{place}", "{seed}", "{gain}", --mode, "{mode}"]})"},
        {"budget", "{runs: 36}"}});
  check_refused(study.attempt("run", {"--force"}), "contradict");
  study.run_step({"run", "--rename", "x=place", "--rename", "k=gain"});

  // A colleague's runs have the seeds that ours would get next.
  const FaultInjectionStudy colleague;
  colleague.write("model.sh", read_text(study / "model.sh"));
  colleague.write("study.yaml", read_text(study / "study.yaml"));
  colleague.sonde("run", {"--budget", "56", "--set",
                          "design={criterion: none, pilot: {points: 28, replications: 2}}"});
  colleague.sonde("discard", {"1-50"});
  study.run_step({"tell", (colleague / "study.db").string()});
  edit({{"budget", "{runs: 54}"}});
  study.run_step({"run"});
}

}  // namespace

TEST_CASE("a study loses and repeats no run across every kind of edit, with kills in between") {
  KillableStudy uninterrupted(false);
  KillableStudy killed(true);
  run_edit_sequence(uninterrupted);
  run_edit_sequence(killed);
  CHECK(killed.kills >= 8);
  CHECK(killed.runs() == uninterrupted.runs());
  CHECK(killed.predictions() == uninterrupted.predictions());

  const nlohmann::json status = killed.status();
  CHECK(status["runs"] == nlohmann::json{{"ok", 54}, {"failed", 0}, {"pending", 0}});
  CHECK(status["discarded"] == 2);
  CHECK(status["set_aside"] == 0);
  CHECK(status["versions"].size() == 2);
  const int retried = status["retried"][0]["runs"];
  CHECK(std::ssize(uninterrupted.calls()) == 54 + 2 - 6 + retried + 3);

  const Csv runs = killed.runs();
  CHECK(are_distinct(runs.column("seed")));
  for (std::size_t i = 0; i < runs.rows.size(); ++i) {
    if (runs.column("status")[i] != "ok") continue;
    const double x = runs.numbers("place")[i];
    const double noise = (std::fmod(runs.numbers("seed")[i], 1000) - 499.5) / 50000;
    CHECK(runs.numbers("y")[i] ==
          Approx(runs.numbers("gain")[i] * square(x - 0.8) + noise).margin(1e-12));
    CHECK(runs.numbers("cost")[i] == 10 + x);
  }
}

}  // namespace sonde::test
