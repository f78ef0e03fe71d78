#include <fmt/format.h>

#include <ctime>
#include <numbers>
#include <numeric>

#include "benchmarks.h"
#include "sonde/model/propagation/propagator.h"
#include "sonde/stats/distributions.h"
#include "sonde/study/in_memory.h"

namespace sonde::bench {
namespace {

/// Failure is g < 0.
struct LimitState {
  std::string name;
  int runs;
  /// Each factor's keys.
  std::vector<std::string> factors;
  double (*g)(const Point&);
  /// NaN to find it from kBruteForceRuns runs.
  double probability = kNaN;
  double noise_sd = 0;
};

constexpr std::size_t kBruteForceRuns = 1 << 21;

std::string make_distribution(const char* kind, double mean, double sd) {
  return fmt::format("distribution: {}, mean: {}, sd: {}", kind, mean, sd);
}

std::string make_normal(double mean, double sd) { return make_distribution("normal", mean, sd); }

double evaluate_four_branch(const Point& x) {
  return std::min(3 + 0.1 * square(x[0] - x[1]) - std::abs(x[0] + x[1]) / std::numbers::sqrt2,
                  6 / std::numbers::sqrt2 - std::abs(x[0] - x[1]));
}

double evaluate_oscillator(const Point& x) {
  const double stiffness = x[1] + x[2];
  return 3 * x[3] -
         std::abs(2 * x[4] / stiffness * std::sin(x[5] / 2 * std::sqrt(stiffness / x[0])));
}

double evaluate_rastrigin(const Point& x) {
  double g = 10;
  for (const double value : x) g -= square(value) - 5 * std::cos(2 * std::numbers::pi * value);
  return g;
}

double evaluate_shaft(const Point& x) {
  return x[0] - 32 / (std::numbers::pi * std::pow(x[1], 3)) * std::hypot(x[2] * x[3] / 4, x[4]);
}

std::vector<LimitState> list_limit_states() {
  const std::vector plane(2, make_normal(0, 1));
  return {
      {"oscillator",
       60,
       {make_normal(1, 0.05), make_normal(1, 0.1), make_normal(0.1, 0.01), make_normal(0.5, 0.05),
        make_normal(1, 0.2), make_normal(1, 0.2)},
       evaluate_oscillator,
       2.860e-2},
      {"rp28",
       60,
       {make_normal(78064, 11710), make_normal(0.0104, 0.00156)},
       [](const Point& x) { return x[0] * x[1] - 146.14; },
       1.45329e-7},
      {"shaft",
       60,
       {"distribution: uniform, range: [70, 80]", make_normal(39, 0.1),
        make_distribution("gumbel", 1500, 350), make_normal(400, 0.1), make_normal(250000, 35000)},
       evaluate_shaft},
      {"four-branch", 150, plane, evaluate_four_branch, 4.45733e-3},
      {"two-sided", 150, std::vector(4, make_normal(0, 1)),
       [](const Point& x) {
         return std::min(4 - (x[0] + x[1] + x[2] + x[3]) / 2,
                         2 * (4.2 + (x[0] + x[1] + x[2] + x[3]) / 2));
       },
       normal_cdf(-4) + normal_cdf(-4.2)},
      {"hidden-region", 150, plane,
       [](const Point& x) { return std::min(8 - square(x[0]) - x[1], 6 - x[0] / 5 - x[1]); }},
      {"rp54", 250, std::vector(20, make_distribution("gamma", 1, 1)),
       [](const Point& x) { return std::reduce(x.begin(), x.end()) - 8.951; }, 9.90603e-4},
      {"lognormal-product", 250, std::vector(24, make_distribution("lognormal", 1, 0.1)),
       [](const Point& x) { return 5 - std::reduce(x.begin(), x.end(), 1.0, std::multiplies()); },
       normal_cdf(-(std::log(5) + 12 * std::log(1.01)) / std::sqrt(24 * std::log(1.01)))},
      {"noisy-four-branch", 1000, plane, evaluate_four_branch, 9.690e-3, 0.5},
      {"rastrigin", 150, plane, evaluate_rastrigin, 7.298e-2}};
}

StudyConfig make_config(const LimitState& problem, int seed, const BenchmarkOptions& options) {
  std::string text = "factors:\n";
  for (std::size_t j = 0; j < problem.factors.size(); ++j)
    text += fmt::format("  x{}: {{{}}}\n", j + 1, problem.factors[j]);
  text += fmt::format(
      "outputs: {{g: {{}}, fails: {{probability: g < 0}}}}\ngoal: {{estimate: fails}}\n"
      "budget: {{runs: {}}}\nseed: {}\n",
      problem.runs, seed);
  return parse_study_config(text, problem.name, ".", options.settings);
}

double find_probability(const LimitState& problem, const Space& space) {
  if (!std::isnan(problem.probability)) return problem.probability;
  const std::vector<Point> points = InputDistribution(space).draw_points(kBruteForceRuns, 0);
  return static_cast<double>(
             std::ranges::count_if(points, [&](const Point& x) { return problem.g(x) < 0; })) /
         kBruteForceRuns;
}

}  // namespace

void measure_failure_probabilities(const BenchmarkOptions& options) {
  for (const LimitState& problem : list_limit_states()) {
    if (!options.includes(problem.name)) continue;
    const double truth = find_probability(problem, make_config(problem, 1, options).space);
    std::vector<double> errors;
    int covered_count = 0;
    for (int seed = options.first_seed; seed <= options.last_seed; ++seed) {
      const std::clock_t start = std::clock();
      const Snapshot study =
          run_in_memory(make_config(problem, seed, options), [&](const Run& run) {
            const double noise = problem.noise_sd * Random(run.seed).normal();
            return RunResult{RunStatus::ok, {{problem.g(run.point) + noise}}};
          });
      const Space& space = study.config.space;
      const Prediction estimate = propagate(space, InputDistribution(space), *study.models[1]);
      errors.push_back(std::abs(estimate.mean / truth - 1));
      covered_count += estimate.covers(truth) ? 1 : 0;
      fmt::print("  {} seed {}: {:+.1f}% ({:+.1f}% to {:+.1f}%), {} runs, {:.1f} s\n", problem.name,
                 seed, 100 * (estimate.mean / truth - 1), 100 * (estimate.lower() / truth - 1),
                 100 * (estimate.upper() / truth - 1), study.runs.size(),
                 static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
    }
    fmt::print("{} ({:.4g}): median error {:.1f}%, 90th percentile {:.1f}%, covered {} of {}\n",
               problem.name, truth, 100 * compute_quantile(errors, 0.5),
               100 * compute_quantile(errors, 0.9), covered_count, errors.size());
  }
}

}  // namespace sonde::bench
