// The bundled simulators against theory, and sonde-sim as a user calls it.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "sonde/base/text.h"
#include "sonde/sim/plugin.h"
#include "sonde/stats/distributions.h"
#include "sonde/stats/replications.h"
#include "support/catch.h"
#include "support/cli.h"

namespace sonde {
namespace {

using Inputs = std::vector<Parameter>;

Parameter make_input(const std::string& name, double value) {
  return {name, format_number(value), ValueKind::number};
}

/// Returns one result for each of the seeds 1 ... count.
std::vector<RunResult> run_plugin(const std::string& name, const Inputs& inputs,
                                  const OutputOptions& output, int count) {
  const SimulatorOptions options{.kind = SimulatorKind::plugin,
                                 .plugin = test::get_build_dir() / "plugins" / (name + ".so"),
                                 .parameters = inputs};
  const PluginSimulator simulator({.outputs = {output}, .fidelities = {{"", options}}});
  std::vector<RunResult> results;
  for (int seed = 1; seed <= count; ++seed) results.push_back(simulator.run({.seed = seed}));
  return results;
}

std::vector<Replicate> make_replicates(const std::string& name, const Inputs& inputs,
                                       const OutputOptions& output, int count) {
  std::vector<Replicate> replicates;
  for (const RunResult& result : run_plugin(name, inputs, output, count)) {
    if (result.status != RunStatus::ok) FAIL(result.cause << ": " << result.detail);
    replicates.push_back({.value = result.outputs[0].value, .weight = result.outputs[0].weight});
  }
  return replicates;
}

ReplicationSummary summarize_runs(const std::string& name, const Inputs& inputs,
                                  const OutputOptions& output, int count) {
  return summarize_replicates(make_replicates(name, inputs, output, count));
}

/// Within four standard errors, plus the uncertainty of `expected`.
auto approx_mean(const ReplicationSummary& summary, double expected, double reference_error = 0) {
  return Approx(expected).epsilon(0).margin(4 * std::sqrt(summary.variance / summary.count) +
                                            reference_error);
}

/// The Kolmogorov-Smirnov statistic, which exceeds 1.95 once in a thousand samples.
template <class Cdf>
double compute_ks_statistic(std::vector<Replicate> sample, Cdf cdf) {
  std::ranges::sort(sample, {}, &Replicate::value);
  const auto count = static_cast<double>(sample.size());
  double max_distance = 0;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    max_distance = std::max(max_distance, std::abs(cdf(sample[i].value) - (i + 0.5) / count));
  }
  return max_distance * std::sqrt(count);
}

TEST_CASE("mm1 has the mean wait of queueing theory") {
  const double rate = GENERATE(1.1, 1.5, 2.0);
  const auto steady = summarize_runs("mm1", {make_input("rate", rate)}, {"wait"}, 3000);
  CHECK(steady.mean == approx_mean(steady, 1 / (rate * (rate - 1))));

  const double load = 1 / rate;
  const auto warmed = summarize_runs(
      "mm1", {make_input("arrival_rate", load), {"start", "empty"}, make_input("warmup", 4000)},
      {"wait"}, 500);
  CHECK(warmed.mean == approx_mean(warmed, load / (1 - load)));

  const Inputs cycles{make_input("arrival_rate", load), make_input("cycles", 100)};
  const auto renewal = summarize_runs("mm1", cycles, {.name = "total_wait", .per = "served"}, 3000);
  CHECK(renewal.mean == approx_mean(renewal, load / (1 - load)));
  const auto served = summarize_runs("mm1", cycles, {"served"}, 3000);
  CHECK(served.mean == approx_mean(served, 100 / (1 - load)));
}

TEST_CASE("mm1 starts from the stationary distribution, or empty") {
  Inputs first{make_input("rate", 1.25), make_input("customers", 1)};
  auto waits = make_replicates("mm1", first, {"wait"}, 40'000);
  const auto idle = std::erase_if(waits, [](const Replicate& wait) { return wait.value == 0; });
  CHECK(idle / 40'000.0 == Approx(0.2).margin(0.008));
  CHECK(compute_ks_statistic(waits, [](double wait) { return 1 - std::exp(-0.25 * wait); }) < 1.95);

  first.push_back({"start", "empty"});
  CHECK(summarize_runs("mm1", first, {"wait"}, 10).mean == 0);
}

TEST_CASE("mm1's series has the run's mean, and the variance parameter of theory") {
  const Inputs inputs{make_input("arrival_rate", 0.5), make_input("customers", 2e6)};
  const OutputOptions series{.name = "wait", .series = SeriesOptions{.warmup = 0}};
  const Measurement wait = run_plugin("mm1", inputs, series, 1)[0].outputs.at(0);
  CHECK(wait.series_length == 2'000'000);
  CHECK(wait.value == Approx(summarize_runs("mm1", inputs, {"wait"}, 1).mean).epsilon(1e-9));
  // r (2 + 5r - 4r^2 + r^3) / (1 - r)^4 at load r (Daley 1968).
  CHECK(wait.variance * 2e6 == Approx(29).epsilon(0.15));
}

TEST_CASE("one seed keeps the queue and the inventory synchronised at nearby inputs") {
  const auto compute_correlation = [](const std::string& name, const Inputs& inputs,
                                      const Inputs& nearby_inputs, const std::string& output) {
    auto differences = make_replicates(name, inputs, {output}, 300);
    const double independent_variance = summarize_replicates(differences).variance;
    const auto others = make_replicates(name, nearby_inputs, {output}, 300);
    for (std::size_t i = 0; i < others.size(); ++i) differences[i].value -= others[i].value;
    return 1 - summarize_replicates(differences).variance / (2 * independent_variance);
  };
  CHECK(compute_correlation("mm1", {make_input("rate", 1.5)}, {make_input("rate", 1.55)}, "wait") >
        0.95);
  CHECK(compute_correlation("pad", {make_input("rate", 0.5)}, {make_input("rate", 0.52)}, "delay") >
        0.95);
  CHECK(compute_correlation("inventory", {make_input("reorder", 25), make_input("order_up_to", 62)},
                            {make_input("reorder", 27), make_input("order_up_to", 66)},
                            "cost") > 0.7);
}

TEST_CASE("the inventory has its published cost at (25, 62)") {
  const Inputs policy{make_input("reorder", 25), make_input("order_up_to", 62)};
  const auto cost = summarize_runs("inventory", policy, {"cost"}, 10'000);
  CHECK(cost.mean == approx_mean(cost, 118.08, 0.04));
  CHECK(std::sqrt(cost.variance) == Approx(3.3).margin(0.15));
  const auto holding = summarize_runs("inventory", policy, {"holding"}, 3000);
  CHECK(holding.mean == approx_mean(holding, 19.97, 0.02));
  const auto shortage = summarize_runs("inventory", policy, {"shortage"}, 3000);
  CHECK(shortage.mean == approx_mean(shortage, 8.76, 0.02));
}

TEST_CASE("the packet assembler has its known delays") {
  // With an instant line only the buffer delays: E[n (n - 1) / 2] / E[n] gaps, for packets of n.
  double size = 0;
  double pairs = 0;
  for (int buffered_count = 0; buffered_count < 32; ++buffered_count) {
    size += std::pow(0.98, buffered_count);
    pairs += buffered_count * std::pow(0.98, buffered_count);
  }
  const auto buffered =
      summarize_runs("pad", {make_input("rate", 0.5), make_input("capacity", 1e9)}, {"delay"}, 300);
  CHECK(buffered.mean == approx_mean(buffered, pairs / size / 0.5));

  // From an independent simulation, character by character.
  const auto [rate, mean, sd] = GENERATE(
      table<double, double, double>({{0.5, 31.99, 0.30}, {0.7, 25.26, 0.26}, {0.9, 25.42, 1.12}}));
  const auto delay = summarize_runs("pad", {make_input("rate", rate)}, {"delay"}, 400);
  CHECK(delay.mean == approx_mean(delay, mean, 0.06 * sd));
  CHECK(std::sqrt(delay.variance) == Approx(sd).epsilon(0.2));
}

TEST_CASE("the test functions have their means and noises") {
  struct ReferenceCase {
    std::string name;
    Inputs inputs;
    double mean;
    double sd;
  };
  const ReferenceCase reference = GENERATE(values<ReferenceCase>({
      {"coin", {make_input("x", 0.2)}, -0.6, std::sqrt(0.32)},
      {"coin", {make_input("x", 1)}, 1, 0},
      {"forrester", {make_input("x", 0.757249)}, -6.02074, 0.101037},
      {"branin", {make_input("a", std::numbers::pi), make_input("b", 2.275)}, 0.397887, 1.0397887},
      {"branin", {make_input("a", -5), make_input("b", 0)}, 308.129096, 31.8129},
      {"hartmann6",
       {make_input("x1", 0.20169), make_input("x2", 0.150011), make_input("x3", 0.476874),
        make_input("x4", 0.275332), make_input("x5", 0.311652), make_input("x6", 0.6573)},
       -3.32237,
       0.714474},
      {"cosines", {make_input("x", 1 / 3.4), {"z", "1"}}, -5, 1},
      {"cosines", {make_input("x", 2 / 3.5), {"z", "2"}, make_input("variance", 25)}, -5, 5},
      {"cosines", {make_input("x", 2.5 / 3.6), {"z", "3"}}, 0, 1},
      {"quadratic", {make_input("x", 1.9)}, 3.61, std::sqrt(0.083)},
      {"quadratic", {make_input("x", 2), make_input("ratio", 100)}, 4, std::sqrt(8.3)},
      {"quartic", {make_input("x", 10)}, -10.429, 0},
  }));
  CAPTURE(reference.name, reference.mean);
  const auto summary = summarize_runs(reference.name, reference.inputs, {"y"}, 4000);
  CHECK(summary.mean == approx_mean(summary, reference.mean, 1e-9));
  CHECK(std::sqrt(summary.variance) == Approx(reference.sd).epsilon(0.05));
  if (reference.name != "coin") {
    Inputs exact = reference.inputs;
    exact.push_back(make_input("noise", 0));
    CHECK(summarize_runs(reference.name, exact, {"y"}, 1).mean ==
          Approx(reference.mean).margin(1e-5));
  }
}

TEST_CASE("noise is normal across consecutive seeds") {
  const auto draws =
      make_replicates("cosines", {make_input("x", 0.5 / 3.4), {"z", "1"}}, {"y"}, 40'000);
  CHECK(compute_ks_statistic(draws, normal_cdf) < 1.95);
  double lagged = 0;
  for (std::size_t i = 1; i < draws.size(); ++i) lagged += draws[i].value * draws[i - 1].value;
  CHECK(std::abs(lagged) < 4 * std::sqrt(40'000));
}

test::Outcome run_sonde_sim(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), "sonde-sim");
  return test::Process(arguments).wait();
}

TEST_CASE("sonde-sim prints the plugin's outputs") {
  const double wait = make_replicates("mm1", {make_input("rate", 1.5)}, {"wait"}, 3)[2].value;
  const auto outcome = run_sonde_sim({"mm1", "--rate", "1.5", "--seed", "3"});
  CHECK(outcome.code == 0);
  CHECK(outcome.out.starts_with("{\"wait\": " + format_number(wait) + ", "));
  CHECK(run_sonde_sim({test::get_build_dir() / "plugins/mm1.so", "--seed=3", "--rate=1.5"}).out ==
        outcome.out);
  CHECK(run_sonde_sim({"mm1", "--arrival-rate", "0.5", "--start", "empty", "--customers", "1",
                       "--series", "wait"})
            .out == "{\"wait\": [0], \"total_wait\": 0, \"served\": 1}\n");
  CHECK(run_sonde_sim({"quadratic", "--x", "-3", "--noise", "0"}).out == "{\"y\": 9}\n");
}

TEST_CASE("sonde-sim lists every simulator, and finds them where they are installed") {
  const std::string help = run_sonde_sim({"--help"}).out;
  for (const auto& file :
       std::filesystem::directory_iterator(test::get_source_dir() / "plugins/simulators")) {
    CHECK_THAT(help, test::has("\n" + file.path().stem().string() + ": "));
  }
  CHECK_THAT(run_sonde_sim({"mm1", "--help"}).out, test::has("(default 1000)"));

  const test::TempDir prefix;
  std::filesystem::create_directories(prefix / "bin");
  std::filesystem::copy(test::get_build_dir() / "sonde-sim", prefix / "bin");
  const auto plugins = (prefix / "bin" / SONDE_INSTALLED_PLUGINS).lexically_normal();
  std::filesystem::create_directories(plugins);
  std::filesystem::copy(test::get_build_dir() / "plugins/coin.so", plugins);
  CHECK(test::Process({prefix / "bin/sonde-sim", "coin", "--x", "1"}).wait().out == "{\"y\": 1}\n");
}

TEST_CASE("sonde-sim reports invalid arguments") {
  const auto [arguments, code, message] =
      GENERATE(table<std::vector<std::string>, int, std::string>({
          {{}, 2, "name a simulator"},
          {{"mm2"}, 2, "there is no simulator 'mm2'"},
          {{"mm1", "--rat", "2"}, 2, "there is no input --rat; there are: --rate"},
          {{"mm1", "--rate"}, 2, "--rate needs a value"},
          {{"mm1", "1.5"}, 2, "write --INPUT VALUE"},
          {{"mm1", "--rate", "2", "--seed", "0"}, 2, "--seed must be"},
          {{"branin", "--a", "1"}, 2, "--b is required"},
          {{"mm1", "--rate", "fast"}, 1, "rate must be a number, not 'fast'"},
          {{"mm1", "--rate", "0.9"}, 1, "rate above arrival_rate"},
          {{"mm1", "--rate", "2", "--customers", "1.5"}, 1, "customers must be a whole number"},
          {{"mm1", "--rate", "2", "--start", "cold"}, 1, "one of steady, empty"},
          {{"coin", "--x", "0.5", "--series", "y"}, 1, "gives no series 'y'"},
      }));
  const auto outcome = run_sonde_sim(arguments);
  CHECK(outcome.code == code);
  CHECK(outcome.out.empty());
  CHECK_THAT(outcome.err, test::has(message));
}

}  // namespace
}  // namespace sonde
