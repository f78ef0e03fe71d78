#include "sonde/study/replay.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <tuple>

#include "sonde/analysis/anomalies/anomalies.h"
#include "sonde/analysis/number_format.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/model/predict/run_forecast.h"
#include "sonde/stats/distributions.h"
#include "sonde/stats/random.h"

namespace sonde {
namespace {

/// Allows for the rounding errors of a recompiled program.
constexpr double kReplayRelativeTolerance = 1e-9;
/// The probability of rejecting an unchanged simulator that is not reproducible.
constexpr double kReplaySignificanceLevel = 0.005;
constexpr int kMaxReplayRepeats = 8;

/// The probability that two independent runs give equal values, estimated from the stored runs.
double estimate_tie_probability(std::span<const Run> runs, std::size_t output) {
  struct PairCounts {
    std::map<double, double> value_counts;
    double run_count = 0;
  };
  // Index 0 pools all points, and index 1 keeps them apart.
  std::map<std::tuple<int, Point>, PairCounts> groups;
  double pairs[2] = {};
  double ties[2] = {};
  for (const Run& run : runs) {
    if (!has_value(run, output)) continue;
    for (const int by_point : {0, 1}) {
      PairCounts& group = groups[{by_point, by_point == 1 ? run.point : Point()}];
      pairs[by_point] += group.run_count++;
      ties[by_point] += group.value_counts[get_run_value(run, output)]++;
    }
  }
  const double overall = ties[0] / std::max(pairs[0], 1.0);
  // If all replications tie, the output is deterministic, and a tie is no coincidence.
  return ties[1] == pairs[1] ? overall : std::max(overall, ties[1] / pairs[1]);
}

bool has_equal_value(const Run& a, const Run& b, std::size_t output) {
  return std::abs(get_run_value(a, output) - get_run_value(b, output)) <=
         kReplayRelativeTolerance * std::abs(get_run_value(a, output));
}

class ReplayTest {
 public:
  ReplayTest(Study& study, const ReplayRun& replay) : study_(study), replay_(replay) {
    for (std::size_t k = 0; k < study.config().outputs.size(); ++k) {
      outputs_.push_back({.tie_probability = estimate_tie_probability(study.runs(), k)});
    }
  }

  std::optional<std::string> find_mismatch(std::span<const Run* const> runs) {
    for (const Run* stored : runs) {
      if (call_count_ >= kMaxReplayedRuns) break;
      if (auto mismatch = compare_exactly(*stored)) return mismatch;
    }
    if (replays_.empty()) {
      throw SimulatorError(fmt::format(
          "the simulator has changed, and fails on stored runs that succeeded. Run {}, at {}: "
          "{}\n{}\nNothing was stored. Fix the simulator and repeat the command.",
          failure_.id, study_.config().space.describe(failure_.point),
          make_printable(failure_.result.cause), trim(failure_.result.detail)));
    }
    for (std::size_t k = 0; k < outputs_.size(); ++k) {
      if (!outputs_[k].is_irreproducible) continue;
      if (auto mismatch = compare_statistically(k)) return mismatch;
    }
    return std::nullopt;
  }

 private:
  struct OutputState {
    double tie_probability = 0;
    /// Of all the exact matches so far, if the output were not reproducible.
    double coincidence_probability = 1;
    bool is_irreproducible = false;
  };

  /// Nullopt if the replay fails. A value outside the output's domain or unit is a result.
  std::optional<Run> execute(const Run& stored) {
    ++call_count_;
    Run run = stored;
    run.result = replay_(stored);
    if (run.result.status == RunStatus::ok) return replays_.emplace_back(std::move(run));
    failure_ = std::move(run);
    return std::nullopt;
  }

  std::optional<std::string> compare_exactly(const Run& stored) {
    const std::optional<Run> first = execute(stored);
    if (!first) return std::nullopt;
    if (!first->result.cause.empty()) {
      return fmt::format("in run {}, {}", stored.id, first->result.cause);
    }
    std::vector<std::size_t> differing;
    for (std::size_t k = 0; k < outputs_.size(); ++k) {
      if (!has_value(stored, k) || outputs_[k].is_irreproducible) continue;
      if (has_equal_value(stored, *first, k)) {
        outputs_[k].coincidence_probability *= outputs_[k].tie_probability;
      } else {
        differing.push_back(k);
      }
    }
    const auto is_reproducible = [&](std::size_t k) {
      return outputs_[k].coincidence_probability < kReplaySignificanceLevel;
    };
    // Repeating the replay shows whether the difference is the simulator's own randomness.
    for (int repeat = 0; repeat < kMaxReplayRepeats && !differing.empty() &&
                         std::ranges::none_of(differing, is_reproducible);
         ++repeat) {
      const std::optional<Run> repeated = execute(stored);
      std::erase_if(differing, [&](std::size_t k) {
        outputs_[k].coincidence_probability *= outputs_[k].tie_probability;
        return outputs_[k].is_irreproducible = !repeated || !has_equal_value(*first, *repeated, k);
      });
    }
    if (differing.empty()) return std::nullopt;
    const std::size_t k = std::ranges::min(differing, {}, [&](std::size_t output) {
      return outputs_[output].coincidence_probability;
    });
    return fmt::format("run {} gave {} = {}, and with the same seed now gives {}", stored.id,
                       make_printable(study_.config().outputs[k].name),
                       format_number(get_run_value(stored, k)),
                       format_number(get_run_value(*first, k)));
  }

  /// Tests the sum and the sum of squares of the normal scores, for a shift and for a larger
  /// variance.
  std::optional<std::string> compare_statistically(std::size_t output) {
    study_.try_refit();
    if (study_.models().empty()) return std::nullopt;
    const FittedModel& model = *study_.models()[output];
    std::map<Location, std::vector<Replicate>> replicates;
    for (const Run& run : replays_) {
      const Measurement& measurement = run.result.outputs[output];
      replicates[{run.point, run.fidelity}].push_back(
          {.value = measurement.value, .weight = measurement.weight});
    }
    double weighted_sum = 0;
    double sum_of_squares = 0;
    double max_score = 0;
    std::string description;
    std::uint64_t location_index = 0;
    for (const auto& [location, values] : replicates) {
      const RunForecast forecast = forecast_runs(model, {&location, 1}).at(0);
      if (std::isnan(forecast.mean)) continue;
      const std::uint64_t seed = derive_seed(study_.config().seed, location_index++);
      const double score =
          score_runs(forecast, values, seed, compute_resolution(model.dataset())).normal_score;
      weighted_sum += std::sqrt(static_cast<double>(values.size())) * score;
      sum_of_squares += square(score);
      if (std::abs(score) < max_score) continue;
      max_score = std::abs(score);
      description = fmt::format(
          "at {}, {} now averages {} over {}, where the stored runs predict {} with a noise sd of "
          "{}",
          study_.config().space.describe(location.point),
          make_printable(study_.config().outputs[output].name),
          format_rounded(summarize_replicates(values).mean, 4),
          pluralize(std::ssize(values), "replay"), format_rounded(forecast.mean, 4),
          format_rounded(forecast.noise_sd));
    }
    const double p_value = std::min(
        2 * normal_cdf(-std::abs(weighted_sum) / std::sqrt(static_cast<double>(replays_.size()))),
        1 - chi_squared_cdf(sum_of_squares, static_cast<double>(replicates.size())));
    // Bonferroni correction, for two tests of each output.
    const auto test_count = static_cast<double>(
        2 * std::ranges::count(outputs_, true, &OutputState::is_irreproducible));
    return p_value * test_count < kReplaySignificanceLevel ? std::optional(description)
                                                           : std::nullopt;
  }

  Study& study_;
  const ReplayRun& replay_;
  std::vector<OutputState> outputs_;
  /// Those that succeeded.
  std::vector<Run> replays_;
  Run failure_;
  std::size_t call_count_ = 0;
};

}  // namespace

std::vector<const Run*> select_replay_runs(std::vector<std::vector<const Run*>> strata) {
  // Whether it repeats a point, its rank in its stratum, its run time, and its number.
  std::map<std::tuple<bool, std::size_t, double, std::int64_t>, const Run*> by_priority;
  for (std::vector<const Run*>& stratum : strata) {
    std::ranges::stable_sort(stratum, {}, [](const Run* run) { return run->result.seconds; });
    std::set<Point> points;
    for (const Run* run : stratum) {
      const bool is_repeat = !points.insert(run->point).second;
      by_priority[{is_repeat, points.size(), run->result.seconds, run->id}] = run;
    }
  }
  std::vector<const Run*> selected;
  for (const auto& [priority, run] : by_priority) {
    if (selected.size() < kMaxReplayedRuns) selected.push_back(run);
  }
  return selected;
}

std::optional<std::string> find_replay_mismatch(Study& study, std::span<const Run* const> runs,
                                                const ReplayRun& replay) {
  return ReplayTest(study, replay).find_mismatch(runs);
}

}  // namespace sonde
