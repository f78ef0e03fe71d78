#include "sonde/study/outage_detector.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sonde {
namespace {

constexpr int kFirstStreak = 5;
constexpr std::size_t kFirstProbes = 7;

constexpr int kLaterStreak = 10;
constexpr double kLaterProbability = 1e-5;
constexpr std::size_t kLaterProbes = 4;

constexpr int kFinalStreak = 6;
constexpr double kFinalProbability = 1e-3;

// Lower bounds on a working simulator's failure probability: at a location with a success, at a new
// location, and at a location or seed that has only failed.
constexpr double kMinFailureRateAtSuccessful = 0.2;
constexpr double kMinFailureRateAtNew = 0.4;
constexpr double kRepeatFailureRate = 0.9;

}  // namespace

double OutageDetector::Rate::estimate(double min_rate) const {
  return std::max(min_rate, (failed + min_rate) / (runs + 1));
}

OutageDetector::Assessment OutageDetector::assess_runs(std::span<const Run> runs,
                                                       std::size_t overdue_index) {
  while (true) {
    if (is_suspicious()) {
      if (!probes_) probes_ = choose_probes(runs);
      Assessment assessment;
      bool has_successful_probe = false;
      for (const std::size_t probe : *probes_) {
        has_successful_probe = has_successful_probe || runs[probe].result.status == RunStatus::ok;
        if (runs[probe].result.status == RunStatus::pending) assessment.probes.push_back(probe);
      }
      if (!has_successful_probe) {
        if (assessment.probes.empty()) assessment.outage_start = streak_.start;
        return assessment;
      }
      past_probes_.insert(probes_->begin(), probes_->end());
      probes_.reset();
      has_any_success_ = true;
      end_streak();
    }
    if (cursor_ == runs.size()) return {};
    if (runs[cursor_].result.status != RunStatus::pending) {
      add_run(runs[cursor_]);
    } else if (cursor_ >= overdue_index && runs[cursor_].id > settled_through_) {
      return {};
    }
    ++cursor_;
  }
}

std::optional<std::size_t> OutageDetector::find_final_outage() const {
  const bool enough =
      streak_.length >= kFinalStreak && streak_.surprisal >= -std::log(kFinalProbability);
  return enough ? std::optional(streak_.start) : std::nullopt;
}

void OutageDetector::add_run(const Run& run) {
  const bool failed = run.result.status == RunStatus::failed;
  const auto [location, is_new] = has_succeeded_.try_emplace(get_location(run), false);
  const bool has_succeeded = location->second;
  if (is_new || has_succeeded) {
    Rate& rate = is_new ? streak_.at_new : streak_.at_successful;
    rate.runs += 1;
    rate.failed += failed ? 1 : 0;
  }
  if (!failed) location->second = has_any_success_ = true;
  if (!failed || run.id <= settled_through_) {
    end_streak();
    return;
  }

  double probability = kRepeatFailureRate;
  if (streak_.seeds.insert(run.seed).second) {
    if (is_new) probability = at_new_.estimate(kMinFailureRateAtNew);
    if (has_succeeded) probability = at_successful_.estimate(kMinFailureRateAtSuccessful);
  }
  if (streak_.length++ == 0) streak_.start = cursor_;
  streak_.surprisal -= std::log(probability);
}

void OutageDetector::end_streak() {
  at_successful_ = {at_successful_.failed + streak_.at_successful.failed,
                    at_successful_.runs + streak_.at_successful.runs};
  at_new_ = {at_new_.failed + streak_.at_new.failed, at_new_.runs + streak_.at_new.runs};
  streak_ = {};
}

bool OutageDetector::is_suspicious() const {
  if (!has_any_success_) return streak_.length >= kFirstStreak;
  return streak_.length >= kLaterStreak && streak_.surprisal >= -std::log(kLaterProbability);
}

std::vector<std::size_t> OutageDetector::choose_probes(std::span<const Run> runs) const {
  std::vector<std::size_t> candidates;
  for (std::size_t i = cursor_; i < runs.size() && runs[i].batch == runs[cursor_ - 1].batch; ++i) {
    if (!past_probes_.contains(i)) candidates.push_back(i);
  }
  // Neighbours in a batch may be neighbours in space, as in a grid; golden-ratio steps scatter
  // them.
  const auto get_scatter_key = [](std::size_t i) {
    return std::fmod(static_cast<double>(i) * std::numbers::phi, 1.0);
  };
  std::stable_sort(candidates.begin(), candidates.end(), [&](std::size_t a, std::size_t b) {
    return get_scatter_key(a) < get_scatter_key(b);
  });

  // By decreasing probability of success: successful locations, untried ones, then the rest.
  std::vector<std::size_t> by_priority[3];
  std::set<Location> untried;
  for (const std::size_t i : candidates) {
    const Location location = get_location(runs[i]);
    const auto known = has_succeeded_.find(location);
    const bool has_succeeded = known != has_succeeded_.end() && known->second;
    const bool is_untried = known == has_succeeded_.end() && untried.insert(location).second;
    by_priority[has_succeeded ? 0 : is_untried ? 1 : 2].push_back(i);
  }
  std::vector<std::size_t> probes;
  for (const auto& group : by_priority) probes.insert(probes.end(), group.begin(), group.end());
  probes.resize(std::min(probes.size(), has_any_success_ ? kLaterProbes : kFirstProbes));
  return probes;
}

std::vector<std::size_t> find_failing_fidelity_runs(std::span<const Run> runs, int fidelity_count,
                                                    std::int64_t settled_through,
                                                    std::size_t min_runs) {
  std::vector<std::vector<std::size_t>> failures(fidelity_count);
  std::vector<bool> has_success(fidelity_count);
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const Run& run = runs[i];
    if (run.result.status == RunStatus::ok) has_success[run.fidelity] = true;
    if (run.result.status == RunStatus::failed && run.id > settled_through) {
      failures[run.fidelity].push_back(i);
    }
  }
  for (int fidelity = 0; fidelity < fidelity_count; ++fidelity) {
    if (!has_success[fidelity] && failures[fidelity].size() >= min_runs) return failures[fidelity];
  }
  return {};
}

}  // namespace sonde
