#include "sonde/experiment/results.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "sonde/stats/distributions.h"

namespace sonde::experiment {
namespace {

/// By repeat; NaN where there is none.
std::vector<double> collect_values(std::span<const Record> repeats, const Quantity& quantity) {
  std::vector<double> values;
  for (const Record& record : repeats) {
    const auto found = record.values.find(quantity);
    values.push_back(found == record.values.end() ? kNaN : found->second);
  }
  return values;
}

std::vector<double> drop_nan(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values;
}

std::vector<Quantity> collect_quantities(const Experiment& experiment, const Setting& setting,
                                         const SettingRecords& records) {
  std::set<Quantity> seen;
  for (const auto& repeats : records.repeats) {
    for (const Record& record : repeats) {
      for (const auto& entry : record.values) seen.insert(entry.first);
    }
  }
  const auto outputs = setting.outputs();
  const auto parts = setting.part_names();
  const auto rank = [&](const Quantity& quantity) {
    const Metric metric = parse_enum(kMetrics, quantity.metric).value_or(Metric::hyperparameters);
    const bool is_listed = metric != Metric::hyperparameters;
    return std::tuple(
        std::ranges::find(outputs, quantity.output) - outputs.begin(),
        std::ranges::find(parts, quantity.part) - parts.begin(),
        is_listed ? std::ranges::find(experiment.metrics, metric) - experiment.metrics.begin()
                  : std::ssize(experiment.metrics));
  };
  std::vector<Quantity> quantities(seen.begin(), seen.end());
  std::stable_sort(quantities.begin(), quantities.end(),
                   [&](const Quantity& a, const Quantity& b) { return rank(a) < rank(b); });
  return quantities;
}

PairedTest run_paired_test(std::span<const double> first, std::span<const double> second) {
  std::vector<double> differences(std::min(first.size(), second.size()));
  for (std::size_t i = 0; i < differences.size(); ++i) differences[i] = first[i] - second[i];
  PairedTest test{.difference = average(drop_nan(std::move(differences)))};
  const Average& difference = test.difference;
  if (difference.se > 0) {
    test.p = 2 * student_cdf(-std::abs(difference.mean / difference.se), difference.count - 1);
  } else if (difference.count > 1) {
    test.p = difference.mean == 0 ? 1 : 0;
  }
  return test;
}

/// Compares only the repeats in which both methods succeeded, to avoid selection bias.
bool has_smaller_mean(std::span<const double> first, std::span<const double> second) {
  double first_sum = 0;
  double second_sum = 0;
  for (std::size_t i = 0; i < std::min(first.size(), second.size()); ++i) {
    if (std::isnan(first[i] + second[i])) continue;
    first_sum += first[i];
    second_sum += second[i];
  }
  return std::abs(first_sum) < std::abs(second_sum);
}

void compare_methods(const Setting& setting, const Quantity& quantity,
                     const std::vector<std::vector<double>>& values, SettingResult& result) {
  std::vector<std::size_t> measured;
  std::optional<std::size_t> best;
  const auto estimate = [&](std::size_t m) -> Estimate& {
    return result.methods[m].estimates.at(quantity);
  };
  for (std::size_t m = 0; m < values.size(); ++m) {
    if (!result.methods[m].estimates.contains(quantity)) continue;
    measured.push_back(m);
    if (!is_error_metric(quantity.metric) || setting.methods[m].exact != Exact::nothing) continue;
    if (!best || has_smaller_mean(values[m], values[*best])) best = m;
  }
  if (best && measured.size() > 1) estimate(*best).best = true;
  for (const std::size_t first : measured) {
    for (const std::size_t second : measured) {
      if (second <= first) continue;
      PairedTest test = run_paired_test(values[first], values[second]);
      if (test.difference.count == 0) continue;
      if (best == first || best == second) {
        estimate(best == first ? second : first).p_against_best = test.p;
      }
      result.tests.push_back({quantity, first, second, test.difference, test.p});
    }
  }
}

}  // namespace

Average average(std::span<const double> values) {
  std::vector<Replicate> replicates;
  for (const double value : values) replicates.push_back({.value = value});
  const ReplicationSummary summary = summarize_replicates(replicates);
  return {summary.count, summary.mean, std::sqrt(summary.variance / summary.count)};
}

SettingResult summarize_setting(const Experiment& experiment, const Setting& setting,
                                const SettingRecords& records) {
  SettingResult result{.quantities = collect_quantities(experiment, setting, records)};
  for (const auto& repeats : records.repeats) {
    MethodResult& method = result.methods.emplace_back();
    for (const Record& record : repeats) {
      if (!record.failure.empty() && method.failures++ == 0) method.failure = record.failure;
    }
  }
  for (const Quantity& quantity : result.quantities) {
    std::vector<std::vector<double>> values;
    for (std::size_t m = 0; m < setting.methods.size(); ++m) {
      const auto known =
          drop_nan(values.emplace_back(collect_values(records.repeats[m], quantity)));
      if (known.empty()) continue;
      Estimate& estimate = result.methods[m].estimates[quantity];
      estimate = {average(known), compute_sample_quantile(known, 0.5)};
      const auto& published = setting.methods[m].published;
      if (published.contains(quantity)) estimate.published = published.at(quantity);
    }
    if (!quantity.metric.starts_with(kFitPrefix))
      compare_methods(setting, quantity, values, result);
  }
  return result;
}

}  // namespace sonde::experiment
