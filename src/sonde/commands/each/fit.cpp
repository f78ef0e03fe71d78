#include "sonde/base/error.h"
#include "sonde/base/text.h"
#include "sonde/commands/exchange/told_runs.h"
#include "sonde/commands/shared/table_arguments.h"
#include "sonde/commands/status/status.h"
#include "sonde/sim/text/placeholders.h"
#include "sonde/study/anomaly_monitor.h"

namespace sonde::commands {
namespace {

InferenceOptions parse_inference_options(const Arguments& arguments) {
  InferenceOptions options{.outputs = arguments.get_list("outputs"),
                           .factors = arguments.get_list("factors"),
                           .qualitative = arguments.get_list("qualitative"),
                           .categorical_columns = arguments.categorical_columns,
                           .fidelities = arguments.get_list("fidelities"),
                           .overrides = arguments.get_all("set")};
  for (const std::string& pair : arguments.get_list("se")) {
    const std::size_t separator = pair.find('=');
    if (separator == std::string::npos && options.outputs.size() > 1) {
      throw InputError("--se needs OUTPUT=COLUMN, but got '" + make_printable(pair) + "'");
    }
    const std::string output =
        separator == std::string::npos ? options.outputs[0] : pair.substr(0, separator);
    options.se_columns[output] = pair.substr(separator + 1);
  }
  return options;
}

Result run_fit(const Arguments& arguments, const Session& session) {
  const std::string database = arguments.get_text("db").value();
  const TableSource table = get_table_source(arguments, arguments.operands[0]);
  ImportedStudy imported = import_study(table, parse_inference_options(arguments));
  StudyWriter writer(std::move(imported.config), database, session.warn);
  Study& study = writer.study();
  const ToldRuns told = add_table_rows(writer, std::move(imported.runs), table.name.string());
  study.set_fallback_policy(FallbackPolicy::if_numerical);
  study.refit();
  if (study.models().empty()) {
    throw InputError(table.name.string() +
                     ": no row has a value for every output, so there is nothing to fit.");
  }
  AnomalyMonitor().report_anomalies(study, study.models());
  study.set_unfinished_tell({});
  writer.commit();
  for (const std::string& message : told.notes) session.note(message);
  return make_brief_status(std::move(writer).into_snapshot(), session,
                           sim::quote_shell_argument(database));
}

}  // namespace

Command fit_command() {
  std::vector<Option> options = make_run_table_options({
      {.name = "outputs",
       .value = "NAMES",
       .help = "the columns to model, with commas between",
       .required = true},
      {.name = "db", .value = "FILE", .help = "the database to create", .required = true},
      {"factors", "NAMES", "the columns that are factors; by default they are inferred"},
      {"qualitative", "NAMES", "factors whose numbers are only labels"},
      {.name = "se",
       .value = "OUTPUT=COLUMN",
       .help = "the column with an output's standard error",
       .repeatable = true},
      {"fidelities", "NAMES", "the values of the `fidelity` column, cheapest first"},
      {.name = "set",
       .value = "KEY=VALUE",
       .help = "set a key of the new study; the value is YAML",
       .repeatable = true},
  });
  return {.name = "fit",
          .topic = Topic::own_data,
          .summary = "Make a study from a table of runs",
          .description =
              "A column of numbers becomes a numeric factor over the range of its values, and any "
              "other a qualitative one; the command says what it inferred. Every other command "
              "then works on the database, and `sonde ask` carries on from it.",
          .operands = {{"DATA", "a table of runs: CSV, .xlsx or JSON lines; - is standard input"}},
          .options = std::move(options),
          .examples = {{"sonde fit runs.csv --outputs cost,wait --db shop.db",
                        "Model two outputs; the factors are inferred."}},
          .run = run_fit};
}

}  // namespace sonde::commands
