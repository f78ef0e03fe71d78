// Whole default studies of a few of the corpus's simulators, against their brute-force truths and
// release 1.0.0's figures for the same seeds. bench/corpus/README.md has the method.
#include <cmath>

#include "sonde/model/fit/fit.h"
#include "sonde/sim/plugin.h"
#include "sonde/study/in_memory.h"
#include "sonde/table/table.h"
#include "support/catch.h"
#include "support/paths.h"

namespace sonde::test {
namespace {

constexpr int kSeeds = 5;

struct Metrics {
  double rmse = 0;
  double coverage = 0;
  double interval_score = 0;
};

double number(const Table& table, std::size_t row, std::string_view column) {
  return table.read_number(row, table.require_column(column)).value();
}

Point read_point(const Table& table, std::size_t row, const Space& space) {
  Point point;
  for (const Factor& factor : space.factors) {
    const std::string_view cell = table.cell(row, table.require_column(factor.name));
    point.push_back(
        factor.is_qualitative()
            ? static_cast<double>(std::ranges::find(factor.levels, cell) - factor.levels.begin())
            : number(table, row, factor.name));
  }
  return point;
}

Metrics measure_default_study(const std::string& name, const std::string& output) {
  const std::filesystem::path corpus = get_source_dir() / "bench/corpus";
  const std::vector<std::string> plugin{"simulator.plugin=" +
                                        (get_build_dir() / "corpus" / (name + ".so")).string()};
  StudyConfig config = load_study_config(corpus / "studies" / (name + ".yaml"), plugin);
  const PluginSimulator simulator(config.make_simulation("."));
  const Table truth = read_table(corpus / "truths" / (name + ".csv"));
  std::vector<Location> checks(truth.row_count());
  for (std::size_t i = 0; i < checks.size(); ++i) checks[i] = {read_point(truth, i, config.space)};

  Metrics mean;
  const double fraction = 1 / static_cast<double>(checks.size());
  for (config.seed = 1; config.seed <= kSeeds; ++config.seed) {
    const Snapshot study =
        run_in_memory(config, [&](const Run& run) { return simulator.run(run); });
    const std::vector<Prediction> predicted = study.models[0]->predict(checks);
    double squares = 0;
    for (std::size_t i = 0; i < checks.size(); ++i) {
      const Prediction& at = predicted[i];
      const double value = number(truth, i, output);
      const double miss = std::max({at.lower() - value, value - at.upper(), 0.0});
      squares += fraction * square(at.mean - value);
      mean.coverage += (miss == 0 ? fraction : 0) / kSeeds;
      mean.interval_score += fraction * (at.upper() - at.lower() + 40 * miss) / kSeeds;
    }
    mean.rmse += std::sqrt(squares) / kSeeds;
  }
  return mean;
}

Metrics read_released_metrics(const std::string& name) {
  const Table baseline = read_table(get_source_dir() / "bench/corpus/baseline.csv");
  Metrics mean;
  for (std::size_t row = 0; row < baseline.row_count(); ++row) {
    if (baseline.cell(row, 0) != name || number(baseline, row, "seed") > kSeeds) continue;
    mean.rmse += number(baseline, row, "rmse") / kSeeds;
    mean.interval_score += number(baseline, row, "interval_score") / kSeeds;
  }
  return mean;
}

}  // namespace

TEST_CASE("on simulators with a mechanism, the default's intervals hold and it beats 1.0.0") {
  const std::pair<const char*, const char*> simulators[] = {{"aloha", "backlog"},
                                                            {"catapult", "distance"},
                                                            {"congestion", "wait"},
                                                            {"ruin", "ruined"},
                                                            {"standby", "life"}};
  const double fraction = 1.0 / std::size(simulators);
  Metrics all{.rmse = 1, .interval_score = 1};
  for (const auto& [name, output] : simulators) {
    INFO(name);
    const Metrics now = measure_default_study(name, output);
    const Metrics then = read_released_metrics(name);
    // One study's coverage varies by up to 0.09, so this is three standard errors under 0.95.
    CHECK(now.coverage > 0.83);
    all.coverage += fraction * now.coverage;
    all.rmse *= std::pow(now.rmse / then.rmse, fraction);
    all.interval_score *= std::pow(now.interval_score / then.interval_score, fraction);
  }
  CHECK(all.coverage > 0.9);
  CHECK(all.rmse < 0.9);
  CHECK(all.interval_score < 0.85);
}

TEST_CASE("a shallow minimum beside a steep rise is resolved") {
  // 150 runs of a junction in SUMO, and the means of 20 more at each of four settings.
  const Table table = read_table(get_source_dir() / "tests/fixtures/junction-runs.csv");
  const StudyConfig config =
      load_study_config(get_source_dir() / "bench/corpus/studies/sumo-junction.yaml");
  std::vector<Run> runs(table.row_count());
  for (std::size_t i = 0; i < runs.size(); ++i) {
    runs[i] = {.point = read_point(table, i, config.space),
               .result = {RunStatus::ok, {{number(table, i, "timeLoss")}}}};
  }
  const std::vector<Location> at{
      {{15, 14, 0.11}}, {{21, 17, 0.11}}, {{28, 23, 0.11}}, {{60, 35, 0.11}}};
  const std::vector<double> truths{16.9, 18.2, 20.1, 27.9};
  const std::vector<Prediction> found =
      fit_model(config.space, make_dataset(config.space, runs, 0), {})->predict(at);
  double mean_squared_error = 0;
  for (std::size_t i = 0; i < at.size(); ++i) {
    CAPTURE(truths[i], found[i].mean, found[i].lower(), found[i].upper());
    CHECK(found[i].covers(truths[i]));
    mean_squared_error += std::pow(found[i].mean - truths[i], 2) / 4;
  }
  // The runs range from 17 to 529, and one run's noise here is about 1.
  CHECK(std::sqrt(mean_squared_error) < 2.5);
  CHECK(found[1].mean < found[3].mean - 3);
}

}  // namespace sonde::test
