#include "sonde/model/predict/statistics/required_runs.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sonde/base/text.h"
#include "sonde/model/predict/statistics/run_distribution.h"

namespace sonde {

// The rule of three: with 0 of n runs in a tail, its probability may be 3 / n.
double count_required_runs(double probability) {
  return std::round(3 / std::min(probability, 1 - probability));
}

std::string describe_run_shortage(const FittedModel& model, double probability,
                                  const std::string& subject) {
  const Dataset& dataset = model.dataset();
  double runs = 0;
  for (const DesignPoint& point : dataset.points)
    runs += point.location.fidelity == dataset.points.back().location.fidelity ? point.summary.count
                                                                               : 0;
  runs = std::max(runs / count_runs_per_seed(dataset), 1.0);
  const double required = count_required_runs(probability);
  if (runs >= required || model.summary().deterministic) return "";
  return fmt::format(
      "{} lies beyond what {} can show: it rests on an extrapolated tail, and its interval is "
      "wide. It takes about {:.0f} or more.",
      subject, pluralize(std::llround(runs), dataset.common_random_numbers ? "seed" : "run"),
      required);
}

}  // namespace sonde
