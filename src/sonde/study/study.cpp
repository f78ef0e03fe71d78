#include "sonde/study/study.h"

#include <algorithm>
#include <cmath>
#include <exception>
#include <system_error>
#include <utility>

#include "sonde/base/error.h"
#include "sonde/config/fingerprint.h"
#include "sonde/stats/random.h"
#include "sonde/study/batch.h"
#include "sonde/study/discards.h"
#include "sonde/study/simulator_diagnoses.h"

namespace sonde {
namespace {

bool is_pending(const Run& run) { return run.result.status == RunStatus::pending; }

StudyState apply_domains(const StudyConfig& config, StudyState state) {
  for (Run& run : state.runs) config.apply_output_domains(run.result);
  for (DiscardedRun& discarded : state.discarded) config.apply_output_domains(discarded.run.result);
  return state;
}

}  // namespace

Study::Study(const StudyConfig& config, StudyState state, Journal& journal, Warn warn)
    : config_(config),
      state_(apply_domains(config, std::move(state))),
      journal_(journal),
      warn_(std::move(warn)),
      totals_(config.space.fidelity_count, state_.runs),
      model_key_(compute_model_fingerprint(config)),
      estimates_key_(model_key_ + compute_revision_key(config, state_)) {
  if (state_.estimates.model_key != estimates_key_) state_.estimates = {};
  drop_stale_forecasts(state_);
  align_history();
  // Forecasts of another model do not validate this one.
  for (Run& run : state_.runs) {
    if (run.forecast && run.forecast->model_key != model_key_) run.forecast.reset();
  }
}

const Run* Study::find_run(std::int64_t id) const {
  const auto match = std::partition_point(runs().begin(), runs().end(),
                                          [&](const Run& run) { return run.id < id; });
  return match != runs().end() && match->id == id ? &*match : nullptr;
}

std::vector<double> Study::compute_fidelity_costs() const {
  std::vector<double> costs;
  costs.reserve(config_.fidelities.size());
  for (std::size_t level = 0; level < config_.fidelities.size(); ++level) {
    costs.push_back(
        config_.fidelities[level].cost.value_or(totals_.by_fidelity[level].mean_seconds()));
  }
  return costs;
}

StudyContext Study::make_context() const {
  StudyContext context{config_.space, config_.model, runs(), models_, compute_fidelity_costs()};
  if (!models_.empty() && history().size() > 1) context.previous_rmse = history().end()[-2].rmse;
  context.seconds = progress().elapsed_seconds;
  return context;
}

void Study::warn_once(const std::string& message) {
  if (warn_ && warned_.insert(message).second) warn_(message);
}

int Study::get_horizon() const {
  const int last = progress().next_batch - 1;
  if (!progress().has_planned_runs) return last;
  const int fitted = history().empty() ? -1 : std::min(history().back().batch, last);
  return std::max(last - config_.policy.design.lag, fitted);
}

void Study::call_at_horizon(const std::function<void()>& step) {
  last_seen_batch_ = get_horizon();
  const std::size_t first =
      std::ranges::upper_bound(runs(), *last_seen_batch_, {}, &Run::batch) - runs().begin();
  std::vector<RunResult> hidden_results(runs().size() - first);
  const auto exchange_results = [&] {
    for (std::size_t i = 0; i < hidden_results.size(); ++i) {
      Run& run = state_.runs[first + i];
      totals_.add(run, -1);
      std::swap(run.result, hidden_results[i]);
      totals_.add(run);
    }
    models_current_ = false;
  };
  exchange_results();
  std::exception_ptr error;
  try {
    step();
  } catch (...) {
    error = std::current_exception();
  }
  exchange_results();
  last_seen_batch_.reset();
  if (error) std::rethrow_exception(error);
}

std::optional<StopReason> Study::check_stop_rules() {
  if (needs_pilot() || !find_fixed_design_gaps(config_, state_).empty()) return std::nullopt;
  if (accuracy_.empty() && config_.policy.stop.any()) accuracy_ = estimate_accuracy(make_context());
  return find_stop_reason(make_context(), config_.policy, accuracy_);
}

bool Study::needs_pilot() const {
  // Imported runs replace the pilot, unless the pilot was explicitly requested.
  const DesignOptions& design = config_.policy.design;
  return !progress().has_planned_runs && !runs().empty() &&
         (design.criterion == Criterion::none || !design.pilot.listed.empty());
}

Batch Study::choose_batch(std::optional<int> runs) {
  const std::uint64_t seed = derive_seed(config_.seed, progress().next_batch);
  if (needs_pilot()) return plan_pilot_batch(make_context(), config_.policy, seed);
  if (auto gaps = find_fixed_design_gaps(config_, state_); !gaps.empty()) return {std::move(gaps)};
  try {
    return plan_next_batch(make_context(), config_.policy, seed, runs);
  } catch (const InputError&) {
    throw;
  } catch (const std::system_error&) {
    // A lack of threads or memory must not change the design.
    throw;
  } catch (const std::runtime_error& error) {
    if (models_.empty() || fallback_ == FallbackPolicy::never) throw;
    warn_once(std::string("model-based batch planning failed (") + error.what() +
              "), so the batch is space-filling. If some runs are faulty, drop them with `sonde "
              "discard`.");
  }
  StudyContext space_filling_context = make_context();
  space_filling_context.models = {};
  return plan_next_batch(space_filling_context, config_.policy, seed, runs);
}

std::optional<StopReason> Study::plan_batch(std::optional<int> run_count) {
  if (const std::optional<StopReason> reason = check_stop_rules()) return reason;
  const Batch batch = choose_batch(run_count);
  for (const std::string& note : batch.notes) warn_once(note);
  if (batch.run_count() == 0) return StopReason::budget;

  const std::span<Run> added = append_runs(expand_batch(batch, progress().next_run));
  for (Run& run : added) {
    run.reuses_seed() ? void(run.seed = find_run(run.seed_source)->seed) : assign_seed(run);
  }
  forecast_batch(config_.space,
                 std::span(models_).first(std::min(models_.size(), config_.outputs.size())),
                 model_key_, added);
  if (config_.policy.design.common_random_numbers) {
    const auto shared_seeds =
        map_seeds_by_replication(std::span(runs()).first(runs().size() - added.size()));
    for (Run& run : added) {
      const auto shared = shared_seeds.find(run.replication);
      if (shared == shared_seeds.end() || shared->second > kMaxSeed) continue;
      const std::int64_t own_seed = std::exchange(run.seed, shared->second);
      if (seeds_.value().contains(run)) run.seed = own_seed;
      seeds_.value().add(run);
    }
  }
  state_.progress.has_planned_runs = true;
  state_.progress.stop_reason.clear();
  journal_.save(added, {}, progress());
  return std::nullopt;
}

UsedSeeds Study::collect_finished_seeds() const {
  UsedSeeds seeds(config_.space, config_.seed, config_.policy.design.common_random_numbers);
  for (const Run& run : runs()) {
    if (!is_pending(run)) seeds.add(run);
  }
  for (const DiscardedRun& discarded_run : discarded()) seeds.add(discarded_run.run);
  for (const std::int64_t seed : state_.excluded_seeds) seeds.add(seed);
  return seeds;
}

void Study::assign_seed(Run& run) {
  if (!seeds_) {
    seeds_.emplace(collect_finished_seeds());
    for (const Run& other : runs()) {
      if (is_pending(other)) seeds_->add(other);
    }
  }
  seeds_->assign(run, last_replication(run));
}

void Study::reassign_used_seeds(bool no_active_runs) {
  if (!progress().has_external_runs || totals_.all.pending == 0) return;
  const UsedSeeds used = collect_finished_seeds();
  for (Run& run : state_.runs) {
    if (!is_pending(run)) continue;
    const bool may_change = no_active_runs || run.id > progress().last_released_run;
    if (run.seed != 0 && !(may_change && run.seed_source == 0 && used.contains(run))) continue;
    assign_seed(run);
    journal_.save_seed(run);
  }
}

int& Study::last_replication(const Run& run) {
  const auto get_last_replication = [&](const Run& at) -> int& {
    return replications_[{config_.space.make_point_key(at.point), at.fidelity}];
  };
  if (replications_.empty()) {
    const auto update_last = [&](const Run& made) {
      int& last = get_last_replication(made);
      last = std::max(last, made.replication);
    };
    std::ranges::for_each(runs(), update_last);
    std::ranges::for_each(discarded(), update_last, &DiscardedRun::run);
  }
  return get_last_replication(run);
}

std::span<Run> Study::append_runs(std::vector<Run> added) {
  for (Run& run : added) {
    run.id = state_.progress.next_run++;
    run.batch = progress().next_batch;
    int& last = last_replication(run);
    if (run.replication == 0) run.replication = last + 1;
    last = std::max(last, run.replication);
    totals_.add(run);
    state_.runs.push_back(std::move(run));
  }
  if (!added.empty()) ++state_.progress.next_batch;
  return std::span(state_.runs).last(added.size());
}

std::vector<Run> Study::release_runs(std::size_t max_count) {
  // The budget may have been lowered, or a cost measured anew, since these runs were planned.
  const Budget& budget = config_.policy.budget;
  if (budget.runs) {
    max_count = std::min<std::size_t>(
        max_count, std::max<std::int64_t>(*budget.runs - totals_.all.finished(), 0));
  }
  constexpr double kRounding = 1 + 1e-12;
  const std::vector<double> costs = compute_fidelity_costs();
  double cost_left = budget.cost.value_or(kInfinity) * kRounding - totals_.cost(costs);

  std::vector<Run> released;
  for (const Run& run : runs()) {
    if (!is_pending(run)) continue;
    if (!std::isnan(costs[run.fidelity])) cost_left -= costs[run.fidelity];
    if (released.size() == max_count || cost_left < 0) break;
    released.push_back(run);
  }
  if (!released.empty()) {
    state_.progress.last_released_run = std::max(progress().last_released_run, released.back().id);
    state_.progress.stop_reason.clear();
    save_progress();
  }
  return released;
}

std::size_t Study::count_released_runs() const {
  return std::count_if(runs().begin(), runs().end(), [&](const Run& run) {
    return is_pending(run) && run.id <= progress().last_released_run;
  });
}

void Study::record_result(const Run& finished) {
  Run& run = state_.runs.at(find_run(finished.id) - runs().data());
  totals_.add(run, -1);
  run.result = finished.result;
  // Only the database needs these.
  run.result.named = std::vector<NamedValue>();
  config_.apply_output_domains(run.result);
  totals_.add(run);
  models_current_ = false;
}

void Study::add_external_results(std::span<const Run> finished, std::vector<Run> added) {
  StudyProgress& progress = state_.progress;
  for (const Run& run : finished) {
    record_result(run);
    progress.last_final_run = std::max(progress.last_final_run, run.id);
  }
  if (config_.policy.design.common_random_numbers) number_by_shared_seeds(runs(), added);
  const std::span<Run> appended = append_runs(std::move(added));
  // Renumber the seed sources of finalists that come from another study.
  std::map<std::int64_t, std::int64_t> seed_sources;
  for (Run& run : appended) {
    if (run.seed_source != 0)
      run.seed_source = seed_sources.emplace(run.seed_source, run.id).first->second;
  }
  if (!appended.empty()) finalize_failures();
  models_current_ = false;
  progress.has_external_runs = true;
  journal_.save(appended, finished, progress);
  // Domains are applied after saving, so that the journal has the unmodified results.
  for (const Run& run : appended) record_result(run);
  seeds_.reset();
  const std::string key = model_key_ + compute_revision_key(config_, state_);
  if (std::exchange(estimates_key_, key) != key) state_.estimates = {};
}

void Study::roll_back_outage(std::span<const std::size_t> failed) {
  std::vector<Run> reset_runs;
  reset_runs.reserve(failed.size());
  for (const std::size_t position : failed) {
    reset_runs.push_back(runs()[position]);
    record_result({.id = reset_runs.back().id});
  }
  // A user who was given these run numbers by `ask` may still submit results.
  StudyProgress& progress = state_.progress;
  // The batches within the lag were planned without these failures.
  int last_kept = reset_runs.front().batch + config_.policy.design.lag;
  for (const Run& run : runs()) {
    if (progress.has_external_runs || !is_pending(run)) last_kept = std::max(last_kept, run.batch);
  }
  const auto dropped = std::partition_point(runs().begin(), runs().end(),
                                            [&](const Run& run) { return run.batch <= last_kept; });
  if (dropped != runs().end()) {
    progress.next_run = dropped->id;
    progress.next_batch = dropped->batch;
    progress.last_released_run = std::min(progress.last_released_run, progress.next_run - 1);
  }
  progress.stop_reason.clear();
  journal_.roll_back_outage(reset_runs, progress);
}

void Study::clear_estimates() {
  state_.estimates = {};
  journal_.drop_estimates();
}

void Study::set_function_takes_seed(std::optional<bool> takes_seed) {
  state_.progress.function_takes_seed = takes_seed;
  save_progress();
}

void Study::set_unfinished_tell(std::string rows_fingerprint) {
  state_.progress.unfinished_tell = std::move(rows_fingerprint);
  save_progress();
}

void Study::reopen(std::int64_t released) {
  finalize_failures();
  state_.progress.last_released_run = std::max(progress().last_released_run, released);
  set_stopped(std::nullopt);
}

void Study::set_stopped(std::optional<StopReason> reason) {
  state_.progress.stop_reason = reason ? get_enum_name(kStopReasons, *reason) : "";
  if (reason) state_.progress.last_released_run = 0;
  save_progress();
}

Snapshot Study::into_snapshot() && {
  Snapshot snapshot{.config = config_,
                    .fidelity_costs = compute_fidelity_costs(),
                    .stopped = progress().stop_reason,
                    .elapsed_seconds = progress().elapsed_seconds,
                    .excluded_count = state_.excluded_count()};
  snapshot.single_path_outputs =
      find_single_path_outputs(config_, runs(), progress().function_takes_seed);
  snapshot.planned = static_cast<std::int64_t>(std::erase_if(state_.runs, [&](const Run& run) {
    return is_pending(run) && run.id > progress().last_released_run;
  }));
  for (const DiscardedRun& discarded_run : discarded())
    snapshot.discarded.push_back(discarded_run.run.id);
  drop_stale_fits(state_);
  snapshot.runs = std::move(state_.runs);
  snapshot.history = std::move(state_.history);
  if (models_current_) snapshot.models = std::move(models_);
  return snapshot;
}

}  // namespace sonde
