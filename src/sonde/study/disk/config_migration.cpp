#include "sonde/study/disk/config_migration.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/study/disk/migration_steps.h"
#include "sonde/study/disk/simulator_files.h"

namespace sonde {
namespace {

std::vector<SourceFile> read_all_program_files(const StudyConfig& config) {
  std::vector<SourceFile> files;
  for (std::size_t level = 0; level < config.fidelities.size(); ++level) {
    std::ranges::move(read_program_files(config, level), std::back_inserter(files));
  }
  return files;
}

void detect_moved_files(MigrationState& state) {
  // Release 1.0.0 kept no checksums, but the files that it named may still be there.
  std::vector<SourceFile> known;
  for (const SimulatorVersion& version : state.store.versions().read()) {
    known.insert(known.begin(), version.files.begin(), version.files.end());
  }
  if (known.empty()) known = read_all_program_files(state.previous());
  const std::vector<SourceFile> files = read_all_program_files(state.current);
  std::set<std::string> moved_names;
  for (const SourceFile& old : known) {
    const auto moved = std::ranges::find(files, old.checksum, &SourceFile::checksum);
    const bool is_unchanged = std::ranges::count(files, old.name, &SourceFile::name) > 0;
    if (is_unchanged || old.is_dependency || moved == files.end() ||
        !moved_names.insert(old.name).second)
      continue;
    state.normalizer.move_file(old.name, moved->name);
    state.store.versions().move_file(old.name, moved->name);
    state.notes.push_back(fmt::format("{} is the same file as {} was.", make_printable(moved->name),
                                      make_printable(old.name)));
  }
}

/// If a parameter later becomes a factor, each run then gets the value that it was executed with.
void record_changed_parameters(MigrationState& state) {
  for (const Fidelity& old : state.previous().fidelities) {
    const auto level = std::ranges::find(state.current.fidelities, old.name, &Fidelity::name);
    for (const Parameter& parameter : old.simulator.parameters) {
      const bool is_unchanged = level != state.current.fidelities.end() &&
                                std::ranges::count(level->simulator.parameters, parameter) > 0;
      if (is_unchanged || state.current.space.find(parameter.name)) continue;
      state.editor.record_previous_parameter(parameter.name, old.name, parameter.text);
    }
  }
}

void describe_removals(MigrationState& state) {
  for (const std::string& name :
       subtract_names(state.previous().factor_names(), state.current.factor_names())) {
    state.consequences.push_back(fmt::format(
        "the factor '{}' is ignored, so runs that differ only in it count as replications.",
        make_printable(name)));
  }
  for (const std::string& name :
       subtract_names(state.previous().output_names(), state.current.output_names())) {
    state.consequences.push_back(fmt::format(
        "the values of '{}' are no longer used, but stay in the database.", make_printable(name)));
  }
}

std::string indent_lines(std::span<const std::string> lines) {
  std::string text;
  for (const std::string& line : lines) text += "  " + line + "\n";
  return text;
}

}  // namespace

ConfigMigration migrate_runs(Store& store, const StudyConfig& previous, const StudyConfig& current,
                             std::span<const std::string> renames) {
  MigrationState state{{}, store, store.edit_runs(), ConfigNormalizer(previous, current), current};
  for (const std::string& rename : renames) apply_rename(state, rename);
  if (!state.normalizer.find_changes().empty()) detect_moved_files(state);
  backfill_factors(state);
  const std::vector<std::string> filled = backfill_outputs(state);

  std::ranges::move(state.normalizer.find_changes(), std::back_inserter(state.changes));
  infer_renames(state, filled);
  describe_removals(state);
  record_changed_parameters(state);
  return static_cast<ConfigMigration&&>(state);
}

std::string describe_excluded_runs(std::int64_t runs) {
  return fmt::format(
      "set aside {}, which lack a factor or every output, or have a level or a fidelity that is "
      "gone. They stay in the database and in `sonde export`, but not in the model or the budget.",
      pluralize(runs, "stored run"));
}

void require_force(Store& store, const StudyConfig& current, const ConfigMigration& migration,
                   bool force, const std::string& problem, const std::string& hint) {
  if (migration.conflicts.empty() && (force || migration.changes.empty())) return;
  std::string text = problem + ":\n";
  for (const SemanticChange& change : migration.changes) {
    text += fmt::format("  {}: {}\n", make_printable(change.key), change.detail);
  }
  if (!migration.conflicts.empty()) {
    throw InputError(fmt::format(
        "{}Even --force is refused, since the stored runs contradict what it would assume:\n{}{}, "
        "or say what you mean with --rename OLD=NEW, or with --rename OLD= for what is simply "
        "gone.",
        text, indent_lines(migration.conflicts), hint));
  }
  text += "With --force:\n" + indent_lines(migration.consequences) + indent_lines(migration.notes);
  const StudyState state = store.load(make_layout(current));
  const auto kept_count = std::ranges::count_if(
      state.runs, [](const Run& run) { return run.result.status != RunStatus::pending; });
  if (state.excluded_count() > 0)
    text += "  sonde would " + describe_excluded_runs(state.excluded_count()) + "\n";
  if (kept_count > 0) {
    text +=
        fmt::format("  {} in the model and the budget, as if made under the new config.\n",
                    pluralize(kept_count, "finished run") + (kept_count == 1 ? " stays" : " stay"));
  }
  const auto is_name_change = [](const SemanticChange& change) {
    return change.key == "factors" || change.key == "outputs" || change.key == "fidelities" ||
           change.key.ends_with(".levels");
  };
  if (std::ranges::any_of(migration.changes, is_name_change)) {
    text +=
        "For something that only has a new name, give --rename OLD=NEW; --rename OLD= says that it "
        "has none.";
    if (current.space.size() > 1)
      text += " `factors.NAME.was` gives old runs a value of a new factor.";
    text += "\n";
  }
  throw InputError(fmt::format("{}{}, or go on with --force.", text, hint));
}

}  // namespace sonde
