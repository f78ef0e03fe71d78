// Resolves a StudySource to its files and its config.
#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "sonde/store/store.h"
#include "sonde/study/snapshot.h"

namespace sonde {

struct StudyFiles {
  /// Absent if the user named the database itself.
  std::optional<std::filesystem::path> study_file;
  /// Need not exist yet if there is a study file.
  std::filesystem::path database;
  /// See StoredConfig; empty with no study file.
  std::string file_key;
  /// See StudySource. `study_file` is then only a name for messages.
  std::string text;

  /// Parses the study file.
  StudyConfig load_config(std::span<const std::string> overrides) const;
  /// For run directories and Slurm's files: "study.runs" beside "study.db".
  std::filesystem::path get_work_directory() const;
};

/// Throws InputError if the path names nothing.
StudyFiles locate_study(const StudySource& source);

/// Text that differs whenever `source`, its study file or its database does. Nullopt if a change
/// could go unnoticed, as while a driver is running.
std::optional<std::string> read_study_revision(const StudySource& source);

/// STUDY and --db, quoted for a shell.
std::string format_study_arguments(const StudySource& source);

RunLayout make_layout(const StudyConfig& config);

/// The directory is stored relative to the database, so that both can be moved together.
StoredConfig make_stored_config(const StudyConfig& config, const std::filesystem::path& database,
                                const std::string& file_key);
StudyConfig parse_stored_config(const StoredConfig& stored, const std::filesystem::path& database,
                                std::span<const std::string> overrides = {});

/// `tell` and `fit` enable common random numbers in the stored config if their runs share seeds. A
/// study file that does not set the key inherits that.
StudyConfig inherit_common_random_numbers(StudyConfig config, const StudyConfig& stored,
                                          Store& store);

[[noreturn]] void throw_no_study(const StudyFiles& files);

}  // namespace sonde
