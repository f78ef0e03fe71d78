// The error of complete default studies, and the coverage of their intervals.
#include <fmt/format.h>

#include <algorithm>
#include <boost/program_options.hpp>
#include <cmath>
#include <ctime>
#include <iostream>
#include <map>
#include <optional>

#include "problems.h"
#include "sonde/base/memory.h"
#include "sonde/base/parallel.h"
#include "sonde/blas/threads.h"
#include "sonde/sim/plugin.h"
#include "sonde/study/in_memory.h"

namespace sonde::bench {
namespace {

struct Settings {
  std::vector<std::string> problems;
  std::vector<std::string> overrides;
  int seed_count = 20;
  int first_seed = 1;
  bool lists_structures = false;
};

struct TrialResult {
  double rmse = 0;
  double coverage = 0;
  double seconds = 0;
  double points = 0;
  std::string structure;
};

double get_thread_cpu_seconds() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
}

class Trial {
 public:
  Trial(const TestProblem& problem, const Settings& settings)
      : problem_(problem),
        config_(parse_study_config(problem.study, problem.name, ".", settings.overrides)) {
    if (!problem.run) plugin_.emplace(config_.make_simulation("."));
    const Space& space = config_.space;
    const int count = space.size() == 1 || !problem.mean ? 200 : 2000;
    Random random(12345);
    std::vector<double> unit(space.size());
    for (int i = 0; i < count; ++i) {
      for (double& u : unit) u = space.size() == 1 ? i / (count - 1.0) : random.uniform();
      test_locations_.push_back({space.from_unit(unit)});
    }
    true_means_.resize(count);
    parallel_for(count, [&](std::size_t i) {
      true_means_[i] = compute_true_mean(test_locations_[i].point);
    });
  }

  TrialResult run(int seed) const {
    StudyConfig config = config_;
    config.seed = seed;
    const double start = get_thread_cpu_seconds();
    double simulator_seconds = 0;
    const Snapshot study = run_in_memory(config, [&](const Run& run) {
      simulator_seconds -= get_thread_cpu_seconds();
      RunResult result = simulate(run);
      simulator_seconds += get_thread_cpu_seconds();
      return result;
    });
    const FittedModel& model = *study.models[0];
    TrialResult trial_result{.seconds = get_thread_cpu_seconds() - start - simulator_seconds,
                             .points = static_cast<double>(model.dataset().points.size()),
                             .structure = model.summary().description};
    const std::vector<Prediction> predicted = model.predict(test_locations_);
    const auto count = static_cast<double>(test_locations_.size());
    for (std::size_t i = 0; i < test_locations_.size(); ++i) {
      const double squared_error = square(predicted[i].mean - true_means_[i]);
      trial_result.rmse += squared_error / count;
      trial_result.coverage += (predicted[i].covers(true_means_[i]) ? 1 : 0) / count;
    }
    trial_result.rmse = std::sqrt(trial_result.rmse);
    return trial_result;
  }

 private:
  RunResult simulate(const Run& run) const {
    if (plugin_) return plugin_->run(run);
    Random random(run.seed);
    return {RunStatus::ok, {{problem_.run(problem_.mean(run.point), run.point, random)}}};
  }

  double compute_true_mean(const Point& point) const {
    constexpr int kRunCount = 2000;
    if (problem_.mean) return problem_.mean(point);
    Random random(std::hash<double>()(point[0] + 1000 * point[1]));
    double sum = 0;
    for (int i = 0; i < kRunCount; ++i) {
      const auto seed = static_cast<std::int64_t>(1 + random.uniform_index(2'000'000'000));
      sum += simulate({.point = point, .seed = seed}).outputs[0].value;
    }
    return sum / kRunCount;
  }

  const TestProblem& problem_;
  StudyConfig config_;
  std::optional<PluginSimulator> plugin_;
  std::vector<Location> test_locations_;
  std::vector<double> true_means_;
};

// Prints the problem's row, and returns its mean RMSE.
double measure_problem(const TestProblem& problem, const Settings& settings) {
  const Trial trial(problem, settings);
  std::vector<TrialResult> trial_results(settings.seed_count);
  parallel_for(trial_results.size(), [&](std::size_t i) {
    trial_results[i] = trial.run(settings.first_seed + static_cast<int>(i));
  });
  const auto summarize_over_seeds = [&](double TrialResult::*field) {
    std::vector<Replicate> values;
    values.reserve(trial_results.size());
    for (const TrialResult& trial_result : trial_results)
      values.push_back({.value = trial_result.*field});
    return summarize_replicates(values);
  };
  const ReplicationSummary rmse = summarize_over_seeds(&TrialResult::rmse);
  const double ratio = rmse.mean / problem.hetgp_rmse;
  fmt::print("{:<15}{:>10.4g} +- {:<8.2g}{:>9}{:>10.3f}{:>8.0f}{:>8.2f}\n", problem.name, rmse.mean,
             std::sqrt(rmse.variance / rmse.count),
             std::isnan(ratio) ? "" : fmt::format("{:.3f}", ratio),
             summarize_over_seeds(&TrialResult::coverage).mean,
             summarize_over_seeds(&TrialResult::points).mean,
             summarize_over_seeds(&TrialResult::seconds).mean);
  std::map<std::string, int> structure_counts;
  for (const TrialResult& trial_result : trial_results) ++structure_counts[trial_result.structure];
  for (const auto& [structure, count] : structure_counts) {
    if (settings.lists_structures) fmt::print("    {:>3} x {}\n", count, structure);
  }
  std::fflush(stdout);
  return rmse.mean;
}

void measure_problems(const Settings& settings) {
  fmt::print("{:<15}{:>10}{:12}{:>9}{:>10}{:>8}{:>8}\n", "problem", "RMSE", "", "/ hetGP",
             "coverage", "points", "CPU s");
  double log_ratios = 0;
  int compared_count = 0;
  for (const TestProblem& problem : make_test_problems()) {
    const auto matches = [&](const std::string& selector) {
      return selector == problem.name || selector == problem.set;
    };
    if (!settings.problems.empty() &&
        std::none_of(settings.problems.begin(), settings.problems.end(), matches)) {
      continue;
    }
    const double ratio = measure_problem(problem, settings) / problem.hetgp_rmse;
    if (std::isnan(ratio)) continue;
    log_ratios += std::log(ratio);
    ++compared_count;
  }
  if (compared_count > 1)
    fmt::print("geometric mean of RMSE / hetGP: {:.3f}\n", std::exp(log_ratios / compared_count));
}

}  // namespace
}  // namespace sonde::bench

int main(int argc, char** argv) try {
  namespace po = boost::program_options;
  sonde::configure_allocator();
  sonde::pin_blas_to_one_thread();
  sonde::bench::Settings settings;
  po::options_description options("bench_accuracy [PROBLEM or SET...]");
  options.add_options()("help", "show this")("problem", po::value(&settings.problems),
                                             "a problem, or a set: peers, tuning, confirming")(
      "seeds", po::value(&settings.seed_count), "studies of each problem (20)")(
      "first-seed", po::value(&settings.first_seed), "the first study's seed (1)")(
      "set", po::value(&settings.overrides), "key=value, as for sonde run")(
      "structures", po::bool_switch(&settings.lists_structures), "list the selected structures");
  po::variables_map variables;
  po::store(po::command_line_parser(argc, argv)
                .options(options)
                .positional(po::positional_options_description().add("problem", -1))
                .run(),
            variables);
  po::notify(variables);
  if (variables.contains("help")) {
    std::cout << options;
    return 0;
  }
  sonde::bench::measure_problems(settings);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
