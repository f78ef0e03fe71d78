#include "benchmarks.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <numbers>
#include <queue>

#include "sonde/base/parallel.h"
#include "sonde/optimize/optimum.h"
#include "sonde/policy/failures/failure_region.h"
#include "sonde/space/region.h"

namespace sonde::bench {
namespace {

using Values = std::vector<std::pair<std::string, double>>;

/// Prints the mean and standard error of each value over the seeds, and returns the first mean.
double report_metrics(const BenchmarkOptions& options, const std::string& label,
                      const std::function<Values(int)>& run_seed) {
  std::vector<Values> entries(options.seed_count);
  parallel_for(entries.size(), [&](std::size_t s) {
    const auto start = std::chrono::steady_clock::now();
    entries[s] = run_seed(static_cast<int>(s) + 1);
    entries[s].emplace_back(
        "seconds", std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  });
  fmt::print("{:32}", label);
  std::vector<double> means;
  for (std::size_t v = 0; v < entries.front().size(); ++v) {
    double mean = 0;
    double sum_of_squares = 0;
    for (const Values& values : entries) mean += values[v].second / options.seed_count;
    for (const Values& values : entries) sum_of_squares += square(values[v].second - mean);
    const double se =
        std::sqrt(sum_of_squares / options.seed_count / std::max(1, options.seed_count - 1));
    fmt::print("  {} {:.4g} ({:.2g})", entries.front()[v].first, mean, se);
    means.push_back(mean);
  }
  fmt::print("\n");
  std::fflush(stdout);
  return means.front();
}

Settings merge_settings(const BenchmarkOptions& options, Settings settings) {
  settings.insert(settings.end(), options.settings.begin(), options.settings.end());
  return settings;
}

std::vector<Problem> select_problems(const BenchmarkOptions& options,
                                     const std::vector<std::string>& default_names) {
  std::vector<Problem> problems;
  for (const std::string& name : options.problems.empty() ? default_names : options.problems)
    problems.push_back(find_problem(name));
  return problems;
}

Values compute_accuracy(const Snapshot& study, const Response& truth) {
  const Errors errors = compute_errors(study, truth);
  return {{"rmse", errors.rmse},
          {"coverage", errors.coverage},
          {"points", static_cast<double>(study.models.front()->dataset().points.size())}};
}

double report_accuracy(const BenchmarkOptions& options, const Problem& problem,
                       const std::string& label, const Settings& settings,
                       const Simulate& simulate = {}) {
  return report_metrics(options, problem.name + " " + label, [&](int seed) {
    return compute_accuracy(run_study(problem, seed, merge_settings(options, settings), simulate),
                            problem.mean);
  });
}

Settings make_one_shot_design(int points, int replications) {
  return {fmt::format("design={{criterion: none, pilot: {{points: {}, replications: {}}}}}", points,
                      replications)};
}

void measure_accuracy(const BenchmarkOptions& options) {
  for (const Problem& problem :
       select_problems(options, {"mm1", "forrester", "branin", "camel", "ridge", "hartmann3"})) {
    report_accuracy(options, problem, "default", {});
  }
}

void measure_criteria(const BenchmarkOptions& options) {
  for (const Problem& problem : select_problems(options, {"mm1", "branin"})) {
    const double baseline_rmse =
        report_accuracy(options, problem, "one-shot", make_one_shot_design(problem.budget / 5, 5));
    for (const std::string name :
         {"imse", "variance", "bootstrap", "parametric_bootstrap", "jackknife"}) {
      const double rmse = report_accuracy(options, problem, name, {"design.criterion=" + name});
      fmt::print("  ratio to one-shot {:.2f}\n", rmse / baseline_rmse);
    }
  }
}

// A shop whose cheapest settings are too slow, so that the constraint binds at the optimum.
void measure_optimum(const BenchmarkOptions& options) {
  constexpr double kMaxDelay = 2;
  const auto cost = [](const Point& x) {
    constexpr std::array kSurcharges{1.5, 0.0, 0.8};
    return 4 * square(x[0] - 0.2) + 0.6 * x[1] + 0.5 * std::sin(7 * x[0] + x[2]) +
           kSurcharges[static_cast<int>(x[2])];
  };
  const auto delay = [](const Point& x) {
    constexpr std::array kSlowness{0.9, 1.3, 1.0};
    return 6 * kSlowness[static_cast<int>(x[2])] / std::sqrt((1 + 3 * x[0]) * x[1]);
  };
  const Problem shop{
      "shop",
      "speed: {range: [0, 1]}, servers: {range: [1, 10], type: integer}, rule: {levels: [a, b, c]}",
      400};
  const Settings goal{"outputs=[cost, delay]",
                      fmt::format("goal={{minimize: cost, subject_to: [delay <= {}]}}", kMaxDelay)};
  report_metrics(options, "shop", [&](int seed) -> Values {
    const Snapshot study =
        run_study(shop, seed, merge_settings(options, goal), [&](const Run& run) {
          Random random(run.seed);
          return make_ok_result({cost(run.point) + (0.3 + 0.4 * run.point[0]) * random.normal(),
                                 delay(run.point) * (1 + 0.12 * random.normal())});
        });
    double best = kInfinity;
    double worst = -kInfinity;
    for (const Point& x : make_grid_points(study.config.space, 2001)) {
      if (delay(x) > kMaxDelay) continue;
      best = std::min(best, cost(x));
      worst = std::max(worst, cost(x));
    }
    const StudyContext context{study.config.space, study.config.model, study.runs, study.models};
    const Point optimum_point = find_optimum(context, *study.config.policy.goal->objective()).point;
    const bool feasible = delay(optimum_point) <= kMaxDelay;
    const double regret = (cost(optimum_point) - best) / (worst - best);
    return {{"success", feasible && regret <= 0.03}, {"feasible", feasible}, {"regret", regret}};
  });
}

void measure_contour(const BenchmarkOptions& options) {
  for (const Problem& problem :
       select_problems(options, {"forrester", "branin", "camel", "hartmann3"})) {
    // The contour level is the quantile of the true means at `fraction`.
    const auto compute_misclassification = [&](double fraction, bool goal, int seed) -> Values {
      const Space space =
          parse_study_config("outputs: [y]\nfactors: {" + problem.factors + "}").space;
      const std::vector<Location> locations = make_test_locations(space, 16384);
      std::vector<double> truths;
      truths.reserve(locations.size());
      for (const Location& location : locations) truths.push_back(problem.mean(location.point));
      std::vector<double> sorted = truths;
      std::sort(sorted.begin(), sorted.end());
      const double level =
          sorted[static_cast<std::size_t>(fraction * static_cast<double>(sorted.size()))];

      const Settings goal_settings{fmt::format("goal={{contour: y, level: {}}}", level)};
      const Snapshot study =
          run_study(problem, seed, merge_settings(options, goal ? goal_settings : Settings()));
      const std::vector<double> means = study.models.front()->predict_mean(locations);
      double misclassified_count = 0;
      for (std::size_t i = 0; i < means.size(); ++i)
        misclassified_count += (means[i] < level) != (truths[i] < level);
      return {{"misclassified", misclassified_count / static_cast<double>(means.size())}};
    };
    for (const double fraction : {0.25, 0.05}) {
      const std::string label = fmt::format("{} lowest {}%", problem.name, 100 * fraction);
      const double error_without_goal = report_metrics(options, label + " no goal", [&](int seed) {
        return compute_misclassification(fraction, false, seed);
      });
      const double error_with_goal = report_metrics(options, label + " contour", [&](int seed) {
        return compute_misclassification(fraction, true, seed);
      });
      fmt::print("  ratio {:.2f}\n", error_with_goal / error_without_goal);
    }
  }
}

void measure_stopping(const BenchmarkOptions& options) {
  const std::map<std::string, double> targets{
      {"mm1", 0.12},   {"forrester", 0.2},  {"branin", 1.5},   {"camel", 0.1},
      {"ridge", 0.05}, {"hartmann3", 0.12}, {"friedman", 0.4}, {"hartmann6", 0.16}};
  for (const Problem& problem : select_problems(
           options, {"mm1", "forrester", "branin", "hartmann3", "friedman", "hartmann6"})) {
    const double target = targets.at(problem.name);
    report_metrics(options, fmt::format("{} to {}", problem.name, target), [&](int seed) -> Values {
      const Snapshot study = run_study(
          problem, seed,
          merge_settings(options, {fmt::format("stop.rmse={}", target), "budget.runs=5000"}));
      return {{"true/target", compute_errors(study, problem.mean).rmse / target},
              {"fired", study.stopped == "precision"},
              {"runs", static_cast<double>(study.runs.size())}};
    });
  }
}

void measure_common_random_numbers(const BenchmarkOptions& options) {
  constexpr double kSharedVarianceFraction = 0.95;
  for (const Problem& problem : select_problems(options, {"forrester", "camel"})) {
    const Simulate simulate = [&](const Run& run) {
      Random shared(run.seed);
      Random independent(
          derive_seed(run.seed, std::hash<double>()(run.point.front() + run.point.back())));
      const double noise = std::sqrt(kSharedVarianceFraction) * shared.normal() +
                           std::sqrt(1 - kSharedVarianceFraction) * independent.normal();
      return make_ok_result({problem.mean(run.point) + noise});
    };
    std::vector<double> rmse;
    for (const bool common : {false, true}) {
      const Settings settings{fmt::format("design.common_random_numbers={}", common)};
      rmse.push_back(report_metrics(
          options, problem.name + (common ? " common" : " independent"), [&](int seed) -> Values {
            const Errors errors = compute_errors(
                run_study(problem, seed, merge_settings(options, settings), simulate),
                problem.mean);
            return {{"difference-rmse", std::numbers::sqrt2 * errors.centered_rmse},
                    {"rmse", errors.rmse},
                    {"coverage", errors.coverage}};
          }));
    }
    fmt::print("  ratio {:.2f}\n", rmse[1] / rmse[0]);
  }
}

void measure_fidelities(const BenchmarkOptions& options) {
  const Settings two_levels{"fidelities=[{name: cheap, cost: 1}, {name: expensive, cost: 40}]",
                            "budget={cost: 1600}"};
  for (Problem problem : select_problems(options, {"branin", "camel", "ridge"})) {
    problem.budget = 40;
    const Space space =
        parse_study_config("outputs: [y]\nfactors: {" + problem.factors + "}").space;
    double bias_scale = 0;
    for (const Point& x : draw_uniform_points(space, 256, 1))
      bias_scale = std::max(bias_scale, std::abs(problem.mean(x)) / 4);
    const double baseline_rmse =
        report_accuracy(options, problem, "40 expensive, one-shot", make_one_shot_design(40, 1));
    const double adaptive_rmse = report_accuracy(options, problem, "40 expensive, adaptive", {});
    for (const bool related : {true, false}) {
      const Simulate simulate = [&](const Run& run) {
        Random random(run.seed);
        if (run.fidelity == 1) return make_ok_result({problem.simulate(run.point, random)});
        const double u = space.factors.front().to_unit(run.point.front());
        const double v = space.factors.back().to_unit(run.point.back());
        const double truth = problem.mean(run.point);
        const double mean = related ? 0.8 * truth + bias_scale * (u - square(v))
                                    : bias_scale * std::sin(7 * u + 1) * std::cos(5 * v);
        return make_ok_result({mean + 2 * problem.sd(run.point, truth) * random.normal()});
      };
      const double rmse = report_metrics(
          options, problem.name + (related ? " related" : " unrelated"), [&](int seed) {
            const Snapshot study =
                run_study(problem, seed, merge_settings(options, two_levels), simulate);
            Values values = compute_accuracy(study, problem.mean);
            values.emplace_back("expensive-runs",
                                std::count_if(study.runs.begin(), study.runs.end(),
                                              [](const Run& run) { return run.fidelity == 1; }));
            return values;
          });
      fmt::print("  ratio to one-shot {:.2f}, to adaptive {:.2f}\n", rmse / baseline_rmse,
                 rmse / adaptive_rmse);
    }
  }
}

void measure_failures(const BenchmarkOptions& options) {
  // Each predicate takes the first and last factors in [0, 1] and a uniform draw, and is true with
  // probability 0.2.
  const std::vector<std::pair<std::string, bool (*)(double, double, double)>> regions{
      {"slab", [](double u, double, double) { return u > 0.8; }},
      {"corner", [](double u, double v, double) { return u + v < std::sqrt(0.4); }},
      {"disc", [](double u, double v,
                  double) { return std::numbers::pi * (square(u - 0.5) + square(v - 0.5)) < 0.2; }},
      {"scattered", [](double, double, double draw) { return draw < 0.2; }}};
  for (const Problem& problem : select_problems(options, {"forrester", "camel", "friedman"})) {
    const Space space =
        parse_study_config("outputs: [y]\nfactors: {" + problem.factors + "}").space;
    for (const auto& region : regions) {
      const Simulate simulate = [&](const Run& run) {
        Random random(run.seed);
        const bool fails =
            region.second(space.factors.front().to_unit(run.point.front()),
                          space.factors.back().to_unit(run.point.back()), random.uniform());
        return fails ? RunResult{.status = RunStatus::failed, .cause = "diverged"}
                     : make_ok_result({problem.simulate(run.point, random)});
      };
      report_metrics(options, problem.name + " " + region.first, [&](int seed) -> Values {
        const Snapshot study = run_study(problem, seed, merge_settings(options, {}), simulate);
        const std::ptrdiff_t half = std::ssize(study.runs) / 2;
        const auto failed =
            std::count_if(study.runs.end() - half, study.runs.end(),
                          [](const Run& run) { return run.result.status == RunStatus::failed; });
        const std::vector<bool> flags =
            FailureRegion(space, study.runs).contains(make_test_locations(space));
        return {{"failed-in-second-half", static_cast<double>(failed) / static_cast<double>(half)},
                {"flagged", static_cast<double>(std::count(flags.begin(), flags.end(), true)) /
                                static_cast<double>(flags.size())}};
      });
    }
  }
}

// Replays a study in simulated time, in which fitting is instantaneous. A batch starts when the
// batches that it was planned from have ended, and each run takes the first free slot.
double compute_utilization(const Snapshot& study, int slot_count,
                           const std::function<double(const Run&)>& get_duration) {
  std::priority_queue<double, std::vector<double>, std::greater<>> free_times(
      std::greater<>(), std::vector<double>(slot_count, 0.0));
  std::vector<double> batch_end_times(study.runs.back().batch + 1);
  double end = 0;
  double busy_seconds = 0;
  for (const Run& run : study.runs) {
    const int awaited_batch = run.batch - 1 - study.config.policy.design.lag;
    const double seconds = get_duration(run);
    const double finish =
        std::max(free_times.top(), awaited_batch < 0 ? 0 : batch_end_times[awaited_batch]) +
        seconds;
    free_times.pop();
    free_times.push(finish);
    batch_end_times[run.batch] = end = std::max(end, finish);
    busy_seconds += seconds;
  }
  return busy_seconds / (slot_count * end);
}

void measure_utilization(const BenchmarkOptions& options) {
  constexpr int kSlotCount = 32;
  constexpr double kDurationRatio = 100;
  const std::vector<std::pair<std::string, Settings>> plans{
      {"--jobs", {}},
      {"executor.jobs", {"executor.jobs=32"}},
      {"and lag 4", {"executor.jobs=32", "design.lag=4"}}};
  for (Problem problem :
       select_problems(options, {"mm1", "forrester", "branin", "camel", "hartmann3"})) {
    problem.budget = 10 * kSlotCount;
    double baseline_rmse = 0;
    for (const auto& plan : plans) {
      const double rmse =
          report_metrics(options, problem.name + " " + plan.first, [&](int seed) -> Values {
            const Snapshot study = run_study(problem, seed, merge_settings(options, plan.second));
            const Factor& first = study.config.space.factors.front();
            const auto equal_duration = [](const Run&) { return 1.0; };
            const auto random_duration = [&](const Run& run) {
              return std::pow(kDurationRatio, Random(derive_seed(run.seed, 1)).uniform());
            };
            const auto location_duration = [&](const Run& run) {
              return std::pow(kDurationRatio,
                              (run.point[0] - first.lower) / (first.upper - first.lower));
            };
            return {{"rmse", compute_errors(study, problem.mean).rmse},
                    {"equal", compute_utilization(study, kSlotCount, equal_duration)},
                    {"random", compute_utilization(study, kSlotCount, random_duration)},
                    {"by-location", compute_utilization(study, kSlotCount, location_duration)}};
          });
      if (baseline_rmse == 0) baseline_rmse = rmse;
      if (!plan.second.empty()) fmt::print("  ratio to --jobs {:.2f}\n", rmse / baseline_rmse);
    }
  }
}

}  // namespace

const std::vector<Benchmark>& get_benchmarks() {
  static const std::vector<Benchmark> entries{
      {"accuracy", "the default study's RMSE and coverage", measure_accuracy},
      {"criteria", "each criterion against a one-shot design of 5 replications a point",
       measure_criteria},
      {"optimum",
       "how often 400 runs find a feasible setting within 3% of the feasible costs' range of the "
       "best",
       measure_optimum},
      {"contour", "the area on the wrong side of a level, with and without the goal",
       measure_contour},
      {"stop", "the true RMSE when stop.rmse fires", measure_stopping},
      {"crn", "the error in differences, when 95% of the noise is shared",
       measure_common_random_numbers},
      {"fidelities", "a cheap level at 1/40 of the cost, on a budget of 40 expensive runs",
       measure_fidelities},
      {"failures", "failed runs late in a study, when a fifth of the space fails",
       measure_failures},
      {"busy",
       "the utilization of 32 slots over 320 runs, replayed with equal times and with times that "
       "vary a hundredfold",
       measure_utilization},
  };
  return entries;
}

}  // namespace sonde::bench
