#include "sonde/config/study_config.h"
#include "sonde/yaml/node.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde {
namespace {

using test::has;
using Tokens = std::vector<std::string>;

const std::string kSmallStudy = R"(factors:
  rate: {range: [1, 2]}
  rule: {levels: [a, b]}
outputs: [wait]
)";

StudyConfig parse_test_study(const std::string& text, const Tokens& overrides = {}) {
  return parse_study_config(text, "s.yaml", ".", overrides);
}

StudyConfig parse_small_study(const std::string& more, const Tokens& overrides = {}) {
  return parse_test_study(kSmallStudy + more, overrides);
}

StudyConfig parse_factor_study(const std::string& entry) {
  return parse_test_study("outputs: [y]\nfactors:\n  " + entry + "\n");
}

StudyConfig load_every_key_study() {
  return load_study_config(test::get_source_dir() / "tests/config/every_key.yaml");
}

TEST_CASE("factors and outputs reach their options, also through the stored text") {
  const StudyConfig config =
      GENERATE(load_every_key_study(), parse_test_study(load_every_key_study().text));
  CHECK(config.name == "shop");
  CHECK(config.seed == 7);
  const std::vector<Factor>& factors = config.space.factors;
  CHECK(config.factor_names() == Tokens{"rate", "servers", "price", "leak", "rule", "size"});
  CHECK((factors[0].lower == 1.1 && factors[0].upper == 2));
  CHECK(factors[1].kind == FactorKind::integer);
  CHECK(factors[2].step == 0.25);
  CHECK((factors[3].log_scale && factors[3].lower == 1e-9));
  CHECK(factors[4].groups == std::vector{0, 1, 0});
  CHECK(factors[5].ordered);
  CHECK(config.space.allows({1.5, 1, 5, 1e-5, 0, 0}));
  CHECK_FALSE(config.space.allows({1.4, 1, 5, 1e-5, 0, 0}));
  CHECK_FALSE(config.space.allows({1.5, 1, 5, 1e-5, 2, 0}));
  CHECK(config.outputs[0].per == "orders");
  CHECK(config.outputs[1].se == "yield_se");
  CHECK(config.outputs[2].pattern == R"(tpd\s*=\s*(\S+))");
  CHECK(config.outputs[2].file == "out.log");
  const SeriesOptions series = config.outputs[3].series.value();
  CHECK((series.warmup == 2000 && series.batch == 10000 &&
         series.estimator == SeriesEstimator::ocvm));
}

TEST_CASE("each fidelity overrides the simulator's keys") {
  const StudyConfig config = load_every_key_study();
  REQUIRE(config.space.fidelity_count == 3);
  const SimulatorOptions& own = config.fidelities[0].simulator;
  CHECK((own.kind == SimulatorKind::worker && own.templates.empty() && own.timeout_seconds == 600));
  CHECK(own.parameters.size() == 2);
  const SimulatorOptions& shared = config.fidelities[1].simulator;
  CHECK(shared.command == Tokens{"./sim", "--rate", "{rate}", "two words", "{customers}"});
  CHECK(shared.parameters[0].text == "5000");
  CHECK(shared.parameters[1].text == "1.5");
  CHECK((shared.protocol == Protocol::dakota_json && !shared.dakota_seed && shared.own_folder));
  CHECK((shared.keep_folders == KeepFolders::all && shared.retries == 1));
  CHECK(config.fidelities[2].simulator.timeout_seconds == 0.3);
  CHECK(config.fidelities[2].simulator.templates == Tokens{"circuit.cir"});
  CHECK(config.fidelities[2].cost == 55);
}

TEST_CASE("policy, model and executor keys reach their options") {
  const StudyConfig config = load_every_key_study();
  const PolicyOptions& policy = config.policy;
  CHECK((policy.budget.runs == 500 && policy.budget.cost == 2000 && policy.budget.points == 90));
  CHECK(policy.budget.seconds == 8 * 3600);
  CHECK((policy.stop.rmse_by_output.at(3) == 0.01 && policy.stop.relative_rmse == 0.05));
  REQUIRE(policy.goal->objective());
  CHECK(policy.goal->objective()->sense == Sense::minimize);
  const std::vector<Constraint>& bounds = policy.goal->objective()->subject_to;
  REQUIRE(bounds.size() == 3);
  CHECK((bounds[0].output == 3 && bounds[0].is_upper_bound && bounds[0].bound == 25));
  CHECK((bounds[1].output == 1 && !bounds[1].is_upper_bound && bounds[1].bound == 0.5));
  CHECK((bounds[2].output == 1 && bounds[2].is_upper_bound && bounds[2].bound == 3));
  const DesignOptions& design = policy.design;
  CHECK((design.pilot.kind == DesignKind::sobol && design.pilot.points == 10 &&
         design.pilot.replications == 5));
  CHECK((design.criterion == Criterion::variance && design.allocation == Allocation::precision));
  CHECK((design.batch == 12 && design.batch_points == 3 && design.replications == 2));
  CHECK((design.candidates == CandidateKind::midpoints && design.resamples == 20));
  CHECK((design.precision.relative == 0.1 && design.precision.confidence == 0.9));
  CHECK((design.precision.min_replications == 4 && design.precision.max_replications == 40));
  CHECK(design.common_random_numbers);
  const ModelOptions& model = config.model;
  CHECK((model.kind == ModelKind::sck && model.kernel == KernelKind::matern32));
  CHECK((model.noise == NoiseKind::pooled && model.qualitative == QualitativeKind::uc));
  CHECK((model.lengthscales == LengthscaleSearch::stepwise &&
         model.fidelity_fit == FidelityFit::stepwise && model.levels == LevelScales::shared));
  CHECK(model.approximation == Approximation::exact);
  CHECK(model.basis.at(1).value({1.5, 1, 5, 1e-5, 0, 0}) == 1);
  const ExecutorOptions& executor = config.executor;
  CHECK((executor.kind == ExecutorKind::slurm && executor.jobs == 4 && executor.async));
  CHECK((executor.runs_per_task == 5 && executor.max_array_size == 100));
  CHECK(executor.options == Tokens{"--partition=short"});

  const FixedHyperparameters fixed =
      parse_factor_study(
          "x: {range: [0, 1]}\nmodel: {kind: sk, kernel: power_exponential, fixed: "
          "{variance: 2, power: 1.5, lengthscales: {x: 0.3}}}")
          .model.fixed;
  CHECK((fixed.variance == 2 && fixed.power == 1.5 && fixed.lengthscales.at("x") == 0.3));
}

TEST_CASE("levels and parameters stay as typed") {
  const StudyConfig typed =
      parse_factor_study(R"x(z: {levels: [no, 007, 1.0, 1, null, ~, True, 1e3, "$(touch x)",
      'it''s; "x"', " a ", "a\nb", é, "-", "a: b", '\n']}
simulator:
  plugin: p
  parameters: {a: 1e6, b: 007, c: 1.50, d: "5", e: TRUE, f: no, g: 9007199254740993, h: .5})x");
  const StudyConfig config = GENERATE(false, true) ? parse_test_study(typed.text) : typed;
  CHECK(config.space.factors[0].levels == Tokens{"no", "007", "1.0", "1", "null", "~", "True",
                                                 "1e3", "$(touch x)", "it's; \"x\"", " a ", "a\nb",
                                                 "é", "-", "a: b", "\\n"});
  using enum ValueKind;
  CHECK(config.fidelities[0].simulator.parameters ==
        std::vector<Parameter>{{"a", "1000000", number, true},
                               {"b", "007", text},
                               {"c", "1.50", number, true},
                               {"d", "5", text},
                               {"e", "true", boolean},
                               {"f", "no", text},
                               {"g", "9007199254740993", number},
                               {"h", "0.5", number, true}});
}

TEST_CASE("an error reports its line, its key and a hint") {
  const auto [more, location, hint] = GENERATE(table<std::string, std::string, std::string>({
      {"bugdet: {runs: 5}", "s.yaml:5: bugdet", "did you mean 'budget'"},
      {"budget:\n  cost: 2\n  rnus: 5", "s.yaml:7: budget.rnus", "did you mean 'runs'"},
      {"budget: {runs: many}", ":5: budget.runs", "a whole number"},
      {"budget: {runs: 2.5}", "budget.runs", "a whole number"},
      {"budget: {runs: 0}", "budget.runs", "at least 1"},
      {"budget: {runs: 1e30}", "budget.runs", "from 1 to"},
      {"budget: {runs: 1,000}", ":5: budget", "no commas"},
      {"budget: {runs:5}", ":5: budget", "a colon and a space"},
      {"budget: 500", ":5: budget", "as in {runs: 500}"},
      {"budget: {time: 10ms}", "budget.time", "s, m, h or d"},
      {"model: {kernel: gausian}", "model.kernel", "did you mean 'gaussian'"},
      {"model: {fixed: {lengthscales: {rte: 1}}}", "lengthscales.rte", "did you mean 'rate'"},
      {"simulator:\n  command: [a, '{rte}']", ":6: simulator.command", "did you mean {rate}"},
      {"simulator:\n  command: [a, {rate}]", ":6: simulator.command.1", "\"{rate}\""},
      {"simulator:\n  command: [a, --x={rate}]", "s.yaml:6", "quotes"},
      {"simulator: {command: a, plugin: b}", "simulator.plugin", "only one of"},
      {"simulator: {plugin: a, parameters: {rate: 1}}", "simulator.parameters", "a factor"},
      {"simulator: {plugin: \"C:\\sim\"}", "s.yaml:5", "single quotes"},
      {"simulator: {plugin: “a”}", "s.yaml:5", "curly quotes"},
      {"name: \"open\nseed: 2\n", "s.yaml:5", "never closed"},
      {"restrictions:\n  - rate > 1\n  - rte > 1", ":7: restrictions.1", "did you mean rate"},
      {"restrictions: [rate > 5]", ":5: restrictions", "rate > 5"},
      {"restrictions: [max(rate, 1) < 2]", ":5: restrictions.0", "in quotes"},
      {"goal: {minimize: wiat}", "goal.minimize", "did you mean 'wait'"},
      {"goal: {contour: wait}", ":5: goal", "'level' is missing"},
      {"goal: {minimize: wait, subject_to: [rate <= 2]}", "goal.subject_to.0", "`restrictions`"},
      {"goal: {minimize: wait, maximize: wait}", "goal.maximize", "an objective already"},
      {"goal: {minimize: []}", "goal.minimize", "name an output"},
      {"goal: {match: {wiat: 1}}", "goal.match.wiat", "did you mean 'wait'"},
      {"goal: {match: [wait]}", "goal.match", "{wait: 120}"},
      {"goal: {match: {wait: [1, 2]}}", "goal.match.wait", "{value: 120, sd: 5}"},
      {"goal: {match: {wait: {sd: 1}}}", "goal.match.wait", "'value' is missing"},
      {"goal: {match: {wait: {value: 1, sd: -1}}}", "goal.match.wait.sd", "negative"},
      {"goal: {match: {wait: 1}, subject_to: [wait < 2]}", "goal.subject_to", "needs `minimize`"},
      {"goal: {minimize: wait, contour: wait}", "goal.contour",
       "only one of minimize, maximize, contour, match and estimate"},
      {"goal: {minimize: wait, level: 1}", "goal.level", "goes with `contour`"},
      {"goal: {contour: wait, level: 1, subject_to: wait < 2}", "goal.subject_to", "needs"},
      {"goal: {subject_to: [wait <= 2]}", "goal.subject_to", "needs `minimize`"},
      {"fidelities: [{name: a, cost: 2}, {name: b, cost: 1}]", "fidelities.1.cost",
       "cheapest first"},
      {"fidelities: [a, a]", "fidelities.1", "duplicate"},
      {"fidelities: [a, {name: b, simulator: {plugin: p}}]", "fidelities.1", "only some"},
      {"seed: 1\nseed: 2", "s.yaml:6", "already given on line 5"},
      {"budget:\n\truns: 5", "s.yaml:6", "tab"},
      {"budget:\n\u00A0\u00A0runs: 5", "s.yaml:6", "no-break space"},
      {"budget: {runs: 5\nseed: 1\n", "s.yaml:5", "brackets"},
      {"---\nseed: 2", "s.yaml:6", "second document"},
  }));
  CHECK_THROWS_WITH(parse_small_study(more), has(location) && has(hint));
}

TEST_CASE("an invalid factor or output is rejected") {
  const auto [entry, hint] = GENERATE(table<std::string, std::string>({
      {"x: {range: [2, 1]}", "lower end first: [1, 2]"},
      {"x: {range: [1,5, 2]}", "two numbers"},
      {"x: {range: [0, .inf]}", "a number"},
      {"x: {range: [-1e308, 1e308]}", "too wide"},
      {"x: {range: [0, 1], scale: log}", "above 0"},
      {"x: {range: [0.5, 3], type: integer}", "whole ends"},
      {"x: {range: [0, 1], step: 2}", "larger than the range"},
      {"x: {range: [0, 1], ordered: true}", "only for a factor with `levels`"},
      {"x: {range: [0, 1], levels: [a]}", "exactly one"},
      {"x: [0, 1]", "{range: [0, 1]}"},
      {"x: {levels: []}", "list of levels"},
      {"x: {levels: [a, a]}", "duplicate level"},
      {"x: {levels: [a, b], groups: [[a], [a]]}", "in a group already"},
      {"seed: {range: [0, 1]}", "reserved"},
      {"Batch: {range: [0, 1]}", "reserved"},
      {"run_dir: {range: [0, 1]}", "reserved"},
  }));
  CHECK_THROWS_WITH(parse_factor_study(entry), has("s.yaml:3: factors.") && has(hint));
}

TEST_CASE("names that would share a column are refused") {
  CHECK_THROWS_WITH(parse_factor_study("y: {range: [0, 1]}"), has("name of a factor too"));
  CHECK_THROWS_WITH(parse_factor_study("y_mean: {range: [0, 1]}"), has("`predict` writes"));
  CHECK_THROWS_WITH(parse_small_study("", {"outputs=[status]"}), has("reserved"));
  CHECK_THROWS_WITH(parse_small_study("", {"outputs=[a, a]"}), has("duplicate output"));
  CHECK_THROWS_WITH(parse_small_study("", {"outputs=a, b"}), has("brackets: [a, b]"));
  CHECK(parse_factor_study("s: {range: [0, 1]}\n  S: {range: [0, 1]}").space.size() == 2);
}

TEST_CASE("what is not a study says so") {
  for (const char* text : {"", "# nothing\n", "x,y\n1,2\n", "[1]", ","}) {
    CHECK_THROWS_WITH(parse_test_study(text), has("s.yaml"));
  }
  CHECK_THROWS_WITH(parse_test_study("outputs: [y]"), has("one factor or more"));
}

TEST_CASE("--set overrides any key") {
  const StudyConfig config = parse_small_study(
      "simulator: {command: a}\nfidelities: [{name: lo, cost: 1}, {name: hi, cost: 9}]",
      {"model.kernel=gaussian", "factors.rate.range=[0, 5]", "fidelities.hi.cost=20",
       "fidelities.0.cost=2", "outputs.wait.se=spread", "simulator.command=null",
       "simulator.plugin=mm1", "budget={runs: 1_000}", "design.batch=auto"});
  CHECK(config.model.kernel == KernelKind::gaussian);
  CHECK(config.space.factors[0].upper == 5);
  CHECK((config.fidelities[0].cost == 2 && config.fidelities[1].cost == 20));
  CHECK(config.outputs[0].se == "spread");
  CHECK(config.fidelities[0].simulator.plugin == "mm1");
  CHECK(parse_test_study(config.text).policy.budget.runs == 1000);
  CHECK_THROWS_WITH(parse_small_study("", {"model.kernl=x"}),
                    has("--set model.kernl=x") && has("'kernel'"));
  CHECK_THROWS_WITH(parse_small_study("", {"modle.kernel=x"}),
                    has("--set modle.kernel=x") && has("'model'"));
  CHECK_THROWS_WITH(parse_small_study("", {"seed"}), has("KEY=VALUE"));
  CHECK_THROWS_WITH(parse_small_study("", {"=1"}), has("not a key"));
  CHECK_THROWS_WITH(parse_small_study("", {"outputs.7.se=a"}), has("position"));
}

TEST_CASE("a study file may be in any usual encoding") {
  const test::TempDir directory;
  const std::string latin = "factors:\r\n  x: {levels: [caf\xE9, null]}\r\noutputs: [y]\r\n";
  std::string wide = "\xFF\xFE";
  for (const char c : latin) wide += {c, '\0'};
  const std::string marked =
      "\xEF\xBB\xBF"
      "factors:\n  x: {levels: [café, null]}\noutputs: [y]\n";
  const StudyConfig config =
      load_study_config(directory.write("my.yaml", Tokens{latin, wide, marked}[GENERATE(0, 1, 2)]));
  CHECK(config.space.factors[0].levels == Tokens{"café", "null"});
  CHECK(parse_test_study(config.text).name == "my");
}

TEST_CASE("aliases work, and their expansion is bounded") {
  const StudyConfig config =
      parse_factor_study("a: &unit {range: [0, 4]}\n  b: *unit\n  c: {<<: *unit, step: 2}");
  CHECK(config.space.factors[1].upper == 4);
  CHECK(config.space.factors[2].value_count() == 3);

  std::string bomb = "a0: &a0 [x]\n";
  for (int i = 1; i < 20; ++i) {
    const std::string alias = "*a" + std::to_string(i - 1);
    bomb += "a" + std::to_string(i) + ": &a" + std::to_string(i) + " [" + alias;
    for (int copy = 0; copy < 9; ++copy) bomb += ", " + alias;
    bomb += "]\n";
  }
  CHECK_THROWS_WITH(parse_yaml(bomb, "s"), has("aliases expanded"));
  CHECK_THROWS_WITH(parse_yaml("&a [*a]", "s"), has("its own anchor"));
  CHECK_THROWS_WITH(parse_yaml(std::string(40, '[') + std::string(40, ']'), "s"), has("32 levels"));
  CHECK_THROWS_WITH(parse_yaml(std::string(500'000, '['), "s"), has("32 levels"));
}

TEST_CASE("too many factors or levels are refused") {
  std::string factors = "x: {range: [0, 1]}";
  for (std::size_t i = 0; i < kMaxFactors; ++i)
    factors += "\n  x" + std::to_string(i) + ": {range: [0, 1]}";
  CHECK_THROWS_WITH(parse_factor_study(factors), has("201 factors are more than the limit of 200"));
  std::string levels = "a";
  for (std::size_t i = 0; i < kMaxLevels; ++i) levels += ", " + std::to_string(i);
  CHECK_THROWS_WITH(parse_factor_study("x: {levels: [" + levels + "]}"), has("limit of 1000"));
}

TEST_CASE("a pilot file is checked, and then kept inside the stored text") {
  const test::TempDir directory;
  const auto study = directory.write(
      "s.yaml", kSmallStudy + "design: {pilot: {file: p.csv}}\nfidelities: [lo, hi]");
  directory.write("p.csv", "Rule;rate;replications;fidelity\nb;1,5;3;hi\na;2;;\n");
  const std::string stored = load_study_config(study).text;
  directory.write("p.csv", "rule,rate\na,1\nb,2.5\n");
  CHECK_THROWS_WITH(load_study_config(study), has("design.pilot.file") && has("line 3, column 2"));

  const std::vector<ListedPoint> listed = parse_test_study(stored).policy.design.pilot.listed;
  REQUIRE(listed.size() == 2);
  CHECK(
      (listed[0].point == Point{1.5, 1} && listed[0].replications == 3 && listed[0].fidelity == 1));
  CHECK((listed[1].point == Point{2, 0} && !listed[1].replications && !listed[1].fidelity));
}

TEST_CASE("only semantic changes are reported") {
  const std::string base =
      "simulator: {command: [a, b], parameters: {n: 1.5, m: 1}}\n"
      "fidelities: [{name: lo, parameters: {m: 2}}, {name: hi}]\n";
  const auto changed = [&](const Tokens& overrides) {
    Tokens keys;
    for (const SemanticChange& change :
         find_semantic_changes(parse_small_study(base), parse_small_study(base, overrides))) {
      keys.push_back(change.key);
    }
    return keys;
  };
  CHECK(changed({"budget.runs=9", "simulator.timeout=1", "factors.rate.range=[0, 9]",
                 "factors.rule.levels=[c, b, a]", "model.kernel=gaussian", "simulator.command=a b",
                 "simulator.parameters.n=1.50", "fidelities.lo.cost=3", "executor.jobs=2"})
            .empty());
  CHECK(changed({"seed=2"}) == Tokens{"seed"});
  CHECK(changed({"factors.new={range: [0, 1]}"}) == Tokens{"factors"});
  CHECK(changed({"factors.rule.levels=[a]"}) == Tokens{"factors.rule.levels"});
  CHECK(changed({"factors.rate={levels: [1, 2]}"}) == Tokens{"factors.rate"});
  CHECK(changed({"outputs=[wait, cost]"}).empty());
  CHECK(changed({"outputs=[cost]"}) == Tokens{"outputs"});
  CHECK(changed({"outputs.wait.pattern=(.*)"}) == Tokens{"outputs.wait.pattern"});
  CHECK(changed({"simulator.command=[a b]"}) == Tokens{"simulator.command"});
  CHECK(changed({"simulator.parameters.n=2"}) == Tokens{"simulator.parameters.n"});
  CHECK(changed({"simulator.parameters.m=3"}) == Tokens{"fidelities.hi.parameters.m"});
  CHECK(changed({"fidelities.lo.name=low"}) == Tokens{"fidelities"});
  CHECK(find_semantic_changes(parse_small_study(""), parse_small_study("simulator: {plugin: mm1}"))
            .empty());
}

}  // namespace
}  // namespace sonde
