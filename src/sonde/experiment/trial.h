// One repeat of one method: fit it to its runs, and measure it against the truth.
#pragma once

#include "sonde/experiment/repeat_data.h"
#include "sonde/experiment/truth.h"

namespace sonde::experiment {

struct Trial {
  const Experiment& experiment;
  const Setting& setting;
  const Method& method;
  const Truth& truth;
  /// By output and check point.
  const std::vector<std::vector<double>>& check_truth;
  /// Counts from 0. The first repeat is the one that is drawn.
  int repeat = 0;
  std::int64_t seed = 0;
};

/// If the method cannot be fitted, the record has a failure.
Record run_trial(const Trial& trial, RepeatData& data);

}  // namespace sonde::experiment
