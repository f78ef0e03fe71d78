// Turns off each optional part of the search for an optimum, and prints the change in regret and in
// CPU time with standard errors. Each trial is also printed to standard error, as CSV.
//
// Usage: ablate_search SEEDS [FIRST_SEED] [PROBLEM | PART]...
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <map>

#include "search_problems.h"
#include "sonde/base/memory.h"
#include "sonde/base/parallel.h"
#include "sonde/base/text.h"
#include "sonde/blas/threads.h"
#include "sonde/config/study_config.h"
#include "sonde/goals/goals.h"
#include "sonde/optimize/optimum.h"
#include "sonde/study/in_memory.h"

namespace sonde::bench {
namespace {

struct Part {
  std::string name;
  bool SearchOptions::*is_enabled = nullptr;
};

std::vector<Part> list_parts() {
  return {
      {"trust_region", &SearchOptions::trust_region},
      {"compressed_model", &SearchOptions::compressed_model},
      {"local_model", &SearchOptions::local_model},
      {"loo_selection", &SearchOptions::loo_selection},
      {"high_loss_noise", &SearchOptions::high_loss_noise},
      {"pooled_features", &SearchOptions::pooled_features},
      {"second_start", &SearchOptions::second_start},
      {"second_step", &SearchOptions::second_step},
      {"initial_replications", &SearchOptions::initial_replications},
      {"line_search", &SearchOptions::line_search},
      {"confirmation_batch", &SearchOptions::confirmation_batch},
  };
}

struct Trial {
  /// Of the regret relative to the optimal loss, plus 0.001.
  double log_regret = 0;
  double log_seconds = 0;
  bool is_covered = false;
};

double estimate_mean_loss(const SearchProblem& problem, const Point& point) {
  double sum = 0;
  for (int k = 0; k < problem.scoring_runs; ++k) sum += problem.simulate(point, 1'000'001 + k);
  return sum / problem.scoring_runs;
}

Trial run_trial(const SearchProblem& problem, double optimal_loss, const Part& disabled, int seed) {
  SearchOptions search;
  if (disabled.is_enabled != nullptr) search.*disabled.is_enabled = false;
  StudyConfig config =
      parse_study_config(fmt::format("factors:\n{}outputs: [y]\nbudget: {{runs: {}}}\nseed: {}\n",
                                     problem.factors, problem.budget, seed));
  config.policy.goal = make_optimum_goal({}, search);
  const std::clock_t start = std::clock();
  const Snapshot study = run_in_memory(config, [&](const Run& run) {
    return RunResult{RunStatus::ok, {{problem.simulate(run.point, run.seed)}}};
  });
  const Optimum optimum = find_optimum(study.make_context(), {}, {}, search);
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  const double loss = estimate_mean_loss(problem, optimum.point);
  const double regret = std::max(loss - optimal_loss, 0.0);
  const Trial trial{std::log(regret / std::abs(optimal_loss) + 0.001), std::log(seconds),
                    optimum.outputs[0].covers(loss)};
  fmt::print(stderr, "{},{},{},{:.4g},{:.4g},{:.4f},{:d},{:.2f}\n", problem.name, disabled.name,
             seed, regret, optimum.expected_regret, trial.log_regret, trial.is_covered, seconds);
  return trial;
}

std::string format_mean(const std::vector<double>& values) {
  std::vector<Replicate> replicates(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) replicates[i].value = values[i];
  const ReplicationSummary summary = summarize_replicates(replicates);
  return fmt::format("{:+.2f} ± {:.2f}", summary.mean, summary.sd() / std::sqrt(summary.count));
}

/// Keeps the items that `arguments` name, or all if they name none.
template <class Item>
std::vector<Item> select_named(std::vector<Item> items, const std::vector<std::string>& arguments) {
  const auto is_named = [&](const Item& item) {
    return std::ranges::count(arguments, item.name) > 0;
  };
  if (std::ranges::any_of(items, is_named)) std::erase_if(items, std::not_fn(is_named));
  return items;
}

void run_ablation(const std::vector<std::string>& arguments) {
  const int seed_count = std::stoi(arguments.at(0));
  const int first_seed =
      arguments.size() > 1 ? static_cast<int>(parse_number(arguments[1]).value_or(1)) : 1;
  const bool is_baseline_only = std::ranges::count(arguments, "baseline") > 0;
  const std::vector<Part> parts =
      is_baseline_only ? std::vector<Part>() : select_named(list_parts(), arguments);
  std::map<std::string, std::vector<double>> regret_changes;
  std::map<std::string, std::vector<double>> time_changes;
  for (const SearchProblem& problem : select_named(make_search_problems(), arguments)) {
    const double optimal_loss = estimate_mean_loss(problem, problem.optimum);
    std::vector<double> log_regrets;
    int covered_count = 0;
    for (int seed = first_seed; seed < first_seed + seed_count; ++seed) {
      const Trial baseline = run_trial(problem, optimal_loss, {"baseline"}, seed);
      log_regrets.push_back(baseline.log_regret);
      covered_count += baseline.is_covered ? 1 : 0;
      for (const Part& part : parts) {
        const Trial trial = run_trial(problem, optimal_loss, part, seed);
        regret_changes[part.name].push_back(trial.log_regret - baseline.log_regret);
        time_changes[part.name].push_back(trial.log_seconds - baseline.log_seconds);
      }
    }
    fmt::print("{:12} log regret {}, intervals cover {} of {}\n", problem.name,
               format_mean(log_regrets), covered_count, seed_count);
  }
  fmt::print("\n{:24}{:18}{}\n", "without", "log regret", "log CPU time");
  for (const auto& [name, changes] : regret_changes)
    fmt::print("{:24}{:18}{}\n", name, format_mean(changes), format_mean(time_changes[name]));
}

}  // namespace
}  // namespace sonde::bench

int main(int argc, char** argv) {
  sonde::configure_allocator();
  sonde::pin_blas_to_one_thread();
  sonde::set_thread_count(1);
  try {
    if (argc < 2)
      throw std::runtime_error(
          "usage: ablate_search SEEDS [FIRST_SEED] [PROBLEM | PART | baseline]...");
    sonde::bench::run_ablation({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
