#include "sonde/study/utilization_monitor.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <queue>
#include <utility>

#include "sonde/base/text.h"

namespace sonde {
namespace {

/// Unequal run times are reported once they have cost this fraction of the time, and this many
/// seconds.
constexpr double kMinIdleFraction = 0.3;
constexpr double kMinIdleSeconds = 1;
/// A longer lag saves little time, and plans too many batches without recent results.
constexpr double kMaxAdvisedLag = 4;

std::span<const Run> get_last_batch(std::span<const Run> runs) {
  return {std::ranges::lower_bound(runs, runs.back().batch, {}, &Run::batch), runs.end()};
}

/// The completion time of the last run, if each takes the first free slot.
double compute_makespan(std::span<const Run> runs, int slots) {
  std::priority_queue<double, std::vector<double>, std::greater<>> ends;
  double last = 0;
  for (const Run& run : runs) {
    double end = run.result.seconds;
    if (std::ssize(ends) == slots) {
      end += ends.top();
      ends.pop();
    }
    ends.push(end);
    last = std::max(last, end);
  }
  return last;
}

}  // namespace

void UtilizationMonitor::check_utilization(Study& study) {
  const StudyConfig& config = study.config();
  const int slots = config.executor.jobs;
  if (slots <= 1 || config.executor.async) return;
  const std::size_t planned = get_last_batch(study.runs()).size();
  if (!has_reported_size_) check_batch_size(study, slots, planned);
  if (!has_reported_times_ && config.policy.design.lag == 0) check_run_times(study, slots, planned);
}

void UtilizationMonitor::check_batch_size(Study& study, int slots, std::size_t planned) {
  const PolicyOptions& policy = study.config().policy;
  const DesignOptions& design = policy.design;
  // A batch may be small because little budget is left, which no key can fix.
  const auto before = static_cast<std::int64_t>(study.runs().size() - planned);
  const bool is_last = policy.budget.runs && *policy.budget.runs - before < slots;
  if (is_last || std::cmp_greater_equal(planned * (design.lag + 1), slots)) return;
  if (design.criterion == Criterion::none || (design.batch && study.runs().back().batch == 0)) {
    return;
  }
  std::string hint;
  if (design.batch) {
    if (*design.batch < slots) hint = fmt::format("Set design.batch to {} or more", slots);
  } else if (design.batch_points) {
    hint = "Raise design.batch_points";
  } else if (design.round < slots) {
    hint = fmt::format("--jobs never changes the runs; set executor.jobs to {} in the study file",
                       slots);
  }
  if (hint.empty()) return;
  has_reported_size_ = true;
  study.warn_once(fmt::format("batch {} has only {} for {} jobs. {} to keep them all busy.",
                              study.runs().back().batch,
                              pluralize(static_cast<long long>(planned), "run"), slots, hint));
}

void UtilizationMonitor::check_run_times(Study& study, int slots, std::size_t planned) {
  const std::span<const Run> finished =
      std::span(study.runs()).first(study.runs().size() - planned);
  if (finished.empty()) return;
  const std::span<const Run> batch = get_last_batch(finished);
  double work = 0;
  double longest = 0;
  for (const Run& run : batch) {
    work += run.result.seconds;
    longest = std::max(longest, run.result.seconds);
  }
  if (!(work > 0)) return;
  const auto count = static_cast<double>(batch.size());
  work_seconds_ += work;
  seconds_ += compute_makespan(batch, slots);
  balanced_seconds_ += work / count * std::ceil(count / slots);
  if (seconds_ - balanced_seconds_ < std::max(kMinIdleFraction * seconds_, kMinIdleSeconds)) return;

  // The number of batches that the slots could execute during the longest run.
  const double batches = longest / (work / count) * slots / std::max<double>(slots, planned);
  has_reported_times_ = true;
  study.warn_once(fmt::format(
      "the {} slots have been only {:.0f}% busy, since each batch waits for its slowest run. Set "
      "design.lag to {} to start the next batches meanwhile, or executor.async to true if the "
      "study need not be reproducible.",
      slots, 100 * work_seconds_ / (slots * seconds_),
      std::clamp(std::ceil(batches) - 1, 1.0, kMaxAdvisedLag)));
}

}  // namespace sonde
