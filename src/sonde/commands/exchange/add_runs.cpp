// Stores told runs, in the units of the stored ones.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <unordered_set>
#include <utility>
#include <vector>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/exchange/told_runs.h"
#include "sonde/config/fingerprint.h"
#include "sonde/table/units.h"

namespace sonde::commands {
namespace {

// 71% is 71 beside 72, but 0.71 beside 0.72. A ratio of 10 is halfway between those on a log scale.
bool is_fraction_scale(double max_bare_value, double max_percentage) {
  return max_bare_value > 0 &&
         (max_percentage > 10 * max_bare_value || (max_bare_value <= 1 && max_percentage > 1));
}

/// Converts the outputs of `imported` to `units`; an output with no unit adopts the table's. Bare
/// numbers are taken to be in the stored unit. Throws InputError, naming `source`, if a unit cannot
/// be converted, or if one side has percentages and the other appears to have fractions.
void convert_to_stored_units(ImportedRuns& imported, const Study& study, UnitTable& units,
                             const std::string& source) {
  const auto stored_units = units.get_units();
  for (std::size_t k = 0; k < imported.output_units.size(); ++k) {
    const std::string& name = study.config().outputs[k].name;
    const std::string& unit = imported.output_units[k];
    const auto stored =
        std::ranges::find_if(stored_units, [&](const auto& entry) { return entry.output == name; });
    const std::string stored_unit = stored == stored_units.end() ? "" : stored->unit;
    if (!unit.empty()) units.adopt_units({{.output = name, .unit = unit}});
    if (unit == stored_unit) continue;
    const bool is_bare = unit.empty() || stored_unit.empty();
    const std::optional<double> ratio = is_bare ? 1 : convert_unit(1, unit, stored_unit);
    if (!ratio) {
      throw InputError(fmt::format(
          "{}: {} is in {}, which cannot be converted to {}, the unit of the stored runs.", source,
          make_printable(name), make_printable(unit), make_printable(stored_unit)));
    }
    double max_told = 0;
    for (ImportedRun& row : imported.rows) {
      std::vector<Measurement>& outputs =
          row.partial_outputs.empty() ? row.run.result.outputs : row.partial_outputs;
      if (outputs.empty()) continue;
      outputs[k].value *= *ratio;
      outputs[k].variance *= square(*ratio);
      max_told = std::fmax(max_told, std::abs(outputs[k].value));
    }
    if (!is_bare) {
      imported.notes.push_back(
          fmt::format("{}: {} was converted to {}, the unit of the stored runs.", source,
                      make_printable(name), make_printable(stored_unit)));
      continue;
    }
    double max_stored = 0;
    for (const Run& run : study.runs()) {
      if (run.result.status == RunStatus::ok)
        max_stored = std::fmax(max_stored, std::abs(run.result.outputs[k].value));
    }
    if ((unit == "%" && is_fraction_scale(max_stored, max_told)) ||
        (stored_unit == "%" && is_fraction_scale(max_told, max_stored))) {
      throw InputError(fmt::format(
          "{}: {} reaches {:g}{} here and {:g}{} in the stored runs, so one is a percentage and "
          "the other seems to be a fraction. Format the column as the stored runs were. Nothing "
          "was stored.",
          source, make_printable(name), max_told, unit, max_stored, stored_unit));
    }
  }
}

std::string compute_rows_fingerprint(const ImportedRuns& imported) {
  std::string text;
  for (const ImportedRun& row : imported.rows) {
    for (const double value : row.run.point) text += format_number(value) + ',';
    for (const Measurement& output : row.run.result.outputs)
      text += format_number(output.value) + ';';
  }
  return compute_fingerprint(text);
}

/// Two studies with one `seed` give their runs the same seeds, wherever those runs lie.
void warn_of_shared_seeds(Study& study, std::span<const Run> added) {
  if (study.config().policy.design.common_random_numbers) return;
  std::unordered_set<std::int64_t> seeds;
  for (const Run& run : study.runs()) {
    if (run.seed != 0 && run.result.status != RunStatus::pending) seeds.insert(run.seed);
  }
  const auto shared =
      std::ranges::count_if(added, [&](const Run& run) { return seeds.contains(run.seed); });
  if (shared == 0) return;
  study.warn_once(pluralize(shared, "new run") +
                  " had the seed of a stored run, so their noise may be alike. Give studies that "
                  "are to be merged different values of `seed`.");
}

}  // namespace

ToldRuns add_told_runs(Study& study, ImportedRuns imported, const std::string& source,
                       RunSource run_source) {
  ToldRuns told = match_told_runs(study, std::move(imported), source, run_source);
  if (run_source == RunSource::database) warn_of_shared_seeds(study, told.added);
  if (told.irreproducible_count > 0) {
    study.warn_once(pluralize(told.irreproducible_count, "new run") +
                    " had the point and the seed of a stored run, but another result. Check that "
                    "both came from the same simulator.");
  }
  if (told.equals_stored_runs) {
    study.warn_once(
        "every new row equals a stored run, and is counted again. Rows are known for repeats only "
        "by a `run`, `replication` or `seed` column.");
  }
  // The fit of a user's own data should not depend on how they were split over files.
  if (!told.added.empty()) study.clear_estimates();
  study.add_external_results(told.finished, std::exchange(told.added, {}));
  std::map<std::string, std::int64_t> out_of_domain_counts;
  for (const Run& run : study.runs()) {
    if (run.result.status == RunStatus::failed && !run.result.outputs.empty()) {
      ++out_of_domain_counts[run.result.cause];
    }
  }
  for (const auto& [cause, runs] : out_of_domain_counts) {
    study.warn_once(pluralize(runs, "run") + " failed: " + make_printable(cause));
  }
  return told;
}

ToldRuns add_table_rows(StudyWriter& writer, ImportedRuns imported, const std::string& source) {
  Study& study = writer.study();
  convert_to_stored_units(imported, study, writer.store().units(), source);
  // Rows with no run number and no seed would count twice when a killed `tell` is repeated.
  std::string rows_fingerprint = compute_rows_fingerprint(imported);
  const bool is_repeat = rows_fingerprint == study.progress().unfinished_tell;
  ToldRuns told = add_told_runs(study, std::move(imported), source,
                                is_repeat ? RunSource::database : RunSource::table);
  study.set_unfinished_tell(std::move(rows_fingerprint));
  return told;
}

}  // namespace sonde::commands
