// The steps of migrate_runs: renames.cpp and backfill.cpp define them.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "sonde/config/config_normalizer.h"
#include "sonde/study/disk/config_migration.h"
#include "sonde/study/disk/location.h"

namespace sonde {

struct MigrationState : ConfigMigration {
  Store& store;
  RunEditor editor;
  ConfigNormalizer normalizer;
  const StudyConfig& current;
  /// The names that --rename declares to have no successor.
  std::set<std::string> removed_names;

  /// The stored config, with the steps so far applied.
  const StudyConfig& previous() const { return normalizer.stored(); }
  std::vector<Run> load_previous_runs() const { return store.load(make_layout(previous())).runs; }
};

/// Applies one value of --rename. A rename that was already applied is ignored.
void apply_rename(MigrationState& state, const std::string& rename);
/// If equally many names were removed and added, pairs them in order, except for
/// `backfilled_outputs`.
void infer_renames(MigrationState& state, const std::vector<std::string>& backfilled_outputs);

/// Uses a parameter of the same name, the key `was`, or the runs' named values.
void backfill_factors(MigrationState& state);
/// Uses the runs' named values. Returns the new outputs that now have a value in some run.
std::vector<std::string> backfill_outputs(MigrationState& state);

/// The values that the stored runs reported under the name that `output` reads.
ValuesByRun read_reported_values(MigrationState& state, const OutputOptions& output);
/// Whether the value is one of its levels, or within its range.
bool is_in_domain(const Factor& factor, const std::string& value);

}  // namespace sonde
