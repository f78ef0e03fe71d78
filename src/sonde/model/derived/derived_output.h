// Outputs that are computed from others: formulas, quantiles, standard deviations and
// probabilities.
#pragma once

#include <string>
#include <vector>

#include "sonde/model/model.h"
#include "sonde/space/expression.h"

namespace sonde {

/// Its formulas are over the factors followed by the measured outputs.
struct DerivedOutput {
  std::string name;
  /// `mean`, of the formula; `probability`, that it holds; or its `quantile`, `tail_mean` or `sd`.
  Statistic::Kind kind = Statistic::Kind::mean;
  double level = kNaN;
  Expression formula;
  /// Differs between outputs whose fits would differ.
  std::string key;
  /// What it is, as a sentence.
  std::string definition;
  /// It represents a factor that a goal names, and is not shown as an output.
  bool is_factor = false;
  /// If false, the statistic is of the mean response, which varies only with uncertain factors.
  bool includes_noise = true;

  /// Whether each run has a value of it.
  bool has_run_values() const {
    return kind == Statistic::Kind::mean || kind == Statistic::Kind::probability;
  }
};

}  // namespace sonde
