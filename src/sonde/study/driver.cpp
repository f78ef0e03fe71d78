#include "sonde/study/driver.h"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <unordered_set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/anomaly_monitor.h"
#include "sonde/study/outage_detector.h"
#include "sonde/study/utilization_monitor.h"

namespace sonde {
namespace {

constexpr auto kDriverPollInterval = std::chrono::milliseconds(100);
/// Results that arrive within this interval share one disk sync.
constexpr double kSyncSeconds = 0.05;
/// Runs that are active when budget.time expires get this fraction of it as a grace period.
constexpr double kGracePeriodFraction = 0.1;
constexpr double kMinGracePeriodSeconds = 1;
/// An asynchronous study refits when its finished runs have grown by this fraction.
constexpr double kRefitGrowth = 0.1;
/// Before the study ends, a fidelity with this many failures and no success is an outage.
constexpr std::size_t kMinFidelityFailures = 3;

class Driver {
 public:
  Driver(Study& study, Executor& executor, const DriveOptions& options)
      : study_(study),
        executor_(executor),
        options_(options),
        outage_detector_(study.config().space, study.progress().last_final_run),
        previous_seconds_(study.progress().elapsed_seconds),
        saved_seconds_(previous_seconds_),
        finished_at_start_(study.totals().all.finished()) {}

  bool run() {
    while (!is_interrupted()) {
      update_clock();
      check_for_outage();
      if (is_out_of_time()) return stop_for_time();
      if (active_runs_.empty()) {
        if (const std::optional<StopReason> reason = start_next_batch()) return finish(*reason);
      } else if (is_queue_low()) {
        refill_queue();
      } else if (plan_lagged_batch()) {
        continue;
      }
      if (!active_runs_.empty()) collect_results(kDriverPollInterval);
      if (exceeds_cost_budget()) resubmit_within_budget();
    }
    return stop_for_interrupt();
  }

 private:
  double get_session_seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }

  bool is_interrupted() const { return options_.is_interrupted(); }

  bool is_out_of_time(double grace_seconds = 0) const {
    const std::optional<double>& limit = study_.config().policy.budget.seconds;
    return limit && previous_seconds_ + get_session_seconds() >= *limit + grace_seconds;
  }

  /// Saves the elapsed time often enough that a kill loses at most 1% of the time budget.
  void update_clock() {
    const double elapsed = previous_seconds_ + get_session_seconds();
    study_.set_elapsed(elapsed);
    const double limit = study_.config().policy.budget.seconds.value_or(kInfinity);
    if (elapsed - saved_seconds_ > std::clamp(limit / 100, 0.1, 30.0)) {
      study_.save_progress();
      saved_seconds_ = elapsed;
    }
    if (options_.on_progress) options_.on_progress(study_);
  }

  void publish_activity() {
    if (options_.interrupt != nullptr) options_.interrupt->has_active_runs = !active_runs_.empty();
  }

  /// Submits the pending runs that the executor does not have yet; returns whether there were any.
  bool submit_pending() {
    if (options_.keep_going) study_.finalize_failures();
    std::vector<Run> runs = study_.release_runs();
    std::erase_if(runs, [&](const Run& run) { return !active_runs_.insert(run.id).second; });
    if (runs.empty()) return false;
    publish_activity();
    sync();
    executor_.submit(runs);
    return true;
  }

  void collect_results(std::chrono::milliseconds timeout) {
    for (const Run& run : executor_.wait(timeout)) {
      active_runs_.erase(run.id);
      // The stop signal may have reached the simulator too.
      if (run.result.status == RunStatus::failed && is_interrupted()) continue;
      unsynced_ = true;
      study_.record_result(run);
      const Run& recorded_run = *study_.find_run(run.id);
      if (recorded_run.result.status == RunStatus::failed &&
          reported_causes_.insert(recorded_run.result.cause).second) {
        report_failure(recorded_run);
      }
    }
    if (unsynced_ && get_session_seconds() - synced_at_ >= kSyncSeconds) sync();
    publish_activity();
  }

  void sync() {
    study_.sync();
    unsynced_ = false;
    synced_at_ = get_session_seconds();
  }

  void report_failure(const Run& run) {
    study_.warn_once(fmt::format("run {} failed at {}: {}", run.id,
                                 study_.config().space.describe(run.point),
                                 make_printable(run.result.cause)));
  }

  void refit() {
    // Outliers are reported before the fit, because they may make it fail.
    anomaly_monitor_.report_anomalies(study_);
    if (study_.try_refit()) {
      if (options_.on_fit) options_.on_fit(study_);
      anomaly_monitor_.report_anomalies(study_, study_.models());
    }
    fitted_runs_ = study_.totals().all.finished();
  }

  /// Requires that no run is active. Returns the stop reason if the study has ended.
  std::optional<StopReason> start_next_batch() {
    if (study_.totals().all.pending > 0) {
      return submit_pending() ? std::nullopt : std::optional(StopReason::budget);
    }
    if (plan_lagged_batch()) return std::nullopt;
    planning_ended_ = false;
    check_for_failing_fidelity(study_.runs(), kMinFidelityFailures);
    if (!options_.final_fit && study_.check_stop_rules() == StopReason::budget) {
      return StopReason::budget;
    }
    refit();
    if (is_interrupted()) return std::nullopt;
    update_clock();
    if (const std::optional<StopReason> reason = study_.plan_batch()) return reason;
    utilization_monitor_.check_utilization(study_);
    if (!is_interrupted() && !is_out_of_time()) submit_pending();
    return std::nullopt;
  }

  /// With design.lag, plans the next batch once the runs up to the horizon have finished. If those
  /// satisfy a stop rule, `start_next_batch` decides after all runs have finished. So fits and
  /// batches do not depend on completion order. Returns whether the loop should iterate again at
  /// once.
  bool plan_lagged_batch() {
    const int horizon = study_.get_horizon();
    if (planning_ended_ || horizon == study_.progress().next_batch - 1) return false;
    const std::vector<Run>& runs = study_.runs();
    const std::span<const Run> visible_runs(
        runs.begin(), std::ranges::upper_bound(runs, horizon, {}, &Run::batch));
    for (; first_pending_ < visible_runs.size(); ++first_pending_) {
      if (visible_runs[first_pending_].result.status == RunStatus::pending) return false;
    }
    check_for_failing_fidelity(visible_runs, kMinFidelityFailures);
    study_.call_at_horizon([&] {
      refit();
      planning_ended_ = !is_interrupted() && study_.plan_batch().has_value();
    });
    if (planning_ended_ || is_interrupted() || is_out_of_time()) return true;
    utilization_monitor_.check_utilization(study_);
    submit_pending();
    return true;
  }

  /// Whether the active runs would exceed budget.cost, at the costs measured since they were
  /// planned.
  bool exceeds_cost_budget() const {
    const StudyConfig& config = study_.config();
    const auto measured = [](const Fidelity& fidelity) { return !fidelity.cost; };
    if (!config.policy.budget.cost ||
        std::none_of(config.fidelities.begin(), config.fidelities.end(), measured)) {
      return false;
    }
    const std::vector<double> costs = study_.compute_fidelity_costs();
    double total = study_.totals().cost(costs);
    for (const std::int64_t id : active_runs_)
      total += std::fmax(costs[study_.find_run(id)->fidelity], 0);
    return total > *config.policy.budget.cost;
  }

  void resubmit_within_budget() {
    const std::vector<std::int64_t> queued = executor_.withdraw_queued_runs();
    for (const std::int64_t id : queued) active_runs_.erase(id);
    if (!queued.empty()) submit_pending();
  }

  /// How many runs to keep queued, so that no slot falls idle while the next ones are planned.
  std::size_t get_queue_reserve() const {
    const auto finished = static_cast<double>(study_.totals().all.finished() - finished_at_start_);
    const double slots = executor_.slot_count();
    const double needed = 2 * planning_seconds_ * finished / get_session_seconds();
    // A longer queue would be planned without too many of the pending results.
    const double max_reserve = std::max(2 * slots, finished / 4);
    return static_cast<std::size_t>(std::ceil(std::clamp(needed, slots / 4, max_reserve)));
  }

  bool is_queue_low() const {
    return options_.async && !planning_ended_ && prioritized_runs_.empty() &&
           active_runs_.size() < executor_.slot_count() + get_queue_reserve();
  }

  void refill_queue() {
    const double start = get_session_seconds();
    const auto finished = static_cast<double>(study_.totals().all.finished());
    if (finished >= (1 + kRefitGrowth) * static_cast<double>(fitted_runs_)) refit();
    const auto requested =
        static_cast<int>(executor_.slot_count() + 2 * get_queue_reserve() - active_runs_.size());
    const int batch = std::max(requested, study_.config().policy.design.batch.value_or(1));
    planning_ended_ =
        study_.plan_batch(batch) || is_interrupted() || is_out_of_time() || !submit_pending();
    // A decaying maximum, because the plans after a refit are the slowest.
    planning_seconds_ = std::max(get_session_seconds() - start, 0.8 * planning_seconds_);
  }

  void check_for_outage() {
    if (options_.keep_going || study_.totals().all.failed == 0) return;
    const std::vector<Run>& runs = study_.runs();
    // In asynchronous mode, one slow run must not hide the failures after it.
    const std::size_t recent =
        active_runs_.size() + 2 * static_cast<std::size_t>(executor_.slot_count());
    const OutageDetector::Assessment assessment = outage_detector_.assess_runs(
        runs, options_.async && runs.size() > recent ? runs.size() - recent : 0);
    if (assessment.outage_start) stop_for_streak(*assessment.outage_start);
    if (assessment.probes.empty()) {
      prioritized_runs_.clear();
    } else if (!active_runs_.empty()) {
      prioritize_runs(assessment.probes);
    }
  }

  /// Moves these runs to the head of the executor's queue.
  void prioritize_runs(std::span<const std::size_t> positions) {
    const std::size_t before = prioritized_runs_.size();
    for (const std::size_t position : positions)
      prioritized_runs_.insert(study_.runs()[position].id);
    if (prioritized_runs_.size() == before) return;
    std::vector<Run> queue;
    for (const std::int64_t id : executor_.withdraw_queued_runs())
      queue.push_back(*study_.find_run(id));
    std::stable_partition(queue.begin(), queue.end(),
                          [&](const Run& run) { return prioritized_runs_.contains(run.id); });
    if (!queue.empty()) executor_.submit(queue);
  }

  /// `runs` is a prefix of the study's runs. If none has succeeded, one failure is enough.
  void check_for_failing_fidelity(std::span<const Run> runs, std::size_t min_runs) {
    if (options_.keep_going) return;
    const bool any_good = std::ranges::any_of(
        runs, [](const Run& run) { return run.result.status == RunStatus::ok; });
    const std::vector<std::size_t> failed =
        find_failing_fidelity_runs(runs, study_.config().space.fidelity_count,
                                   study_.progress().last_final_run, any_good ? min_runs : 1);
    if (failed.empty()) return;
    if (!any_good) stop_for_streak(0);
    if (!active_runs_.empty()) cancel();
    const std::string& name = study_.config().fidelities[study_.runs()[failed[0]].fidelity].name;
    stop_for_outage(failed,
                    fmt::format("every run at the fidelity '{}' failed", make_printable(name)));
  }

  [[noreturn]] void stop_for_streak(std::size_t start) {
    cancel();
    std::vector<std::size_t> failed;
    for (std::size_t i = start; i < study_.runs().size(); ++i) {
      const Run& run = study_.runs()[i];
      if (run.result.status == RunStatus::failed && run.id > study_.progress().last_final_run) {
        failed.push_back(i);
      }
    }
    const std::string count = pluralize(static_cast<long long>(failed.size()), "run");
    stop_for_outage(failed, study_.totals().all.ok == 0
                                ? fmt::format("the simulator failed from the start, in {}", count)
                                : fmt::format("the simulator failed in {} in a row", count));
  }

  [[noreturn]] void stop_for_outage(std::span<const std::size_t> failed,
                                    const std::string& description) {
    const Run example = study_.runs()[failed.front()];
    study_.roll_back_outage(failed);
    study_.sync();
    throw SimulatorError(fmt::format(
        "{}. Run {}, at {}: {}\n{}\nThose runs are pending again and have cost no budget. Fix the "
        "simulator and repeat the command, or add --keep-going if the failures are to be expected.",
        description, example.id, study_.config().space.describe(example.point),
        make_printable(example.result.cause), trim(example.result.detail)));
  }

  void cancel() {
    executor_.cancel();
    collect_results(std::chrono::milliseconds(0));
    active_runs_.clear();
    publish_activity();
  }

  bool stop_for_time() {
    for (const std::int64_t id : executor_.withdraw_queued_runs()) active_runs_.erase(id);
    const double limit = study_.config().policy.budget.seconds.value_or(0);
    const double grace_seconds = std::max(kGracePeriodFraction * limit, kMinGracePeriodSeconds);
    while (!active_runs_.empty() && !is_out_of_time(grace_seconds) && !is_interrupted()) {
      collect_results(kDriverPollInterval);
      update_clock();
    }
    if (is_interrupted()) return stop_for_interrupt();
    cancel();
    check_for_outage();
    // A stop rule that was met before the timeout takes precedence.
    const std::optional<StopReason> earlier =
        study_.totals().all.pending == 0 ? study_.check_stop_rules() : std::nullopt;
    return finish(earlier.value_or(StopReason::time));
  }

  bool stop_for_interrupt() {
    if (options_.interrupt->request == Interrupt::Request::cancel) cancel();
    update_clock();
    study_.save_progress();
    study_.sync();
    return false;
  }

  bool finish(StopReason reason) {
    if (const std::optional<std::size_t> start = outage_detector_.find_final_outage())
      stop_for_streak(*start);
    check_for_failing_fidelity(study_.runs(), 1);
    if (options_.final_fit) refit();
    update_clock();
    study_.finalize_failures();
    study_.set_stopped(reason);
    study_.sync();
    return true;
  }

  Study& study_;
  Executor& executor_;
  const DriveOptions& options_;
  OutageDetector outage_detector_;
  AnomalyMonitor anomaly_monitor_{AnomalyMonitor::CheckFrequency::repeated};
  UtilizationMonitor utilization_monitor_;
  const std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  const double previous_seconds_;
  double saved_seconds_;
  const std::int64_t finished_at_start_;

  std::unordered_set<std::int64_t> active_runs_;
  /// The probes of a suspected outage.
  std::unordered_set<std::int64_t> prioritized_runs_;
  std::unordered_set<std::string> reported_causes_;
  bool unsynced_ = false;
  double synced_at_ = 0;
  std::int64_t fitted_runs_ = 0;
  double planning_seconds_ = 0;
  bool planning_ended_ = false;
  /// No run before this position is pending.
  std::size_t first_pending_ = 0;
};

}  // namespace

bool drive_study(Study& study, Executor& executor, const DriveOptions& options) {
  return Driver(study, executor, options).run();
}

}  // namespace sonde
