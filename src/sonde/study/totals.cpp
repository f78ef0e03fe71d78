#include "sonde/study/totals.h"

#include <algorithm>
#include <cmath>

namespace sonde {

void RunCounts::add(const RunResult& result, int sign) {
  if (result.status == RunStatus::pending) {
    pending += sign;
    return;
  }
  (result.status == RunStatus::ok ? ok : failed) += sign;
  seconds += sign * result.seconds;
  if (result.seconds > 0) timed_count += sign;
}

RunTotals::RunTotals(int fidelity_count, std::span<const Run> runs) : by_fidelity(fidelity_count) {
  for (const Run& run : runs) add(run);
}

void RunTotals::add(const Run& run, int sign) {
  all.add(run.result, sign);
  by_fidelity.at(run.fidelity).add(run.result, sign);
}

double RunTotals::cost(std::span<const double> fidelity_costs) const {
  double total = 0;
  for (std::size_t level = 0; level < by_fidelity.size(); ++level) {
    if (std::isnan(fidelity_costs[level])) continue;
    total += fidelity_costs[level] * static_cast<double>(by_fidelity[level].finished());
  }
  return total;
}

std::int64_t count_missing_values(std::span<const Run> runs, std::size_t output) {
  return std::ranges::count_if(runs, [&](const Run& run) {
    return run.result.status == RunStatus::ok && std::isnan(run.result.outputs[output].value);
  });
}

std::int64_t count_points(const Space& space, std::span<const Run> runs) {
  std::vector<Point> identities;
  const Point* previous = nullptr;
  for (const Run& run : runs) {
    if (run.result.status != RunStatus::ok || (previous != nullptr && *previous == run.point)) {
      continue;
    }
    identities.push_back(space.make_point_key(run.point));
    previous = &run.point;
  }
  std::sort(identities.begin(), identities.end());
  return std::unique(identities.begin(), identities.end()) - identities.begin();
}

}  // namespace sonde
