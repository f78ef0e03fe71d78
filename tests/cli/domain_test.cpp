// An output's `type` and `range`, and outputs of extreme size.
#include "cli/study_directory.h"
#include "sonde/stats/random.h"
#include "sonde/store/sqlite.h"

namespace sonde::test {
namespace {

using nlohmann::json;

/// Two runs at each of 20 points, of `scale` times a curve that lies between 1 and 3.
std::string make_curve_table(double scale) {
  Random random(1);
  std::string table = "x,y\n";
  for (int i = 0; i < 40; ++i) {
    const double x = (i % 20) / 19.0;
    table += fmt::format("{},{}\n", x, scale * (2 + std::sin(5 * x) + 0.05 * random.normal()));
  }
  return table;
}

std::int64_t count_in_view(const StudyDirectory& directory, const std::string& rows) {
  return Connection(directory / "study.db").query_integer("SELECT count(*) FROM " + rows);
}

TEST_CASE("a range that is added fails stored runs, and taking it away brings them back") {
  const StudyDirectory directory;
  directory.sonde("run");
  const Csv runs = directory.runs();
  const std::string predictions = directory.predictions();
  const int high = std::ranges::count_if(runs.numbers("y"), [](double y) { return y > 0.5; });
  REQUIRE(high > 0);

  directory.write_study({"outputs: {y: {range: [-.inf, 0.5]}}"});
  for (const bool stored : {false, true}) {
    if (stored) directory.sonde("run");
    CHECK(directory.count("failed") == high);
    CHECK(directory.status()["failures"][0]["cause"] ==
          "output y is outside its range, -inf to 0.5");
    CHECK(std::ranges::count(directory.runs().column("status"), "failed") == high);
    CHECK(std::ranges::max(Csv(directory.predictions()).numbers("y_upper")) <= 0.5);
  }
  CHECK(count_in_view(directory, "failures WHERE cause LIKE '%outside its range%'") == high);
  CHECK(count_in_view(directory, "runs WHERE status = 'failed' AND y IS NULL") == high);

  directory.write_study();
  directory.sonde("run");
  CHECK(directory.runs() == runs);
  // The new fit has no warm start, so it is close to the old one but not equal.
  const Csv before(predictions);
  const Csv after(directory.predictions());
  for (std::size_t i = 0; i < before.rows.size(); ++i) {
    CHECK(after.numbers("y_mean")[i] ==
          Approx(before.numbers("y_mean")[i]).margin(before.numbers("y_se")[i]));
  }
  CHECK(count_in_view(directory, "failures") == 0);
  CHECK(directory.calls().size() == 40);
}

TEST_CASE("a run outside the range fails as it arrives, and its value is kept") {
  const StudyDirectory directory;
  directory.write_study({"outputs: {y: {range: [-1, 0.8]}}"});
  CHECK_THAT(directory.attempt("run").err, has("output y is outside its range, -1 to 0.8"));
  CHECK(directory.count("failed") > 0);
  directory.write_study();
  CHECK(directory.count("ok") == 40);

  directory.write_study({"outputs: {y: {type: binary}}"});
  CHECK_THAT(directory.attempt("check").err, has("output y is not 0 or 1"));
}

TEST_CASE("a failure code in a table is a failed run, however often it is told") {
  const StudyDirectory directory;
  directory.write_study({"outputs: {y: {type: count}}"});
  directory.write("told.csv", "x,seed,y\n0,1,3\n0.2,2,-1\n0.4,3,4\n0.6,4,2.5\n0.8,5,7\n1,6,9\n");
  CHECK_THAT(directory.attempt("tell", {"told.csv"}).err,
             has("2 runs failed: output y is not a count"));
  CHECK_THAT(directory.sonde("tell", {"told.csv"}), has("skipped 6"));
  CHECK(directory.count("failed") == 2);
  CHECK(std::ranges::count(directory.runs().column("status"), "failed") == 2);

  get_sonde_output(directory, {"fit", "told.csv", "--outputs", "y", "--db", "table.db", "--set",
                               "outputs.y.range=[0, .inf]"});
  CHECK(json::parse(
            get_sonde_output(directory, {"status", "table.db", "--json"}))["runs"]["failed"] == 1);
}

TEST_CASE("a bad range or type is refused with its line and a hint") {
  const StudyDirectory directory;
  const auto [options, words] = GENERATE(table<std::string, std::string>({
      {"range: 0", "such as [0, 1]"},
      {"range: [1, 0]", "below the second"},
      {"range: [0, null]", "write .inf"},
      {"range: [0, .nan]", "number"},
      {"type: binry", "binary"},
      {"type: binary, range: [2, 5]", "fewer than two values"},
      {"type: count, per: n", "remove `type`"},
  }));
  directory.write_study({"outputs: {y: {" + options + "}}"});
  const Outcome outcome = directory.attempt("run");
  check_refused(outcome, words);
  CHECK_THAT(outcome.err, has("study.yaml:1: outputs.y."));
}

TEST_CASE("a study of an output near 1e200 or 1e-200 finds its optimum") {
  const double scale = GENERATE(1e200, 1e-200);
  const StudyDirectory directory;
  directory.write("sim.sh",
                  fmt::format("#!/bin/sh\necho $2 $3 | awk '{{ print {} * (1 + ($1 - 0.3) ^ "
                              "2 + ($2 % 1000 - 499.5) / 50000) }}'\n",
                              scale));
  directory.write_study({"goal: {minimize: y}"});
  directory.sonde("run");
  const json best = json::parse(directory.sonde("optimum", {"--json"}));
  CHECK(best["factors"]["x"].get<double>() == Approx(0.3).margin(0.05));
  CHECK(best["outputs"]["y"]["mean"].get<double>() / scale == Approx(1).margin(0.01));
  CHECK(best["outputs"]["y"]["se"].get<double>() / scale == Approx(0.003).margin(0.0025));
}

TEST_CASE("every command answers for outputs near 1e200 and 1e-200 as for ordinary ones") {
  const double scale = GENERATE(1e200, 1e-200);
  const TempDir directory;
  const auto answers = [&](const std::string& name, double size) {
    const std::string db = name + ".db";
    directory.write(name + ".csv", make_curve_table(size));
    get_sonde_output(directory,
                     {"fit", name + ".csv", "--outputs", "y", "--db", db, "--set",
                      "model={kind: sk, kernel: gaussian}", "--set",
                      fmt::format("goal={{maximize: y, subject_to: ['y <= {}']}}", 2.5 * size)});
    std::vector<double> found;
    for (const char* variance : {"plugin", "jackknife"}) {
      const Csv predicted(
          get_sonde_output(directory, {"predict", db, "--grid", "3", "--variance", variance}));
      for (const char* column : {"y_mean", "y_se", "y_lower", "y_upper", "y_noise_sd"}) {
        found.push_back(predicted.numbers(column)[1] / size);
      }
    }
    const auto ask = [&](const char* command) {
      return json::parse(get_sonde_output(directory, {command, db, "--json"}));
    };
    const json validated = ask("validate")["outputs"]["y"];
    const json sensitivity = ask("sensitivity")["outputs"]["y"];
    const json optimum = ask("optimum");
    for (const json& value :
         {ask("status")["outputs"]["y"]["rmse"], validated["rmse"], validated["noise_rmse"],
          sensitivity["sd"], sensitivity["main_effects"]["x"]["se"][3],
          optimum["outputs"]["y"]["mean"]}) {
      found.push_back(value.get<double>() / size);
    }
    found.insert(found.end(), {validated["r2"], sensitivity["noise_share"], optimum["feasible"]});
    get_sonde_output(directory, {"report", db, "-o", name + ".html"});
    return found;
  };
  const std::vector<double> ordinary = answers("ordinary", 1);
  const std::vector<double> extreme = answers("extreme", scale);
  for (std::size_t i = 0; i < ordinary.size(); ++i) {
    CAPTURE(i);
    CHECK(extreme[i] == Approx(ordinary[i]).epsilon(0.01));
  }
}

}  // namespace
}  // namespace sonde::test
