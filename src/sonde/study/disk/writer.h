// A study opened for writing: its database is locked, and migrated to its config.
#pragma once

#include <optional>

#include "sonde/study/disk/location.h"
#include "sonde/study/study.h"

namespace sonde {

struct WriteOptions {
  Access access = Access::write;
  /// Accepts semantic changes of the config.
  bool force = false;
  /// If the study file has not been edited, keeps the overrides that the last writer gave.
  bool keep_overrides = false;
  /// Refuses a study that has no database yet.
  bool must_exist = false;
  /// See StoreHooks.
  std::function<bool()> interrupted;
};

/// Nothing is written until `commit`; after it, each step of the study is.
class StudyWriter {
 public:
  /// Creates the database if there is none. Throws InputError, naming the key, if the config would
  /// change the meaning of stored results.
  StudyWriter(const StudySource& source, const WriteOptions& options, const Warn& warn);
  /// A new study with no study file. Throws InputError if the database holds one already.
  StudyWriter(StudyConfig config, const std::filesystem::path& database, const Warn& warn);

  const StudyFiles& files() const { return files_; }
  Store& store() { return store_; }
  Study& study() { return study_.value(); }
  /// Call after editing the stored runs.
  Study& reload(const Warn& warn);
  /// Sets the key in the stored config, and reloads the study.
  void enable_common_random_numbers(const Warn& warn);
  void commit() { transaction_.commit(); }

  Snapshot into_snapshot() &&;

 private:
  void load(const std::string& file_key, const Warn& warn);

  StudyFiles files_;
  Store store_;
  Transaction transaction_;
  StudyConfig config_;
  std::optional<Study> study_;
};

}  // namespace sonde
