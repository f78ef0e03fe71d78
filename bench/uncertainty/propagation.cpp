#include <fmt/format.h>

#include <ctime>
#include <numeric>

#include "benchmarks.h"
#include "sonde/goals/propagation_answer.h"
#include "sonde/model/propagation/propagator.h"
#include "sonde/sim/plugin.h"
#include "sonde/study/in_memory.h"

namespace sonde::bench {
namespace {

constexpr double kLevel = 0.95;

/// Each factor is normal, with a fifth of its range as the sd, and truncated to that range.
StudyConfig load_corpus_study(const std::string& name, std::vector<std::string> settings) {
  const std::string file = fmt::format("{}/{}.yaml", SONDE_CORPUS_STUDIES, name);
  settings.push_back(fmt::format("simulator.plugin={}/{}.so", SONDE_CORPUS_PLUGINS, name));
  for (const Factor& factor : load_study_config(file).space.factors) {
    settings.push_back(
        fmt::format("factors.{}={{distribution: normal, mean: {}, sd: {}, range: [{}, {}]}}",
                    factor.name, std::lerp(factor.lower, factor.upper, 0.45),
                    (factor.upper - factor.lower) / 5, factor.lower, factor.upper));
  }
  return load_study_config(file, settings);
}

struct Score {
  double truth = 0;
  /// Root mean squared errors with as many runs as a study has.
  double monte_carlo_error = 0;
  double noise_error = 0;
  std::vector<double> errors;
  int covered_count = 0;

  void add(const Prediction& estimate) {
    errors.push_back(estimate.mean - truth);
    covered_count += estimate.covers(truth) ? 1 : 0;
  }
  std::string describe() const {
    const double rmse = std::sqrt(
        std::inner_product(errors.begin(), errors.end(), errors.begin(), 0.0) / std::ssize(errors));
    return fmt::format("{:.2f} of Monte Carlo's error, {:.2f} of the allowed, covered {} of {}",
                       rmse / monte_carlo_error,
                       rmse / std::max(monte_carlo_error / 3, 1.3 * noise_error), covered_count,
                       errors.size());
  }
};

/// For the mean and the quantile. Two runs at each point separate the noise from the inputs.
std::pair<Score, Score> compute_truths(const StudyConfig& config,
                                       const PluginSimulator& simulator) {
  constexpr std::size_t kPointCount = 65536;
  std::vector<double> values;
  for (const Point& point : InputDistribution(config.space).draw_points(kPointCount, 0)) {
    for (int replication = 1; replication <= 2; ++replication) {
      const Run run{.point = point, .replication = replication, .seed = std::ssize(values) + 1};
      values.push_back(simulator.run(run).outputs.at(0).value);
    }
  }
  const auto make_score = [&](double truth, const std::function<double(double)>& influence) {
    double total = 0;
    double noise = 0;
    for (std::size_t i = 0; i < values.size(); i += 2) {
      total += square(influence(values[i]));
      noise += square(influence(values[i]) - influence(values[i + 1])) / 2;
    }
    const double count = kPointCount * static_cast<double>(*config.policy.budget.runs);
    return Score{truth, std::sqrt(total / count), std::sqrt(noise / count)};
  };
  const double mean = std::reduce(values.begin(), values.end()) / std::ssize(values);
  const double quantile = compute_quantile(values, kLevel);
  const double sparsity =
      (compute_quantile(values, kLevel + 0.01) - compute_quantile(values, kLevel - 0.01)) / 0.02;
  return {make_score(mean, [&](double value) { return value - mean; }),
          make_score(quantile,
                     [&](double value) { return sparsity * (kLevel - (value <= quantile)); })};
}

double get_cpu_seconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

}  // namespace

void measure_propagation(const BenchmarkOptions& options) {
  for (const std::string name :
       {"catapult", "loanbook", "reinsurance", "shielding", "microgrid", "crop"}) {
    if (!options.includes(name)) continue;
    StudyConfig config = load_corpus_study(name, options.settings);
    const PluginSimulator simulator(config.make_simulation("."));
    auto [mean, quantile] = compute_truths(config, simulator);
    const double start = get_cpu_seconds();
    for (config.seed = options.first_seed; config.seed <= options.last_seed; ++config.seed) {
      const Snapshot study =
          run_in_memory(config, [&](const Run& run) { return simulator.run(run); });
      const InputDistribution inputs(config.space);
      Propagator propagator(config.space, inputs, make_estimand(*study.models[0]));
      const Prediction estimates[] = {propagator.estimate(),
                                      propagator.estimate(Estimand::Kind::quantile, kLevel)};
      mean.add(estimates[0]);
      quantile.add(estimates[1]);
      fmt::print("  {} seed {}: mean {:+.2f} (se {:.2f}), quantile {:+.2f} (se {:.2f})\n", name,
                 config.seed, mean.errors.back() / mean.monte_carlo_error,
                 estimates[0].se() / mean.monte_carlo_error,
                 quantile.errors.back() / quantile.monte_carlo_error,
                 estimates[1].se() / quantile.monte_carlo_error);
    }
    fmt::print("{} mean: {}\n{} quantile: {}; {:.0f} s\n", name, mean.describe(), name,
               quantile.describe(), get_cpu_seconds() - start);
  }
}

void measure_propagation_time(const BenchmarkOptions& options) {
  std::vector<std::string> settings = {"budget.runs=500", "design.criterion=none",
                                       "design.pilot={points: 500, replications: 1, kind: sobol}",
                                       "outputs={diesel: {}, high: {probability: diesel > 300}}"};
  settings.insert(settings.end(), options.settings.begin(), options.settings.end());
  StudyConfig config = load_corpus_study("microgrid", settings);
  const PluginSimulator simulator(config.make_simulation("."));
  for (config.seed = options.first_seed; config.seed <= options.last_seed; ++config.seed) {
    const double start = get_cpu_seconds();
    const Snapshot study =
        run_in_memory(config, [&](const Run& run) { return simulator.run(run); });
    const double fitted = get_cpu_seconds();
    const Document document = make_propagation_document(
        study.make_context(), config.get_visible_output_names(), std::vector<std::size_t>{0, 1},
        complete_setting(config.space, {}));
    fmt::print("{}seed {}: fit {:.2f} s, propagate {:.2f} fits\n",
               render_text_table(document.sections[0].table), config.seed, fitted - start,
               (get_cpu_seconds() - fitted) / (fitted - start));
  }
}

}  // namespace sonde::bench
