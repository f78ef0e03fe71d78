// Merges the runs of another study into this one.
#include <fmt/format.h>

#include <algorithm>

#include "sonde/analysis/number_format.h"
#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/exchange/told_runs.h"
#include "sonde/study/disk/config_migration.h"

namespace sonde::commands {
namespace {

struct OtherStudy {
  /// Its finished runs that are not discarded. Each one's `line` is its number there.
  ImportedRuns runs;
  std::vector<SimulatorVersion> versions;
  /// See UnitTable::get_units.
  std::vector<ReadingNote> units;
};

/// So that this study can add them as outputs later.
void keep_unused_outputs(Store& store, const StudyConfig& other_config, const StudyConfig& config,
                         std::span<Run> runs) {
  for (const OutputOptions& output : other_config.outputs) {
    const bool used = std::ranges::count(config.outputs, output.name, &OutputOptions::name) > 0;
    if (used || get_value_name(output).empty()) continue;
    const ValuesByRun values = store.edit_runs().read_output_values(output.name);
    for (Run& run : runs) {
      if (values.contains(run.id))
        run.result.named.push_back({get_value_name(output), values.at(run.id)});
    }
  }
}

/// In the terms of `config`.
OtherStudy read_other_study(const std::filesystem::path& database, const StudyConfig& config,
                            bool force, std::span<const std::string> renames) {
  const std::string name = database.string();
  Store store(database, Access::read);
  store.copy_to_memory();
  const Transaction change = store.begin_transaction();
  const std::optional<StoredConfig> stored = store.read_config();
  if (!stored) throw InputError(name + ": holds no study, so there are no runs to take.");
  const StudyConfig other_config = parse_stored_config(*stored, database);

  ConfigMigration migration = migrate_runs(store, other_config, config, renames);
  const bool has_all_outputs =
      subtract_names(config.output_names(), other_config.output_names()).empty();
  std::erase_if(migration.changes, [&](const SemanticChange& other) {
    return other.key == "seed" || (other.key == "outputs" && has_all_outputs);
  });
  require_force(store, config, migration, force,
                fmt::format("the results in {} mean something else than this study's", name),
                "Keep the studies apart");

  OtherStudy other{.versions = store.versions().read()};
  StudyState state = store.load(make_layout(config));
  other.units = store.units().get_units();
  store.read_named_values(state.runs);
  keep_unused_outputs(store, other_config, config, state.runs);
  std::vector<std::string> notes = std::move(migration.notes);
  if (!migration.changes.empty())
    std::ranges::move(migration.consequences, std::back_inserter(notes));
  if (const auto omitted_count = state.excluded_count() + std::ssize(state.discarded);
      omitted_count > 0) {
    notes.push_back(
        fmt::format("left out {}: discarded there, or not of this study's factors, "
                    "levels and fidelities.",
                    pluralize(omitted_count, "run")));
  }
  for (const std::string& note : notes)
    other.runs.notes.push_back(fmt::format("{}: {}", name, note));

  // Under common random numbers, a replication's number identifies its seed.
  const bool shares_seeds = config.policy.design.common_random_numbers &&
                            other_config.policy.design.common_random_numbers &&
                            config.seed == other_config.seed;
  for (Run& run : state.runs) {
    if (run.result.status == RunStatus::pending) continue;
    other.runs.rows.push_back({.run = {.point = std::move(run.point),
                                       .fidelity = run.fidelity,
                                       .replication = shares_seeds ? run.replication : 0,
                                       .seed = run.seed,
                                       .result = std::move(run.result),
                                       .seed_source = run.seed_source},
                               .line = static_cast<std::size_t>(run.id)});
  }
  return other;
}

/// Gives the merged runs their versions of the simulator, and refuses files that differ
/// unless `force` is set.
void record_merged_versions(StudyWriter& writer, const ToldRuns& told,
                            std::span<const SimulatorVersion> versions, const std::string& name,
                            bool force) {
  std::map<std::int64_t, std::size_t> lines = told.completed_lines;
  const std::span<const Run> added = std::span(writer.study().runs()).last(told.added_lines.size());
  for (std::size_t i = 0; i < added.size(); ++i) lines[added[i].id] = told.added_lines[i];
  const std::vector<SimulatorVersion> stored_versions = writer.store().versions().read();
  for (const SimulatorVersion& version : versions) {
    std::vector<std::int64_t> runs;
    for (const auto& [id, line] : lines) {
      if (!std::ranges::binary_search(version.runs, static_cast<std::int64_t>(line))) continue;
      writer.store().versions().set_run_version(id, version.files);
      runs.push_back(id);
    }
    if (runs.empty() || stored_versions.empty() ||
        find_version(stored_versions, version.files) != nullptr)
      continue;
    // A version that the other study has verified against one of ours counts as the same simulator.
    const auto is_verified = [&](const SimulatorVersion& sibling) {
      return sibling.pool_id == version.pool_id &&
             find_version(stored_versions, sibling.files) != nullptr;
    };
    if (!force && std::ranges::none_of(versions, is_verified)) {
      throw InputError(fmt::format(
          "{} of {} came from another version of {}. Nothing was stored. To test whether the "
          "results differ, use `sonde run` on that study with this simulator; or merge with "
          "--force.",
          pluralize(std::ssize(runs), "run"), name,
          make_printable(
              format_list(find_changed_files(stored_versions.back().files, version.files)), 400)));
    }
    writer.store().versions().join_pool(version.files, stored_versions.back().number);
  }
}

}  // namespace

ToldRuns merge_study(StudyWriter& writer, const std::filesystem::path& database, bool force,
                     std::span<const std::string> renames) {
  OtherStudy other = read_other_study(database, writer.study().config(), force, renames);
  UnitTable& units = writer.store().units();
  units.adopt_units(other.units);
  for (ImportedRun& row : other.runs.rows) {
    // Units that the other study did not record are taken to be this study's.
    row.run.result.notes = other.units;
    std::ranges::copy(units.get_units(), std::back_inserter(row.run.result.notes));
    row.run.result = units.convert(std::move(row.run.result));
  }
  ToldRuns told =
      add_told_runs(writer.study(), std::move(other.runs), database.string(), RunSource::database);
  record_merged_versions(writer, told, other.versions, database.string(), force);
  return told;
}

}  // namespace sonde::commands
