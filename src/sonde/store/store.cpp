#include "sonde/store/store.h"

#include <algorithm>
#include <cmath>

#include "sonde/base/cancellation.h"
#include "sonde/store/fit_table.h"

namespace sonde {

Store::Store(const std::filesystem::path& file, Access access, StoreHooks hooks)
    : access_(access),
      file_(file, access, get_released_migrations(), std::move(hooks)),
      connection_(file_.connection()) {}

Transaction Store::begin_transaction() {
  return {connection_,
          access_ == Access::read ? Transaction::Kind::read : Transaction::Kind::write};
}

std::optional<StoredConfig> Store::read_config() {
  Statement row = connection_.query("SELECT config, folder, file_key FROM study");
  if (!row.step()) return std::nullopt;
  return StoredConfig{std::string(row.text(0)), std::string(row.text(1)), std::string(row.text(2))};
}

void Store::save_config(const StoredConfig& config, const RunLayout& layout) {
  if (config == this->read_config() && has_layout(connection_)) return;
  Transaction write_transaction = begin_transaction();
  connection_.run(
      "INSERT INTO study (id, config, folder, file_key) VALUES (1, ?1, ?2, ?3) "
      "ON CONFLICT (id) DO UPDATE SET config = ?1, folder = ?2, file_key = ?3",
      config.text, config.directory, config.file_key);
  install_layout(connection_, layout);
  write_transaction.commit();
}

StudyState Store::load(const RunLayout& layout) {
  Transaction view = begin_transaction();
  RunTable& table = runs_.emplace(connection_, layout);
  units_.emplace(connection_, table);
  StudyState state = table.read();
  if (access_ != Access::read) delete_pending(state.stale_pending_ids);
  state.progress = read_progress();
  state.history = read_fit_history(connection_, table.output_ids());
  state.estimates = read_fit_estimates(connection_, table.output_ids());
  if (!state.runs.empty() && state.runs.back().id >= state.progress.next_run) {
    throw_damaged(connection_.file(), "it has more runs than were planned");
  }
  view.commit();
  return state;
}

bool Store::has_good_run() {
  return connection_.query_integer("SELECT 1 FROM run_data WHERE status = 'ok' LIMIT 1") != 0;
}

std::vector<RetriedFailure> Store::read_retried_failures() {
  std::vector<RetriedFailure> failures;
  Statement row = connection_.query("SELECT run, cause FROM retries");
  while (row.step()) failures.push_back({row.integer(0), std::string(row.text(1))});
  return failures;
}

void Store::delete_pending(std::span<const std::int64_t> ids) {
  Transaction write_transaction = begin_transaction();
  for (const std::int64_t id : ids) {
    connection_.run("DELETE FROM run_data WHERE run = ? AND status = 'pending'", id);
  }
  write_transaction.commit();
}

void Store::delete_all_runs() {
  Transaction write_transaction = begin_transaction();
  connection_.execute(
      "DELETE FROM measurement; DELETE FROM named_value; DELETE FROM earlier_parameter; "
      "DELETE FROM earlier_failure; DELETE FROM run_data; DELETE FROM version_file; "
      "DELETE FROM version; DELETE FROM output_unit");
  drop_fits_from_batch(connection_, 0);
  write_progress({});
  write_transaction.commit();
}

void Store::save(std::span<const Run> added, std::span<const Run> finished,
                 const StudyProgress& progress) {
  const std::lock_guard lock(mutex_);
  Transaction write_transaction = begin_transaction();
  for (const Run& run : added) {
    throw_if_cancelled();
    runs_.value().insert(run);
  }
  for (const Run& run : finished) runs_.value().update_result(run);
  write_progress(progress);
  write_transaction.commit();
  file_.checkpoint_if_due();
}

std::vector<Run> Store::save_result(const Run& run, std::span<const SourceFile> source_files) {
  const std::lock_guard lock(mutex_);
  Transaction write_transaction = begin_transaction();
  std::vector<Run> changed = units().save_result(run);
  versions().set_run_version(run.id, source_files);
  write_transaction.commit();
  return changed;
}

void Store::save_seed(const Run& run) {
  const std::lock_guard lock(mutex_);
  connection_.run("UPDATE run_data SET seed = ?, replication = ? WHERE run = ?", run.seed,
                  run.replication, run.id);
}

void Store::save_fit(const FitRecord& record, const FitEstimates& estimates) {
  const std::lock_guard lock(mutex_);
  Transaction write_transaction = begin_transaction();
  insert_fit(connection_, runs_.value().output_ids(), record, estimates);
  write_transaction.commit();
}

void Store::drop_estimates() {
  const std::lock_guard lock(mutex_);
  connection_.execute("UPDATE fit SET model_key = ''");
}

void Store::roll_back_outage(std::span<const Run> failed, const StudyProgress& progress) {
  const std::lock_guard lock(mutex_);
  Transaction write_transaction = begin_transaction();
  int first_batch = progress.next_batch;
  for (const Run& run : failed) {
    runs_.value().update_result({.id = run.id});
    first_batch = std::min(first_batch, run.batch);
  }
  connection_.run("DELETE FROM run_data WHERE run >= ? AND status = 'pending'", progress.next_run);
  drop_fits_from_batch(connection_, first_batch);
  write_progress(progress);
  write_transaction.commit();
}

StudyProgress Store::read_progress() {
  Statement row = connection_.query(
      "SELECT next_run, next_batch, design_begun, released_through, settled_through, exchanged, "
      "stopped, elapsed_seconds, function_takes_seed, unfinished_tell FROM study");
  if (!row.step()) return {};
  return {.next_run = row.integer(0),
          .next_batch = static_cast<int>(row.integer(1)),
          .has_planned_runs = row.integer(2) != 0,
          .last_released_run = row.integer(3),
          .last_final_run = row.integer(4),
          .has_external_runs = row.integer(5) != 0,
          .stop_reason = std::string(row.text(6)),
          .elapsed_seconds = row.real(7),
          .function_takes_seed =
              std::isnan(row.real(8)) ? std::nullopt : std::optional(row.integer(8) != 0),
          .unfinished_tell = std::string(row.text(9))};
}

void Store::write_progress(const StudyProgress& progress) {
  connection_.run(
      "UPDATE study SET next_run = ?, next_batch = ?, design_begun = ?, released_through = ?, "
      "settled_through = ?, exchanged = ?, stopped = ?, elapsed_seconds = ?, "
      "function_takes_seed = ?, unfinished_tell = ?",
      progress.next_run, progress.next_batch, progress.has_planned_runs, progress.last_released_run,
      progress.last_final_run, progress.has_external_runs, null_if_empty(progress.stop_reason),
      progress.elapsed_seconds,
      progress.function_takes_seed ? SqlValue(*progress.function_takes_seed) : SqlValue(),
      null_if_empty(progress.unfinished_tell));
}

}  // namespace sonde
