#include <fmt/format.h>

#include <algorithm>

#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/exchange/told_runs.h"
#include "sonde/commands/shared/study_arguments.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/commands/status/status.h"
#include "sonde/study/anomaly_monitor.h"

namespace sonde::commands {
namespace {

/// Throws InputError for the study's own database, which must not be opened twice.
bool is_other_database(const TableSource& table, const StudySource& source) {
  if (table.text) return false;
  std::error_code missing;
  if (std::filesystem::equivalent(table.name, locate_study(source).database, missing)) {
    throw InputError(table.name.string() +
                     ": is this study's own database. Name a table, or another study's database.");
  }
  return is_sqlite_file(table.name);
}

ToldRuns tell_table(StudyWriter& writer, const TableSource& table, const Warn& warn) {
  ImportedRuns imported = import_runs(table, writer.study().config(), writer.study().runs());
  if (imported.has_common_random_numbers) writer.enable_common_random_numbers(warn);
  return add_table_rows(writer, std::move(imported), table.name.string());
}

Result run_tell(const Arguments& arguments, const Session& session) {
  const StudySource source = get_study_source(arguments);
  const TableSource table = get_table_source(arguments, arguments.operands[1]);
  const bool force = arguments.has("force");
  const bool is_merge = is_other_database(table, source);
  StudyWriter writer(source, {.force = force, .keep_overrides = true}, session.warn);
  const ToldRuns told = is_merge ? merge_study(writer, table.name, force, source.renames)
                                 : tell_table(writer, table, session.warn);
  Study& study = writer.study();
  // Commit the results before the fit, which may take long.
  writer.commit();

  // As in `run`, there is one fit to a batch, however its results arrive.
  const bool is_fitted = study.count_released_runs() == 0 && study.try_refit();
  AnomalyMonitor().report_anomalies(study,
                                    is_fitted ? study.models() : std::span<const ModelPtr>());
  if (study.totals().all.pending == 0) study.set_stopped(study.check_stop_rules());
  study.set_unfinished_tell({});

  std::ranges::for_each(told.notes, session.note);
  const std::int64_t completed = std::ssize(told.finished) - told.filled;
  session.print(fmt::format("Completed {}, added {}, and skipped {} already known.\n",
                            pluralize(completed, "run"), told.added_lines.size(), told.repeated));
  if (told.filled > 0) {
    session.print(fmt::format("Filled in the outputs of {}.\n", pluralize(told.filled, "run")));
  }
  Result result = make_brief_status(std::move(writer).into_snapshot(), session);
  Json data = result.data();
  data["told"] = {{"completed", completed},
                  {"added", told.added_lines.size()},
                  {"repeated", told.repeated},
                  {"filled", told.filled}};
  result.data = make_constant_data(std::move(data));
  return result;
}

}  // namespace

Command tell_command() {
  return {
      .name = "tell",
      .topic = Topic::own_data,
      .summary = "Add results from a table, or from another study",
      .description =
          "A row with a `run` completes that run, and telling it twice counts it once. A row "
          "without is new data, and needs a value for each factor. An empty, NA or NaN output "
          "is a failed run. If any row is wrong, nothing is stored.\n\n"
          "Given another study's database, it adds the finished runs that this one lacks, so "
          "it is safe to repeat.",
      .operands = {make_study_operand(),
                   {"RESULTS",
                    "a table with a column for each output, or a database; - is standard input"}},
      .options =
          make_study_options(make_run_table_options({make_force_option(), make_rename_option()})),
      .examples = {{"sonde tell study.yaml results.csv", "Store the results, and refit."},
                   {"sonde tell study.yaml other.db", "Merge the runs of another study."}},
      .run = run_tell};
}

}  // namespace sonde::commands
