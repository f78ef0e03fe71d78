#include "sonde/study/disk/writer.h"

#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/config/fingerprint.h"
#include "sonde/study/disk/config_migration.h"

namespace sonde {
namespace {

void migrate_config(Store& store, const StudyFiles& files, const StudyConfig& previous,
                    const StudyConfig& current, bool force, std::span<const std::string> renames,
                    const Warn& warn) {
  if (previous.text == current.text) return;
  const StudyProgress progress = store.read_progress();
  const bool has_results = store.has_good_run();
  if (!has_results && !progress.has_external_runs) {
    // With no successful run yet, a changed plan restarts the study.
    if (compute_plan_fingerprint(previous) != compute_plan_fingerprint(current))
      store.delete_all_runs();
    return;
  }
  ConfigMigration migration = migrate_runs(store, previous, current, renames);
  if (!progress.has_planned_runs) {
    std::erase_if(migration.changes,
                  [](const SemanticChange& change) { return change.key == "seed"; });
  }
  if (has_results) {
    require_force(
        store, current, migration, force,
        fmt::format("the config has changed in a way that changes what the results in {} mean",
                    files.database.string()),
        "Undo the change, start a new study with --db OTHER.db");
  }
  std::ranges::for_each(migration.notes, warn);
  std::ranges::for_each(migration.consequences, warn);
}

}  // namespace

StudyWriter::StudyWriter(const StudySource& source, const WriteOptions& options, const Warn& warn)
    : files_(locate_study(source)),
      store_(files_.database, options.access, {warn, options.interrupted}),
      transaction_(store_.begin_transaction()) {
  const std::optional<StoredConfig> stored = store_.read_config();
  if (!stored && (!files_.study_file || options.must_exist)) throw_no_study(files_);
  const bool unedited = stored && !files_.file_key.empty() && files_.file_key == stored->file_key;
  if (files_.study_file && !(options.keep_overrides && unedited)) {
    config_ = files_.load_config(source.overrides);
  } else {
    config_ = parse_stored_config(*stored, files_.database, source.overrides);
  }
  bool new_domains = false;
  if (stored) {
    const StudyConfig previous = parse_stored_config(*stored, files_.database);
    config_ = inherit_common_random_numbers(std::move(config_), previous, store_);
    if (store_.has_good_run()) config_ = inherit_fitted_factors(std::move(config_), previous);
    migrate_config(store_, files_, previous, config_, options.force, source.renames, warn);
    new_domains = previous.output_domains() != config_.output_domains() && store_.has_good_run();
  }
  load(files_.study_file ? files_.file_key : stored->file_key, warn);
  study().reassign_used_seeds(options.access == Access::drive &&
                              config_.executor.kind == ExecutorKind::local);
  if (!new_domains) return;
  // Stored results that a new range fails must not be rolled back as an outage.
  study().finalize_failures();
  study().save_progress();
}

StudyWriter::StudyWriter(StudyConfig config, const std::filesystem::path& database,
                         const Warn& warn)
    : files_{.database = database},
      store_(database, Access::write),
      transaction_(store_.begin_transaction()),
      config_(std::move(config)) {
  if (store_.read_config()) {
    throw InputError(fmt::format(
        "{0}: holds a study already. Add runs to it with `sonde tell {0} FILE`, or name another "
        "file with --db.",
        database.string()));
  }
  load("", warn);
}

void StudyWriter::load(const std::string& file_key, const Warn& warn) {
  const RunLayout layout = make_layout(config_);
  store_.save_config(make_stored_config(config_, files_.database, file_key), layout);
  StudyState state = store_.load(layout);

  std::vector<std::int64_t> infeasible_ids;
  std::erase_if(state.runs, [&](const Run& run) {
    if (run.result.status != RunStatus::pending || config_.space.allows(run.point)) return false;
    infeasible_ids.push_back(run.id);
    return true;
  });
  store_.delete_pending(infeasible_ids);

  if (!infeasible_ids.empty()) {
    warn(fmt::format("dropped {} that the ranges or restrictions no longer allow.",
                     pluralize(static_cast<long long>(infeasible_ids.size()), "pending run")));
  }
  if (state.excluded_count() > 0) warn(describe_excluded_runs(state.excluded_count()));
  study_.emplace(config_, std::move(state), store_, warn);
}

Study& StudyWriter::reload(const Warn& warn) {
  return study_.emplace(config_, store_.load(make_layout(config_)), store_, warn);
}

void StudyWriter::enable_common_random_numbers(const Warn& warn) {
  if (config_.policy.design.common_random_numbers) return;
  config_ = sonde::enable_common_random_numbers(config_);
  store_.save_config(
      make_stored_config(config_, files_.database, store_.read_config().value().file_key),
      make_layout(config_));
  reload(warn);
}

Snapshot StudyWriter::into_snapshot() && {
  Snapshot snapshot = std::move(study()).into_snapshot();
  snapshot.database = files_.database;
  snapshot.versions = store_.versions().read();
  snapshot.retried_failures = store_.read_retried_failures();
  return snapshot;
}

}  // namespace sonde
