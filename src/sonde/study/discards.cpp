#include "sonde/study/discards.h"

#include <algorithm>
#include <map>

#include "sonde/config/fingerprint.h"
#include "sonde/study/totals.h"

namespace sonde {
namespace {

/// For each batch, whether the model that planned it had seen a good run that is now discarded.
std::vector<bool> find_stale_batches(const StudyState& state) {
  std::vector<bool> stale(state.progress.next_batch + 1);
  for (const auto& [run, before_batch] : state.discarded) {
    if (run.result.status != RunStatus::ok) continue;
    const int end = std::min(before_batch, state.progress.next_batch);
    for (int batch = std::max(run.batch + 1, 0); batch < end; ++batch) stale[batch] = true;
  }
  return stale;
}

bool is_stale(const std::vector<bool>& stale, int batch) {
  return batch >= 0 && batch < std::ssize(stale) && stale[batch];
}

}  // namespace

std::string compute_revision_key(const StudyConfig& config, const StudyState& state) {
  std::string text;
  for (const DiscardedRun& discarded_run : state.discarded)
    text += std::to_string(discarded_run.run.id) + " ";
  std::int64_t missing = 0;
  for (std::size_t k = 0; k < config.outputs.size(); ++k)
    missing += count_missing_values(state.runs, k);
  if (missing > 0) text += "lacking " + std::to_string(missing);
  return text.empty() ? "" : "/" + compute_fingerprint(text);
}

void drop_stale_forecasts(StudyState& state) {
  const std::vector<bool> stale = find_stale_batches(state);
  for (Run& run : state.runs) {
    if (is_stale(stale, run.batch)) run.forecast.reset();
  }
}

void drop_stale_fits(StudyState& state) {
  if (state.history.empty()) return;
  const std::vector<bool> stale = find_stale_batches(state);
  const std::int64_t last = state.history.back().runs;
  std::erase_if(state.history, [&](const FitRecord& fit) {
    return fit.runs != last && is_stale(stale, fit.batch + 1);
  });
}

std::vector<Request> find_fixed_design_gaps(const StudyConfig& config, const StudyState& state) {
  if (config.policy.design.criterion != Criterion::none || !state.progress.has_planned_runs)
    return {};
  struct LocationCounts {
    Location location;
    /// The design's runs at a location came in one batch, and replacements are no more than those.
    std::map<int, int> runs_by_batch;
    int kept_count = 0;
  };
  std::map<Location, LocationCounts> counts_by_location;
  const auto make_key = [&](const Run& run) {
    return Location{config.space.make_point_key(run.point), run.fidelity};
  };
  for (const auto& [run, before_batch] : state.discarded) {
    if (!config.space.allows(run.point)) continue;
    LocationCounts& counts = counts_by_location[make_key(run)];
    counts.location = {run.point, run.fidelity};
    ++counts.runs_by_batch[run.batch];
  }
  if (counts_by_location.empty()) return {};
  for (const Run& run : state.runs) {
    const auto match = counts_by_location.find(make_key(run));
    if (match == counts_by_location.end()) continue;
    ++match->second.runs_by_batch[run.batch];
    ++match->second.kept_count;
  }
  std::vector<Request> gaps;
  for (const auto& [key, counts] : counts_by_location) {
    int requested = 0;
    for (const auto& [batch, runs] : counts.runs_by_batch) requested = std::max(requested, runs);
    if (requested > counts.kept_count)
      gaps.push_back({counts.location, requested - counts.kept_count});
  }
  return gaps;
}

}  // namespace sonde
