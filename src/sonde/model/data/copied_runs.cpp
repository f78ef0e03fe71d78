#include "sonde/model/data/copied_runs.h"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <compare>
#include <map>
#include <numeric>
#include <optional>
#include <string>
#include <utility>

#include "sonde/base/text.h"

namespace sonde {
namespace {

/// The place value of the last digit of the shortest decimal representation of `value`.
double get_decimal_resolution(double value) {
  int decimals = 0;
  std::string text;
  do {
    text = fmt::format("{:.{}e}", value, decimals);
  } while (parse_number(text) != value && ++decimals < 16);
  return std::pow(10.0, std::stoi(text.substr(text.find('e') + 1)) - decimals);
}

/// Orders runs by all their outputs. Runs that differ in any output are not copies.
std::strong_ordering compare_outputs(const Run& a, const Run& b) {
  const auto& left = a.result.outputs;
  const auto& right = b.result.outputs;
  return std::lexicographical_compare_three_way(
      left.begin(), left.end(), right.begin(), right.end(), [](const auto& x, const auto& y) {
        return std::bit_cast<std::uint64_t>(x.value) <=> std::bit_cast<std::uint64_t>(y.value);
      });
}

class TieModel {
 public:
  TieModel(std::span<const PointRuns> points, std::size_t output) {
    for (const PointRuns& point : points) {
      double previous = kNaN;
      for (const Run* run : point.runs) {
        const double value = run->result.outputs[output].value;
        if (value != std::exchange(previous, value)) ++point_counts_[value];
      }
    }
    find_lattice_step();
    find_moving_atoms(points, output);
  }

  /// The probability that a run ties with `value` is about the resolution divided by `gap`, the
  /// distance to the nearest other value at its design point (infinite if there is none).
  bool is_plausible(double value, double gap) const {
    constexpr double kMinTieProbability = 0.05;
    // A value that several design points have is an atom of the distribution.
    if (has_moving_atoms_ || point_counts_.at(value) > 1) return true;
    const double range = point_counts_.rbegin()->first - point_counts_.begin()->first;
    const double resolution = std::max(get_decimal_resolution(value), lattice_step_);
    return resolution >= kMinTieProbability * std::min({gap, range, std::abs(value)});
  }

 private:
  /// Fractions such as k / 30 are discrete, although they have many digits.
  void find_lattice_step() {
    constexpr double kTolerance = 1e-3;
    std::vector<double> gaps;
    double previous = kNaN;
    for (const auto& [value, point_count] : point_counts_) {
      if (!std::isnan(previous)) gaps.push_back(value - previous);
      previous = value;
    }
    if (gaps.size() < 2) return;
    const double step = std::ranges::min(gaps);
    const auto is_multiple = [step](double gap) {
      return std::abs(std::remainder(gap, step)) < kTolerance * step;
    };
    if (std::ranges::all_of(gaps, is_multiple)) lattice_step_ = step;
  }

  /// Detects a discrete output whose values depend on the point, such as 0 or payout(x). Pasting
  /// repeats all the values at a point equally often, and a bootstrap repeats each 1.6 times on
  /// average; atoms repeat more often, and unequally.
  void find_moving_atoms(std::span<const PointRuns> points, std::size_t output) {
    constexpr int kMaxMeanCopyCount = 3;
    int run_count = 0;
    int value_count = 0;
    for (const PointRuns& point : points) {
      std::map<double, int> multiplicities;
      for (const Run* run : point.runs) ++multiplicities[run->result.outputs[output].value];
      if (multiplicities.size() < 2) continue;
      int paste_count = 0;
      for (const auto& [value, count] : multiplicities) paste_count = std::gcd(paste_count, count);
      run_count += static_cast<int>(point.runs.size()) / paste_count;
      value_count += static_cast<int>(multiplicities.size());
    }
    has_moving_atoms_ = run_count > kMaxMeanCopyCount * value_count;
  }

  /// For each value, the number of design points that have it.
  std::map<double, int> point_counts_;
  double lattice_step_ = 0;
  bool has_moving_atoms_ = false;
};

}  // namespace

void remove_copied_runs(std::span<PointRuns> points, std::size_t output) {
  const auto get_value = [output](const Run* run) { return run->result.outputs[output].value; };
  const auto get_measurement = [output](const Run* run) {
    return std::pair(run->result.outputs[output].value, run->result.outputs[output].weight);
  };
  for (PointRuns& point : points) {
    // Among equal results, runs with a seed come first.
    std::ranges::sort(point.runs, [&](const Run* a, const Run* b) {
      if (get_measurement(a) != get_measurement(b)) return get_measurement(a) < get_measurement(b);
      if (const auto order = compare_outputs(*a, *b); std::is_neq(order)) return std::is_lt(order);
      return std::pair(-a->seed, a->replication) < std::pair(-b->seed, b->replication);
    });
  }
  std::optional<TieModel> tie_model;
  for (PointRuns& point : points) {
    const std::vector<const Run*>& runs = point.runs;
    std::vector<const Run*> distinct_runs;
    for (std::size_t i = 0; i < runs.size(); ++i) {
      bool is_copy = i > 0 && get_measurement(runs[i]) == get_measurement(runs[i - 1]) &&
                     std::is_eq(compare_outputs(*runs[i], *runs[i - 1]));
      if (is_copy && runs[i]->seed != 0) {
        is_copy = runs[i]->seed == runs[i - 1]->seed;
      } else if (is_copy) {
        const double value = get_value(runs[i]);
        const auto ties = std::ranges::equal_range(runs, value, {}, get_value);
        const double gap =
            std::min(ties.begin() == runs.begin() ? kInfinity : value - get_value(ties.begin()[-1]),
                     ties.end() == runs.end() ? kInfinity : get_value(*ties.end()) - value);
        if (!tie_model) tie_model.emplace(points, output);
        is_copy = !tie_model->is_plausible(value, gap);
        point.has_unseeded_ties = point.has_unseeded_ties || !is_copy;
      }
      if (!is_copy) distinct_runs.push_back(runs[i]);
    }
    point.copy_count = static_cast<int>(runs.size() - distinct_runs.size());
    point.runs = std::move(distinct_runs);
  }
}

}  // namespace sonde
