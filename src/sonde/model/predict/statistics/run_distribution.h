// The distribution of single runs over the region: the model's own, calibrated by leave-one-out
// ranks.
#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "sonde/model/predict/statistics/run_statistics.h"

namespace sonde {

/// Of every cross-validation.
inline constexpr std::size_t kFoldCount = 5;

/// The run count over the number of independent runs: those that share a seed count once.
double count_runs_per_seed(const Dataset& dataset);

class RunDistribution {
 public:
  /// The model's unit must be 1, and it must outlive this.
  RunDistribution(const Space& space, const FittedModel& model);
  ~RunDistribution();

  /// Calibrates `predictive`, which is the model's at `location`.
  RunStatistics evaluate(const Location& location, const PredictiveDistribution& predictive) const;

  using Visitor = std::function<void(std::size_t index, const RunStatistics& statistics)>;
  /// Visits the locations in parallel, in bounded memory.
  void visit(std::span<const Location> locations, const Visitor& visitor) const;
  /// Visits the design points, each predicted without its own runs.
  void visit_loo(const Visitor& visitor) const;

  /// At the highest fidelity that has runs. Runs that share a seed count once.
  double independent_runs() const;
  /// Why the runs cannot support this quantile, in whole sentences; empty if they can.
  std::string get_caveat(double level) const;

 private:
  struct Fit;
  std::unique_ptr<const Fit> fit_;
};

}  // namespace sonde
