// The repeats, summarised: means with standard errors, and paired tests between methods.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sonde/experiment/experiment.h"
#include "sonde/experiment/record.h"

namespace sonde::experiment {

inline constexpr double kTestLevel = 0.05;

struct Average {
  int count = 0;
  double mean = kNaN;
  /// NaN for a single value.
  double se = kNaN;
};
Average average(std::span<const double> values);

struct Estimate {
  Average average;
  double median = kNaN;
  std::optional<PublishedFigure> published;
  /// For an error metric: no method has a smaller one. Methods with `exact` are excluded.
  bool best = false;
  /// Of the paired test against the best method; NaN if there is none to make.
  double p_against_best = kNaN;
};

struct MethodResult {
  std::map<Quantity, Estimate> estimates;
  /// The number of failed repeats, which the estimates exclude, and the first error message.
  int failures = 0;
  std::string failure;
};

/// Student's two-sided test on the repeats in which both methods succeeded.
struct PairedTest {
  Quantity quantity;
  std::size_t first = 0;
  std::size_t second = 0;
  /// The first method's value minus the second's.
  Average difference;
  double p = kNaN;
};

struct SettingResult {
  /// What any method measured, by output, part and metric in the file's order.
  std::vector<Quantity> quantities;
  /// In the order of Setting::methods.
  std::vector<MethodResult> methods;
  /// For each pair of methods and each quantity but the hyperparameters.
  std::vector<PairedTest> tests;
};

SettingResult summarize_setting(const Experiment& experiment, const Setting& setting,
                                const SettingRecords& records);

}  // namespace sonde::experiment
