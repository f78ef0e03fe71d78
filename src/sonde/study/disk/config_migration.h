// Migrates the stored runs to a changed config.
#pragma once

#include <string>
#include <vector>

#include "sonde/config/study_config.h"
#include "sonde/store/store.h"

namespace sonde {

/// The edits of a migration, and its conflicts.
struct ConfigMigration {
  /// The changes that require --force.
  std::vector<SemanticChange> changes;
  /// Messages for the edits that the config or --rename implies.
  std::vector<std::string> notes;
  /// Messages for the effects of `changes`: inferred renames and unused data.
  std::vector<std::string> consequences;
  /// Inferred renames that the stored runs contradict. --force does not override them.
  std::vector<std::string> conflicts;
};

/// Applies all that --force would, so that an error can list it; the caller then rolls back. Each
/// rename is "OLD=NEW", or "OLD=" for a removal. Throws InputError if a rename matches nothing.
ConfigMigration migrate_runs(Store& store, const StudyConfig& previous, const StudyConfig& current,
                             std::span<const std::string> renames);

/// Throws InputError if `migration` has conflicts, or has changes and `force` is false. `problem`
/// starts the message, and `hint` is the alternative to --force.
void require_force(Store& store, const StudyConfig& current, const ConfigMigration& migration,
                   bool force, const std::string& problem, const std::string& hint);

std::vector<std::string> subtract_names(std::vector<std::string> names,
                                        const std::vector<std::string>& others);
std::string describe_excluded_runs(std::int64_t runs);

}  // namespace sonde
