// The SQLite file that is a study's only state. docs/database.md describes it.
#pragma once

#include <filesystem>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "sonde/store/database_file.h"
#include "sonde/store/journal.h"
#include "sonde/store/run_editor.h"
#include "sonde/store/run_table.h"
#include "sonde/store/unit_table.h"
#include "sonde/store/version_table.h"

namespace sonde {

struct StoredConfig {
  /// YAML, with every override applied.
  std::string text;
  /// The base directory of the config's relative paths.
  std::string directory;
  /// The fingerprint of the study file, to detect edits.
  std::string file_key;

  bool operator==(const StoredConfig&) const = default;
};

/// Only the methods of Journal are thread-safe, and they require a prior `load`. Throws InputError
/// for an invalid database, and StoreError for other errors.
class Store final : public Journal {
 public:
  Store(const std::filesystem::path& file, Access access, StoreHooks hooks = {});

  /// Makes the calls in its scope atomic for a writer, or a consistent snapshot for a reader.
  Transaction begin_transaction();
  bool has_driver() const { return file_.has_driver(); }
  /// Whether readers must wait for an open transaction, as they do with a rollback journal.
  bool blocks_readers() { return connection_.query_text("PRAGMA journal_mode") != "wal"; }

  /// Nullopt if no study has been saved.
  std::optional<StoredConfig> read_config();
  /// Does nothing if that config is saved already, and the views are of this format.
  void save_config(const StoredConfig& config, const RunLayout& layout);

  /// Reads the study, and uses `layout` for later calls. A writer also deletes the pending runs
  /// that do not match it.
  StudyState load(const RunLayout& layout);
  void export_runs(const RunLayout& layout, std::span<const ExtraColumn> extras, RowWriter& rows) {
    write_runs_view(connection_, layout, extras, rows);
  }

  bool has_good_run();
  StudyProgress read_progress();

  /// Of runs that `load` gave.
  void read_named_values(std::span<Run> runs) { runs_.value().read_named_values(runs); }
  /// In run order.
  std::vector<RetriedFailure> read_retried_failures();

  /// Lets a reader edit the study in memory. Ends the current transaction.
  void copy_to_memory() { connection_.copy_to_memory(); }
  RunEditor edit_runs() { return RunEditor(connection_); }
  VersionTable versions() { return VersionTable(connection_); }
  /// In the layout of the last `load`.
  UnitTable& units() { return units_.value(); }
  void delete_pending(std::span<const std::int64_t> ids);
  /// Deletes all runs and fits, and keeps the config.
  void delete_all_runs();

  void save(std::span<const Run> added, std::span<const Run> finished,
            const StudyProgress& progress) override;
  /// See UnitTable::save_result. It is thread-safe too.
  std::vector<Run> save_result(const Run& run, std::span<const SourceFile> source_files = {});
  void save_seed(const Run& run) override;
  void save_fit(const FitRecord& record, const FitEstimates& estimates) override;
  void drop_estimates() override;
  void roll_back_outage(std::span<const Run> failed, const StudyProgress& progress) override;
  void sync() override { file_.sync(); }

 private:
  void write_progress(const StudyProgress& progress);

  Access access_;
  DatabaseFile file_;
  Connection& connection_;
  std::optional<RunTable> runs_;
  std::optional<UnitTable> units_;
  std::mutex mutex_;
};

}  // namespace sonde
