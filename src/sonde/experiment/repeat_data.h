#pragma once

#include <map>
#include <string>
#include <vector>

#include "sonde/experiment/experiment.h"
#include "sonde/experiment/record.h"
#include "sonde/experiment/simulator.h"

namespace sonde::experiment {

struct DesignData {
  std::vector<Run> runs;
  /// One for each output.
  std::vector<Dataset> datasets;
  /// Of one run at each fidelity, and of all the runs.
  std::vector<double> fidelity_costs;
  double cost = 0;
  /// The cost at each of the loop's fits, and the true RMSE of each output at that fit.
  std::vector<double> step_costs;
  std::vector<std::vector<double>> step_rmse;
};

/// The runs of one repeat of one setting. Each design, and each block of a plan, is simulated once
/// for all the methods that use it, and all use the same seeds.
class RepeatData {
 public:
  /// `truth` is by output and check point. `label` is unique among the repeats under way.
  RepeatData(const Setting& setting, const std::vector<std::vector<double>>& truth,
             std::int64_t seed, const RunEnvironment& environment, std::string label)
      : setting_(setting),
        truth_(truth),
        seed_(seed),
        environment_(environment),
        label_(std::move(label)) {}

  const DesignData& get_design_data(const Design& design);

 private:
  DesignData run_plan(const Design& design);
  DesignData run_adaptive_design(const Design& design);

  const Setting& setting_;
  const std::vector<std::vector<double>>& truth_;
  std::int64_t seed_;
  const RunEnvironment& environment_;
  std::string label_;
  std::map<std::string, DesignData> designs_;
  std::map<std::string, std::vector<Run>> blocks_;
};

}  // namespace sonde::experiment
