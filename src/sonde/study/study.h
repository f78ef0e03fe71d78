// A study in memory, and the steps that change it. Each step is written to the journal before it
// returns, and follows from the config and the state alone. That is why resuming needs no code of
// its own, and why `run`, `ask`, `tell` and the readers agree with each other.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "sonde/model/fit/fit.h"
#include "sonde/policy/policy.h"
#include "sonde/store/journal.h"
#include "sonde/study/seeds.h"
#include "sonde/study/snapshot.h"
#include "sonde/study/totals.h"

namespace sonde {

class Study {
 public:
  /// The config and the journal must outlive the study.
  Study(const StudyConfig& config, StudyState state, Journal& journal, Warn warn);
  /// The same study with only the outputs of `subset`, for reading. Its models are those that the
  /// whole study has for these outputs.
  Study select_outputs(const StudyConfig& subset) &&;

  const StudyConfig& config() const { return config_; }
  const std::vector<Run>& runs() const { return state_.runs; }
  const std::vector<DiscardedRun>& discarded() const { return state_.discarded; }
  const StudyProgress& progress() const { return state_.progress; }
  const RunTotals& totals() const { return totals_; }
  const std::vector<FitRecord>& history() const { return state_.history; }
  /// Those of the last call of `refit`.
  const std::vector<ModelPtr>& models() const { return models_; }
  /// Null if there is no such run.
  const Run* find_run(std::int64_t id) const;
  /// Of one run at each fidelity: as given, or the mean of the run times, or NaN.
  std::vector<double> compute_fidelity_costs() const;
  StudyContext make_context() const;
  /// Emits each distinct warning once.
  void warn_once(const std::string& message);
  bool has_warning_handler() const { return static_cast<bool>(warn_); }

  /// Updates the models to the finished runs: restores them if the stored estimates cover exactly
  /// these runs, and otherwise fits from that warm start. Returns whether it fitted. Throws
  /// InputError, leaving no models, if no permitted model supports the data.
  bool refit();
  /// Like `refit`, but unsupported data only cause a warning.
  bool try_refit();
  void set_fallback_policy(FallbackPolicy when) { fallback_ = when; }
  /// Makes the next fit depend on the data alone, in this process or a later one.
  void clear_estimates();

  /// The last batch whose results inform the next one: all but the last design.lag, and at least
  /// those in a stored fit. May be -1.
  int get_horizon() const;
  /// Calls `step` with the runs after the horizon treated as pending, so that fitting and planning
  /// do not depend on completion order. `step` must do nothing else.
  void call_at_horizon(const std::function<void()>& step);

  /// The stop rule or budget that is met under the current models, if any.
  std::optional<StopReason> check_stop_rules();
  /// Appends the next batch as pending runs, or returns the stop reason. `run_count` overrides
  /// design.batch.
  std::optional<StopReason> plan_batch(std::optional<int> run_count = std::nullopt);

  /// Returns the first pending runs that the budget allows, and marks them as released.
  std::vector<Run> release_runs(std::size_t max_count = std::numeric_limits<std::size_t>::max());
  /// Counts the pending runs that have been released.
  std::size_t count_released_runs() const;
  /// Does not write to the journal, because the executor already has.
  void record_result(const Run& finished);
  /// `finished` are existing runs, and `added` are new ones that have no number yet.
  void add_external_results(std::span<const Run> finished, std::vector<Run> added);

  /// Makes these failed runs pending, and drops the batches that were planned from them. Afterwards
  /// only the journal's state is valid.
  void roll_back_outage(std::span<const std::size_t> failed);
  /// Prevents the failures of the runs planned so far from being rolled back as an outage.
  void finalize_failures() { state_.progress.last_final_run = state_.progress.next_run - 1; }
  /// Call after discarding or retrying runs. Pending runs up to `released` count as released.
  void reopen(std::int64_t released = 0);
  /// Assigns a new seed to each pending run that has none, or one that an imported run has used.
  /// Released runs change only if `no_active_runs`.
  void reassign_used_seeds(bool no_active_runs);
  void mark_external_runs() { state_.progress.has_external_runs = true; }
  /// These two are saved at once.
  void set_function_takes_seed(std::optional<bool> takes_seed);
  void set_unfinished_tell(std::string rows_fingerprint);
  void set_elapsed(double seconds) { state_.progress.elapsed_seconds = seconds; }
  /// With a reason, pending runs revert to unreleased.
  void set_stopped(std::optional<StopReason> reason);
  void save_progress() { journal_.save({}, {}, state_.progress); }
  void sync() { journal_.sync(); }

  Snapshot into_snapshot() &&;

 private:
  bool has_current_estimates() const;
  /// Appends to the measured outputs' models, which are cleared on failure.
  void add_derived_models(bool restores);
  void record_fit();
  /// Aligns the fit records with the current derived outputs.
  void align_history();
  bool needs_pilot() const;
  Batch choose_batch(std::optional<int> runs);
  UsedSeeds collect_finished_seeds() const;
  void assign_seed(Run& run);
  int& last_replication(const Run& run);
  /// Gives the runs their ids, batch and replications, and appends them.
  std::span<Run> append_runs(std::vector<Run> added);

  const StudyConfig& config_;
  StudyState state_;
  Journal& journal_;
  Warn warn_;
  std::set<std::string> warned_;
  RunTotals totals_;
  /// The last replication at each location; empty until it is needed.
  std::map<Location, int> replications_;
  /// Empty until it is needed.
  std::optional<UsedSeeds> seeds_;
  std::string model_key_;
  /// `model_key_`, extended if stored runs are discarded or have missing values.
  std::string estimates_key_;
  FallbackPolicy fallback_ = FallbackPolicy::always;
  std::vector<ModelPtr> models_;
  bool models_current_ = false;
  /// Set during `call_at_horizon`.
  std::optional<int> last_seen_batch_;
  /// Of `models_`; empty until it is needed.
  std::vector<Accuracy> accuracy_;
};

}  // namespace sonde
