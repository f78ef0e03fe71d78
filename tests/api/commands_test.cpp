// The commands through the library, compared with the program's output.
#include <sonde/sonde.h>

#include <cmath>
#include <sstream>

#include "support/catch.h"
#include "support/cli.h"

namespace sonde {
namespace {

using test::has;
using Words = std::vector<std::string>;

constexpr const char* kQueue =
    "{factors: {rate: {range: [1.5, 2]}}, outputs: [wait], simulator: {plugin: mm1}, "
    "goal: {minimize: wait}, budget: {runs: 30}}";
constexpr const char* kUnsimulated =
    "{factors: {x: {range: [0, 1]}, rule: {levels: [a, b]}}, outputs: [y], budget: {runs: 24}}";

double bowl(const Row& run) {
  return std::pow(run.at("x").number() - 0.3, 2) + (run.at("rule").text() == "a" ? 1 : 0);
}

std::string join_notes(const Result& result) {
  std::string text;
  for (const std::string& note : result.notes()) text += note + "\n";
  return text;
}

TEST_CASE("each form of a result is what the program prints") {
  const test::TempDir directory;
  const Study study(directory.write("s.yaml", kQueue));
  const Result checked = study.check();
  CHECK_THAT(checked.text(), has("is valid") && has("Runs repeat exactly"));
  CHECK(checked.data()["follows_seed"].boolean());
  CHECK(checked.data()["trials"][0]["outputs"]["wait"].number() > 0);
  CHECK(study.run({{"budget", 25}}).data()["runs"]["ok"].number() == 25);

  const auto printed = [&](Words words) {
    words.insert(words.begin() + 1, "s.yaml");
    return test::get_sonde_output(directory, words);
  };
  const std::map<std::string, Result> results{{"status", study.status()},
                                              {"optimum", study.optimum()},
                                              {"validate", study.validate()},
                                              {"sensitivity", study.sensitivity()}};
  for (const auto& result : results) {
    CHECK(result.second.text() == printed({result.first}));
    CHECK(result.second.data().json() == printed({result.first, "--json"}));
  }
  CHECK(results.at("validate").csv() == printed({"validate", "--residuals"}));
  CHECK(results.at("sensitivity").csv() == printed({"sensitivity", "--effects"}));
  CHECK(study.predict({{"grid", 5}}).csv() == printed({"predict", "--grid", "5"}));
  CHECK(study.runs({{"details", true}}).csv() == printed({"export", "--details"}));
  CHECK(study.runs({{"details", false}}).csv() == printed({"export"}));
  CHECK(study.optimum({{"maximize", "wait"}, {"caution", 1.5}}).data().json() ==
        printed({"optimum", "--maximize", "wait", "--caution", "1.5", "--json"}));
  CHECK(study.propagate({{"given", "rate=1.5"}}).data().json() ==
        printed({"propagate", "--given", "rate=1.5", "--json"}));
  const std::string match = "goal={match: {wait: 2}}";
  const Result fitting = study.calibrate({{"set", match}, {"samples", 3}});
  CHECK(fitting.csv() == printed({"calibrate", "--set", match, "--samples", "3"}));
  CHECK(fitting.data().json() == printed({"calibrate", "--set", match, "--json"}));
  CHECK(test::read_text(study.report().data()["file"].text()) == printed({"report", "-o", "-"}));
}

TEST_CASE("a study is driven by asking and telling rows") {
  const test::TempDir directory;
  const Study study(directory.write("s.yaml", kUnsimulated), {"goal={minimize: y}"},
                    directory / "own.db");
  CHECK(study.ask().columns() == Words{"run", "x", "rule", "fidelity", "replication", "seed"});
  std::vector<Row> last;
  for (std::vector<Row> runs; !(runs = study.ask().rows()).empty(); last = runs) {
    for (Row& run : runs) run["y"] = bowl(run);
    CHECK(study.tell(runs).data()["told"]["completed"].number() == runs.size());
  }
  CHECK(study.ask().data()["stopped"].text() == "budget");
  CHECK_THAT(join_notes(study.ask()), has("No further runs"));
  CHECK(study.tell(last).data()["told"]["repeated"].number() == last.size());
  CHECK(study.runs().rows().size() == 24);
  CHECK_FALSE(std::filesystem::exists(directory / "s.db"));

  const Data best = study.optimum().data()["factors"];
  CHECK(best.keys() == Words{"x", "rule"});
  CHECK(best["rule"].text() == "b");
  CHECK(best["x"].number() == Approx(0.3).margin(0.05));

  const Row point{{"x", 0.4}, {"rule", "a"}};
  const Row predicted = study.predict_at({point}).rows().at(0);
  CHECK(predicted.at("rule").text() == "a");
  CHECK(predicted.at("y_mean").number() ==
        Metamodel::open(directory / "own.db").predict("y", point).mean);
  CHECK(study.validate_on(last).data()["method"].text() == "test");
}

TEST_CASE("a database is made from rows or from a file, and takes more") {
  const test::TempDir directory;
  std::vector<Row> runs;
  runs.reserve(24);
  for (int i = 0; i < 24; ++i) {
    runs.push_back(
        {{"x", i / 23.0}, {"rule", i % 2 == 0 ? "0" : "1"}, {"lane", i % 3}, {"y", std::sin(i)}});
  }
  const Study from_rows(directory / "rows.db");
  CHECK_THAT(join_notes(from_rows.fit(runs, {"y"}, {{"qualitative", "lane"}})),
             has("rule: qualitative") && has("lane: qualitative"));
  CHECK_THROWS_AS(from_rows.fit(runs, {"y"}), Error);

  const Study from_file(directory / "file.db");
  from_file.fit_file(directory.write("t.csv", "x;y\n0;1\n1;2,5\n2;3\n3;4\n"), {"y"},
                     {{"decimal", ","}});
  const Data told = from_file.tell_file(directory.write("more.csv", "x,y\n1.5,2\n0.5,\n")).data();
  CHECK(told["told"]["added"].number() == 2);
  CHECK(told["runs"]["failed"].number() == 1);
  CHECK(std::isnan(from_file.runs().rows().back().at("y").number()));
}

TEST_CASE("the library has every command of the program") {
  const test::TempDir directory;
  std::istringstream help(test::get_sonde_output(directory, {"--help"}));
  int found = 0;
  for (std::string line; std::getline(help, line);) {
    if (!line.starts_with("  ") || line[2] == ' ' || line[2] == '-') continue;
    const std::string name = line.substr(2, line.find(' ', 2) - 2);
    if (name == "sonde") continue;  // An example.
    if (name == "man" || name == "completion") continue;
    CHECK_THROWS_WITH(command(name, {"a", "b", "c"}), has("usage: sonde " + name));
    ++found;
  }
  CHECK(found >= 15);

  CHECK(command("schema").data().contains("properties"));
  Study(directory / "new.yaml").init({{"force", true}});
  CHECK(test::read_text(directory / "new.yaml") == command("init", {"-"}).text());
  const Result compared = command(
      "experiment", {(test::get_source_dir() / "configs/papers/yin-quadratic.yaml").string()},
      {{"repeats", 2}, {"jobs", 1}, {"out", (directory / "results").string()}});
  CHECK(compared.data().json() == test::read_text(directory / "results/results.json"));
}

TEST_CASE("a mistake in a call, or in reading its data, is a sonde::Error") {
  const test::TempDir directory;
  const Study study(directory.write("s.yaml", kQueue));
  CHECK_THROWS_AS(study.optimum(), Error);
  CHECK_THROWS_WITH(command("optimise"), has("did you mean `sonde optimum`"));
  CHECK_THROWS_WITH(study.ask({{"run", 3}}), has("the nearest is --runs"));
  CHECK_THROWS_WITH(study.ask({{"runs", 1}, {"runs", 2}}), has("more than once"));
  CHECK_THROWS_WITH(study.ask({{"runs", "many"}}), has("a whole number"));
  CHECK_THROWS_WITH(study.ask({{"force", "yes"}}), has("is a switch"));
  CHECK_THROWS_WITH(study.predict({{"grid", 3}, {"variance", "exact"}}), has("is one of"));
  CHECK_THROWS_AS(study.tell({}), Error);
  CHECK_THROWS_WITH(study.tell({Row{{"rate", "fast"}, {"wait", 1}}}), has("rows: line 2"));
  const Study failing(directory / "s.yaml",
                      {"simulator={command: [sh, -c, 'echo oops >&2; exit 1']}"});
  CHECK_THROWS_WITH(failing.check(), has("the trial run failed") && has("oops"));

  CHECK(study.ask({{"runs", 2}}).rows().size() == 2);
  const Data status = study.status().data();
  CHECK(status["stopped"].is_null());
  CHECK(status["outputs"]["wait"]["rmse"].is_null());
  CHECK(std::isnan(status["budget"]["cost"].number()));
  CHECK(status["failures"].size() == 0);
  CHECK_FALSE(status["name"].contains("name"));
  CHECK_THROWS_WITH(status["runs"]["good"], has("data.runs has no key 'good'; it has: ok"));
  CHECK_THROWS_WITH(status["name"].number(), has("data.name is not a number"));
  CHECK_THROWS_AS(status["failures"][0], Error);
  CHECK_THROWS_AS(status[0], Error);
}

}  // namespace
}  // namespace sonde
