// Derived outputs, through the commands.
#include "cli/study_directory.h"
#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"

namespace sonde::test {
namespace {

using nlohmann::json;

/// The simulator's noise is uniform within 0.1 of x^2.
const std::string kDerivedOutputs =
    R"(outputs: {y: {}, top: {quantile: 0.9, of: y}, spread: {sd: y},
  high: {probability: "y > 0.25"}, net: {formula: "2 * y - x"}})";

/// Two outputs that share their noise, at two levels. `scatter` turns a normal score into noise.
std::string make_paired_table(int rows, std::uint64_t seed,
                              const std::function<double(double)>& scatter) {
  Random random(seed);
  std::string table = "x,rule,a,b\n";
  for (int i = 0; i < rows; ++i) {
    const double x = (i / 2 % 25) / 24.0;
    const double score = random.normal();
    table +=
        fmt::format("{},{},{},{}\n", x, i % 2 == 0 ? "p" : "q",
                    5 * x + (1 + i % 2) * scatter(score), -0.8 * score + 0.6 * random.normal());
  }
  return table;
}

TEST_CASE("derived outputs are added to a finished study, which is otherwise unchanged") {
  const StudyDirectory directory;
  directory.write_study({"budget: {runs: 100}"});
  directory.sonde("run");
  const Csv before(directory.predictions());
  const Csv by_flag(
      directory.sonde("predict", {"--grid", "9", "--set", "outputs.top={quantile: 0.9, of: y}"}));

  directory.write_study({"budget: {runs: 100}", kDerivedOutputs});
  const std::string unstored = directory.predictions();
  directory.sonde("run");
  CHECK(directory.calls().size() == 100);
  CHECK(directory.predictions() == unstored);
  const Csv after(unstored);
  CHECK(after.column("y_upper") == before.column("y_upper"));
  CHECK(after.column("top_upper") == by_flag.column("top_upper"));
  CHECK(after.numbers("top_mean")[4] == Approx(0.25 + 0.08).margin(0.03));
  CHECK(after.numbers("spread_mean")[4] == Approx(0.1 / std::sqrt(3)).epsilon(0.25));
  CHECK(after.numbers("high_mean")[4] == Approx(0.5).margin(0.2));
  CHECK(after.numbers("high_upper")[0] < 0.1);
  CHECK(after.numbers("net_mean")[8] == Approx(1).margin(0.1));

  const json validated = json::parse(directory.sonde("validate", {"--json"}))["outputs"];
  const json indices = json::parse(directory.sonde("sensitivity", {"--json"}))["outputs"];
  for (const char* name : {"top", "spread", "high", "net"}) {
    CHECK(validated[name]["distribution"]["holds"] == true);
    CHECK(indices[name]["total"].contains("x"));
    CHECK(directory.status()["outputs"][name]["rmse"] > 0);
    CHECK(directory.status()["outputs"][name]["missing"] == 0);
  }
  CHECK_THAT(directory.sonde("report", {"-o", "-"}),
             has("90% of runs") && has("The value that y stays below in 90% of runs.") &&
                 has("The probability that a run has y &gt;"));
}

TEST_CASE("a factor is minimized subject to a probability, and a kill changes no run") {
  const std::vector<std::string> sections{"budget: {runs: 80}", kDerivedOutputs,
                                          R"(goal: {minimize: x, subject_to: ["high >= 0.8"]})"};
  const StudyDirectory whole;
  whole.write_study(sections);
  whole.sonde("run");
  const double min = std::sqrt(0.25 + 0.06);
  const double found = json::parse(whole.sonde("optimum", {"--json"}))["factors"]["x"];
  CHECK(found > min - 0.01);
  CHECK(found < min + 0.05);
  CHECK_THAT(whole.predictions(), !has("x_mean"));
  CHECK(std::ranges::count_if(whole.runs().numbers("x"),
                              [=](double x) { return std::abs(x - min) < 0.1; }) > 40);

  const StudyDirectory killed;
  killed.write_study(sections);
  killed.write("hang_from", "40");
  {
    const Process process = killed.start();
    REQUIRE(wait_until([&] { return killed.exists("hanging"); }));
  }
  killed.remove("hang_from");
  killed.sonde("run");
  CHECK(killed.runs() == whole.runs());
}

TEST_CASE("quantiles and draws of a new run follow the runs, and keep the outputs' correlation") {
  const TempDir dir;
  dir.write("runs.csv", make_paired_table(400, 1, std::identity()));
  dir.write("at.csv", "x,rule\n0.5,q\n");
  get_sonde_output(dir,
                   {"fit", "runs.csv", "--outputs", "a,b", "--db", "t.db", "--set",
                    "outputs.sum={formula: a + b}", "--set", "outputs.a90={quantile: 0.9, of: a}"});
  const Csv quantiles(
      get_sonde_output(dir, {"predict", "t.db", "--at", "at.csv", "--quantiles", "0.1,0.90"}));
  CHECK(quantiles.numbers("a_q0.1")[0] == Approx(2.5 + 2 * normal_quantile(0.1)).margin(0.6));
  CHECK(quantiles.numbers("a_q0.9")[0] > quantiles.numbers("a90_mean")[0]);

  const Csv draws(get_sonde_output(dir, {"predict", "t.db", "--at", "at.csv", "--draws", "2000"}));
  CHECK(draws.header == std::vector<std::string>{"x", "rule", "replication", "a", "b", "sum"});
  const std::vector<double> a = draws.numbers("a");
  const std::vector<double> b = draws.numbers("b");
  REQUIRE(a.size() == 2000);
  CHECK(draws.numbers("sum")[7] == Approx(a[7] + b[7]));
  const double ninetieth = quantiles.numbers("a_q0.9")[0];
  CHECK(std::ranges::count_if(a, [=](double run) { return run > ninetieth; }) ==
        Approx(200).margin(45));
  double covariance = 0;
  for (std::size_t i = 0; i < a.size(); ++i) covariance += (a[i] - 2.5) * b[i] / 2000;
  CHECK(covariance == Approx(-1.6).margin(0.35));
  CHECK_THAT(run_sonde(dir, {"predict", "t.db", "--at", "at.csv", "--quantiles", "0.9999"}).err,
             has("beyond what 400 runs can show"));

  // The same mean and variance, but another shape.
  dir.write("same.csv", make_paired_table(1000, 2, std::identity()));
  dir.write("other.csv",
            make_paired_table(1000, 2, [](double z) { return z < -1 ? -2.3 : 0.434; }));
  const auto tested = [&](const char* file) {
    return json::parse(
        get_sonde_output(dir, {"validate", "t.db", "--test", file, "--json"}))["outputs"];
  };
  CHECK(tested("same.csv")["a90"]["distribution"]["holds"] == true);
  const json other = tested("other.csv");
  CHECK(other["a"]["distribution"]["holds"] == false);
  CHECK(other["a90"]["trust"] == "overconfident");
}

TEST_CASE("check and status say how many runs a stated probability needs") {
  const StudyDirectory directory;
  directory.write_study(
      {"budget: {runs: 20}",
       R"(outputs: {y: {}, low: {quantile: 0.01, of: y}, high: {probability: "y > 2"}})",
       R"(goal: {maximize: x, subject_to: ["high <= 0.001"]})"});
  CHECK_THAT(directory.sonde("check"),
             has("high <= 0.001 needs about 3000 runs") && has("the budget is only 20 runs"));
  directory.sonde("run");
  CHECK_THAT(directory.sonde("status"), has("needs about 300 runs"));
  CHECK(directory.status()["required_runs"] == json({{"low", 300}, {"high <= 0.001", 3000}}));
  const json answer = json::parse(directory.sonde("optimum", {"--json"}));
  CHECK(answer["feasible"] < 0.975);
  CHECK(answer["validation"]["high"]["trust"] != "good");
}

TEST_CASE("a setting is not called feasible from a thin fitted tail") {
  const TempDir dir;
  get_sonde_output(
      dir, {"fit", (get_source_dir() / "tests/fixtures/hedging-runs.csv").string(), "--outputs",
            "loss", "--db", "t.db", "--set", R"(outputs.over8={probability: "loss > 8"})", "--set",
            "outputs.q99={quantile: 0.99, of: loss}"});
  // By 300,000 runs at each, these have the probabilities 0.0049 and 0.0026, and the quantiles 6.54
  // and 5.94.
  dir.write("at.csv", "interval,volatility\n21,0.175\n21,0.325\n");
  const Csv predicted(get_sonde_output(dir, {"predict", "t.db", "--at", "at.csv"}));
  CHECK(predicted.numbers("over8_upper")[0] > 0.0049);
  CHECK(predicted.numbers("over8_upper")[1] > 0.0026);
  CHECK(predicted.numbers("q99_upper")[0] > 6.54);
  CHECK(predicted.numbers("q99_upper")[1] > 5.94);
  const json answer = json::parse(
      get_sonde_output(dir, {"optimum", "t.db", "--json", "--set",
                             R"(goal={maximize: interval, subject_to: ["over8 <= 0.001"]})"}));
  CHECK((answer["feasible"] < 0.97 || answer["factors"]["interval"] < 6));
}

TEST_CASE("a parameter that is changed for reading alone is said to be no what-if") {
  const StudyDirectory directory;
  directory.write_study(
      {"budget: {runs: 12}",
       R"(simulator: {command: [./sim.sh, "{run}", "{x}", "{seed}"], parameters: {load: 1}})"});
  directory.sonde("run");
  CHECK(directory.attempt("export").err.empty());
  const Outcome changed =
      directory.attempt("predict", {"--grid", "2", "--set", "simulator.parameters.load=2"});
  CHECK(changed.code == 0);
  CHECK_THAT(changed.err, has("simulator.parameters.load was 1, is now 2") && has("the old value"));
}

TEST_CASE("a derived output that makes no sense is refused with its location and a hint") {
  const StudyDirectory directory;
  const auto refused = [&](const std::string& outputs, const std::string& words) {
    directory.write_study({"outputs: {y: {}, " + outputs + "}"});
    const Outcome outcome = directory.attempt("run");
    check_refused(outcome, words);
    CHECK_THAT(outcome.err, has("outputs.d"));
  };
  refused("d: {quantile: 95, of: y}", "write 0.95");
  refused("d: {quantile: 0, of: y}", "between 0 and 1");
  refused("d: {quantile: 0.5}", "of: wait");
  refused("d: {sd: z}", "did you mean");
  refused("d: {sd: y, range: [0, 1]}", "takes no `range`");
  refused("d: {probability: y}", "not a condition");
  refused("c: {formula: d + 1}, d: {formula: 2 * c}", "c -> d -> c");
  refused("c: {sd: y}, d: {formula: 2 * c}", "a single run has no value");
  refused("d: {formula: sqrt(x - 0.5)}", "undefined at x");
  CHECK(directory.calls().empty());

  refused("d: {probability: log(y - 0.3) > 0}", "undefined for run");
  const std::size_t made = directory.calls().size();
  CHECK(directory.runs().rows.size() == made);
  directory.write_study({"outputs: {y: {}, d: {probability: y > 1.3}}"});
  directory.sonde("run");
  CHECK(directory.calls().size() == 40);
}

}  // namespace
}  // namespace sonde::test
