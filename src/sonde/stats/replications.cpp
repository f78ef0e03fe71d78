#include "sonde/stats/replications.h"

#include <cmath>

namespace sonde {

double ReplicationSummary::sd() const { return unit * std::sqrt(variance); }

std::vector<Replicate> rescale_replicates(std::span<const Replicate> replicates, double unit) {
  std::vector<Replicate> scaled(replicates.begin(), replicates.end());
  for (Replicate& run : scaled) {
    run.value /= unit;
    // If unit^2 underflows, so did the reported variance; it must not be read as exactly zero.
    run.variance = square(unit) == 0 ? kNaN : run.variance / unit / unit;
  }
  return scaled;
}

ReplicationSummary summarize_replicates(std::span<const Replicate> replicates, double unit) {
  if (unit != 1) {
    ReplicationSummary summary = summarize_replicates(rescale_replicates(replicates, unit));
    summary.mean *= unit;
    summary.unit = unit;
    return summary;
  }
  ReplicationSummary summary{.count = static_cast<int>(replicates.size())};
  if (replicates.empty()) return summary;

  // Shifting by the first value avoids cancellation, and gives equal values a variance of zero.
  const double origin = replicates[0].weight == 1 ? replicates[0].value : 0;
  double shifted_sum = 0;
  double total_weight = 0;
  double reported_variance_sum = 0;
  double reported_dof = 0;
  int report_count = 0;
  for (const Replicate& run : replicates) {
    shifted_sum += run.value - origin * run.weight;
    total_weight += run.weight;
    if (std::isnan(run.variance)) continue;
    reported_variance_sum += run.variance;
    reported_dof += run.variance_dof;
    ++report_count;
  }
  summary.mean = origin + shifted_sum / total_weight;

  const double squared_weight = square(total_weight / summary.count);
  if (report_count > 0) {
    summary.variance = reported_variance_sum / report_count / squared_weight;
    summary.variance_dof = reported_dof;
  } else if (summary.count > 1) {
    double sum_of_squares = 0;
    for (const Replicate& run : replicates)
      sum_of_squares += square(run.value - summary.mean * run.weight);
    summary.variance_dof = summary.count - 1;
    summary.variance = sum_of_squares / summary.variance_dof / squared_weight;
  }
  return summary;
}

}  // namespace sonde
